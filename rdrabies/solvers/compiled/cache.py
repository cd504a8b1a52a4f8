"""Compiling a kernel, and keeping it on disk."""

import hashlib
import importlib.util
import os
import shutil
import sys
import threading
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import platformdirs
from filelock import FileLock

from ..._version import __version__
from ...errors import warn

_compiling = threading.Lock()


def cache_folder() -> Path:
    return Path(os.environ.get("RDRABIES_CACHE") or platformdirs.user_cache_dir("rdrabies"))


def _fingerprint(source: str) -> str:
    """Covers all that goes into the machine code. Numba itself tells processors apart."""
    operations = Path(__file__).with_name("simd.py").read_text(encoding="utf-8")
    parts = source, operations, __version__, numba.__version__, sys.version
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


@cache
def compile_kernel(source: str) -> ModuleType:
    """The generated module, compiled."""
    name = f"rdrabies_kernel_{_fingerprint(source)}"
    with _compiling:
        try:
            return _through_disk(cache_folder() / name, source)
        except (OSError, RuntimeError) as error:  # Numba's word for no writable place.
            warn(
                f"the compiled kernel cannot be cached ({error}), so each run compiles it again. "
                "Set RDRABIES_CACHE to a folder you can write to."
            )
        module = ModuleType(name)
        exec(source, vars(module))
        return module


def _through_disk(folder: Path, source: str) -> ModuleType:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "kernel.py"
    # One process compiles while the others wait, and then they load its work.
    with FileLock(folder / "lock"):
        if not path.exists() or path.read_bytes() != source.encode():
            path.write_bytes(source.encode())
        try:
            return _imported(folder.name, path)
        except Exception:  # A damaged cache can raise anything while it is unpickled.
            shutil.rmtree(folder / "__pycache__", ignore_errors=True)
            return _imported(folder.name, path)


def _imported(name: str, path: Path) -> ModuleType:
    spec: Any = importlib.util.spec_from_file_location(name, path)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
