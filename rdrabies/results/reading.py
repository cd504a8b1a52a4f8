"""Opening a result file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, warn
from .header import FORMAT_VERSION, Header
from .result import Result


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. `rdrabies run` writes one.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{path}: this is not an rdrabies result, or it is damaged ({error}). "
            "Give a file that `rdrabies run` wrote."
        ) from None


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_ino, status.st_size


@dataclass(frozen=True)
class _Datasets:
    path: Path
    identity: tuple[int, int]

    def __call__(self, name: str, index: Any) -> NDArray:
        with opened(self.path) as file:
            if _identity(self.path) != self.identity:
                raise InputError(f"{self.path} has been replaced. Open it again.")
            return np.asarray(file[name][index])


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def read_result(path: Path) -> Result:
    with opened(path) as file:
        attributes = {key: _text(value) for key, value in file.attrs.items()}
        if int(attributes["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path}: it has result format {attributes['format_version']}, from rdrabies "
                f"{attributes.get('package_version')}, and this one reads format {FORMAT_VERSION}. "
                "Upgrade rdrabies."
            )
        header = Header.from_attributes(
            attributes,
            land=file["land"][...].astype(bool) if "land" in file else np.array(True),
            crs_wkt=_text(file["crs"].attrs["crs_wkt"]) if "crs" in file else None,
            times=file["model_time"][...],
        )
        frames, complete = int(file["frames_written"][()]), attributes["status"] == "complete"
    return Result(header, _Datasets(path.resolve(), _identity(path)), frames, complete, path)


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a result file. That of an interrupted run gives the frames written so far."""
    result = read_result(Path(path))
    if not result.complete:
        message = (
            f"{path} is incomplete: it has {result._frames} of {len(result._header.times)} frames. "
            "Finish it with `rdrabies run --resume`."
        )
        warn(message)
        result._header = replace(result._header, warnings=(*result.warnings, message))
    return result
