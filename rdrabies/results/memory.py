"""Keeping the frames of a run in memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..solvers.system import Frames
from .accounts import Accounts
from .header import Header
from .result import Result
from .variables import frame_values, latest_values, shape_of, variables

MAX_BYTES = 8e9


@dataclass(frozen=True, eq=False)
class _Arrays:
    arrays: dict[str, NDArray]

    def __call__(self, name: str, index: Any) -> NDArray:
        return np.array(self.arrays[name][index])


class MemoryStore:
    """Has the methods of `FileStore`, with nothing ever to resume."""

    earlier_warnings: tuple[str, ...] = ()

    def __init__(self, header: Header, accounts: Accounts, keep_frames: bool = True) -> None:
        """Without `keep_frames`, only totals over time and maps of the whole run are kept."""
        self._header, self._variables, self._count = header, variables(header), 0
        kept = [v for v in self._variables.values() if keep_frames or v.kind != "frames"]
        shapes = {v.name: shape_of(header, v) for v in kept}
        size = 8 * sum(map(math.prod, shapes.values()))
        if size > MAX_BYTES:
            raise InputError(
                f"the result would take {size / 1e9:.1f} GB of memory, and the limit is "
                f"{MAX_BYTES / 1e9:.0f}. Give an output file, fewer frames or a larger cell."
            )
        self._arrays = {name: np.empty(shape) for name, shape in shapes.items()}

    def finished(self) -> None:
        return None

    def restore(self, accounts: Accounts) -> None:
        return None

    def close(self) -> None:
        pass

    def begin(self, maps: dict[str, Floats]) -> None:
        for variable in self._variables.values():
            if variable.kind == "map":
                values = maps.get(variable.name)
                self._arrays[variable.name][...] = np.nan if values is None else self._boxed(values)

    def _boxed(self, packed: Floats) -> Floats:
        grid = self._header.grid
        return grid.unpack(packed) if grid.ndim else packed[..., 0]

    def write(self, frames: Frames, accounts: Accounts, warnings: list[str]) -> None:
        rows = slice(self._count, self._count + len(frames.times))
        for key, values in frame_values(self._header, frames, accounts):
            variable = self._variables[key]
            if variable.name in self._arrays:
                boxed = self._boxed(values) if variable.kind == "frames" else values
                self._arrays[variable.name][rows] = boxed
        self._count = rows.stop
        if self._count == len(self._header.times):
            for key, values in latest_values(self._header, frames, accounts):
                variable = self._variables[key]
                boxed = self._boxed(values) if variable.kind == "map" else values
                self._arrays[variable.name][...] = boxed

    def result(self) -> Result:
        return self.finish(self._header)

    def finish(self, header: Header) -> Result:
        return Result(header, _Arrays(self._arrays), self._count, complete=True)
