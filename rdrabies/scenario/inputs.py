"""The files that a scenario names, and where they are."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..files.paths import checksum, companions, find_file
from .values import FileName


def leaves(node: Any) -> Iterator[Any]:
    """Every value in nested tables and lists."""
    if isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from leaves(item)
    else:
        yield node


def map_leaves(node: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(node, dict):
        return {key: map_leaves(item, change) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [map_leaves(item, change) for item in node]
    return change(node)


@dataclass(frozen=True)
class Home:
    """Where the files are: relative to `folder`, or, if `copied`, laid out there by `copies`."""

    folder: Path
    copied: bool = False

    def path(self, name: str) -> Path:
        if self.copied:
            name = f"{_slot(name)}/{name.rpartition('/')[2]}"
        return find_file(name, self.folder)

    def copies(self, document: Mapping[str, Any]) -> dict[str, Path]:
        """Each input file, sidecars included, by the relative path that a copy must have."""
        paths = {name: self.path(name) for name in leaves(document) if isinstance(name, FileName)}
        return {
            f"{_slot(name)}/{file.name}": file
            for name, path in paths.items()
            for file in (path, *companions(path))
        }


def _slot(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:12]


@dataclass(frozen=True)
class Inputs:
    """The files that one resolving has used, with their checksums."""

    home: Home
    checksums: dict[str, str] = field(default_factory=dict)
    _seen: dict[str, tuple[Path, tuple[str, ...]]] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        return self._open(name)[0]

    def key(self, entry: Any) -> str:
        """Equal for two entries exactly when they, and the files that they name, are equal."""
        return repr(
            map_leaves(entry, lambda v: (v, self._open(v)[1]) if isinstance(v, FileName) else v)
        )

    def _open(self, name: str) -> tuple[Path, tuple[str, ...]]:
        if name not in self._seen:
            path = self.home.path(name)
            stem = name.removesuffix(Path(name).suffix)
            sums = {str(name): checksum(path)}
            sums |= {
                stem + part.name[len(path.stem) :]: checksum(part) for part in companions(path)
            }
            self.checksums.update(sums)
            self._seen[name] = path, tuple(sums.values())
        return self._seen[name]
