"""Writing a scenario file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ..errors import InputError
from ..files.output import check_free, replacing
from ..model.declaration import Model
from .inputs import Home, map_leaves
from .schema import FORMAT
from .values import FileName


def save_document(document: Mapping[str, Any], home: Home, path: Path, overwrite: bool) -> Path:
    if "history" in document:
        raise InputError(
            'a history function cannot be saved. Remove it first: with_values({"history": None}).'
        )
    folder = path.absolute().parent.resolve()
    arrays: dict[str, np.ndarray] = {}

    def written(value: Any) -> Any:
        if isinstance(value, FileName):
            return _relative(home.path(value).resolve(), folder)
        if isinstance(value, Path):
            return _relative(value, folder)
        if isinstance(value, Model):
            return value.to_dict()
        if isinstance(value, np.ndarray):
            name = f"{path.stem}.{len(arrays) + 1}.npy"
            arrays[name] = np.asarray(value)
            return {"array": name}
        return (
            int(value)
            if isinstance(value, float) and value % 1 == 0 and abs(value) < 1e15
            else value
        )

    text = tomli_w.dumps({"format": FORMAT, **map_leaves(document, written)})
    check_free([path, *(folder / name for name in arrays)], overwrite)
    for name, values in arrays.items():
        with replacing(folder / name) as scratch:
            np.save(scratch, values)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return path


def _relative(file: Path, folder: Path) -> str:
    """Relative, so that a project can move as a whole; absolute if they share only a root."""
    if file.parts[:2] != folder.parts[:2]:
        return file.as_posix()
    return Path(os.path.relpath(file, folder)).as_posix()
