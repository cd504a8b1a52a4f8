"""Writing a file so that none is replaced unasked and none is left half-written."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, OutputError


def check_free(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Any] = ()) -> None:
    """Refuse to replace a file unasked, or ever one of the `inputs`, which may hold None."""
    sources = {os.path.realpath(source) for source in inputs if source is not None}
    for path in paths:
        if os.path.realpath(path) in sources:
            raise InputError(f"{path} is also an input. Choose another output.")
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder. Give a file name.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(
                f"{path} exists already. Choose another output, or replace it with --overwrite "
                "(overwrite=True in Python)."
            )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file of the same name, which becomes `path` in one step if all goes well.

    It has a folder to itself, so whatever else a library writes beside it is cleared away.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rdrabies-", dir=path.parent) as folder:
            scratch = Path(folder, path.name)
            try:
                yield scratch
            except OutputError as error:
                raise OutputError(str(error).replace(str(scratch), str(path))) from None
            os.replace(scratch, path)
    except OSError as error:
        raise OutputError(
            f"{path}: cannot write: {error.strerror or error}. "
            "Free some space, or choose another folder."
        ) from None
