"""Finding input files, their companions, and their checksums."""

import hashlib
import os
import time
import unicodedata
from functools import lru_cache
from pathlib import Path

from ..errors import InputError, suggest

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_RASTER_PARTS = (".prj", ".tfw", ".wld")


def find_file(name: str, folder: Path) -> Path:
    """The file that `name` means, seen from `folder`, however Windows or macOS spelt it."""
    path = folder / os.path.expanduser(name.replace("\\", "/"))
    if os.path.isfile(path):
        return path
    if os.path.isdir(path):
        raise InputError(f'"{name}" is a folder. Name the file in it.')
    try:
        beside = sorted(os.listdir(path.parent))
    except (OSError, ValueError):
        raise InputError(
            f'"{name}" was not found: there is no folder {path.parent}. Correct the path.'
        ) from None
    alike = [other for other in beside if _spelling(other) == _spelling(path.name)]
    if len(alike) == 1 and os.path.isfile(path.with_name(alike[0])):
        return path.with_name(alike[0])
    raise InputError(f'"{name}" was not found in {path.parent}. {suggest(path.name, beside)}')


def _spelling(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def companions(path: Path) -> list[Path]:
    """The files beside `path` that GDAL reads with it."""
    suffix = path.suffix.lower()
    if suffix == ".shp":
        endings: tuple[str, ...] = _SHAPEFILE_PARTS
    elif suffix in (".tif", ".tiff", ".asc"):
        endings = (*_RASTER_PARTS, f"{path.suffix}.aux.xml", f"{path.suffix}.msk")
    else:
        return []
    spellings = ([path.with_name(path.stem + e) for e in (end, end.upper())] for end in endings)
    return [found for pair in spellings if (found := next(filter(os.path.isfile, pair), None))]


def checksum(path: Path) -> str:
    """SHA-256 of a file. It is remembered for as long as the file stays untouched."""
    try:
        status = path.stat()
        # File times are coarse, so a file that has only just changed may change again unseen.
        settled = time.time() - max(status.st_mtime, status.st_ctime) > 2
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return (_digest if settled else _digest.__wrapped__)(path, stamp)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the file.") from None


@lru_cache(maxsize=256)
def _digest(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
