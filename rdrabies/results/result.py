"""A run's result, in memory or in a file."""

import datetime
import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, import_extra, suggest
from ..model.declaration import Model
from ..space.grid import Grid
from .header import DEFAULT_START, Header
from .variables import Key, Variable, variables

Reader = Callable[[str, Any], NDArray]
"""Gives a stored variable, by its name, at an index."""


class UnknownVariable(InputError, KeyError):
    __str__ = InputError.__str__


class Result:
    """The frames of a run. ``result["I2"]`` is an array of (time, y, x), (time, x) or (time,).

    Get one from `simulate` or `open_result`. A file is read only as far as it is asked for, and
    is not held open.
    """

    complete: bool
    """False if the run was interrupted; the frames written until then are there."""
    path: Path | None
    """None for a result in memory."""

    def __init__(
        self, header: Header, read: Reader, frames: int, complete: bool, path: Path | None = None
    ) -> None:
        self._header, self._read, self._frames = header, read, frames
        self.complete, self.path = complete, path

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return (
            f"<Result of {self.model.name}: {self._frames} frames, {self._grid.size} cells{state}>"
        )

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to close."""

    @property
    def model(self) -> Model:
        return self._header.model

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario that was run, in the form of its file."""
        return self._header.scenario

    @property
    def method(self) -> str:
        """The method that solved it."""
        return self._header.solver["method"]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._header.warnings

    @property
    def times(self) -> Floats:
        """Of the frames, in the model's unit."""
        return self._header.times[: self._frames].copy()

    @property
    def start(self) -> datetime.date | None:
        return self._header.start

    @property
    def variables(self) -> tuple[str, ...]:
        """The names that ``result[name]`` takes."""
        return (*self._coordinates, *self._by_name)

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    def __getitem__(self, name: str) -> NDArray:
        if name in self._coordinates and name not in self.model.compartments:
            return self._coordinates[name].copy()
        return self._whole(self._variable(name))

    def frame(self, name: str, index: int) -> NDArray:
        """One frame of a variable, without reading the others."""
        variable = self._variable(name)
        if variable.kind not in ("frames", "series"):
            raise InputError(f'"{name}" has no frames. Read it whole: result["{name}"].')
        if not -self._frames <= index < self._frames:
            raise InputError(f"there is no frame {index}; the result has {self._frames}.")
        return self._read(variable.name, index % self._frames)

    def total(self, name: str) -> Floats:
        """Animals over time: of a compartment, a host, an outcome ("cases"), or "infected"."""
        model = self.model
        groups = model._groups
        if name in groups:
            keys = [("total", compartment) for compartment in groups[name]]
        elif name in model._outcomes:
            keys = [("cumulative", flow) for flow in model._outcomes[name]]
        else:
            advice = suggest(name, [*groups, *model._outcomes])
            raise UnknownVariable(f'the result has no total of "{name}". {advice}')
        return sum(map(self._get, keys), np.zeros(self._frames))

    def summary(self) -> dict[str, Any]:
        """The main findings, as plain numbers and text."""
        from .summary import summarise

        return summarise(self)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result to a file that `open_result` and a GIS can open."""
        from .destination import save

        save(self, Path(path), overwrite)

    def to_xarray(self) -> Any:
        """The whole result as an `xarray.Dataset`, in memory, with dates as its times."""
        xarray = import_extra("xarray", "xarray")
        from .netcdf import contents

        content = {
            item.name: (
                item.dimensions,
                self._whole(item.variable) if item.variable else item.values,
                item.attributes,
            )
            for item in contents(self._header, self._frames)
        }
        dataset = xarray.Dataset(content, attrs=self._header.attributes(self.complete))
        return xarray.decode_cf(dataset, decode_coords="all")

    @property
    def _grid(self) -> Grid:
        return self._header.grid

    @property
    def _days(self) -> Floats:
        return self.times * self.model._days_per_unit

    def _date(self, days: float) -> datetime.date:
        """The date some days after the start."""
        return (self.start or DEFAULT_START) + datetime.timedelta(days=int(days + 1e-6))

    @cached_property
    def _variables(self) -> dict[Key, Variable]:
        return variables(self._header)

    @cached_property
    def _by_name(self) -> dict[str, Variable]:
        stored = {variable.name: variable for variable in self._variables.values()}
        return stored | {name: self._variables["state", name] for name in self.model.compartments}

    @cached_property
    def _coordinates(self) -> dict[str, NDArray]:
        grid = self._grid
        axes = dict(list({"x": grid.x, "y": grid.y}.items())[: grid.ndim])
        return {"time": self._days, **axes, **({"land": grid.land.astype("i1")} if axes else {})}

    def _variable(self, name: str) -> Variable:
        if name not in self._by_name:
            advice = suggest(name, self.variables)
            raise UnknownVariable(f'the result has no variable "{name}". {advice}')
        return self._by_name[name]

    def _whole(self, variable: Variable) -> NDArray:
        timed = variable.kind in ("frames", "series")
        return self._read(variable.name, slice(self._frames) if timed else ...)

    def _get(self, key: Key, frame: int | None = None) -> NDArray:
        """A variable by its role, which no name in a model can shadow."""
        variable = self._variables[key]
        if frame is None:
            return self._whole(variable)
        return self._read(variable.name, frame % self._frames)

    def _infected(self, frame: int) -> NDArray:
        """The density that arrival and peak refer to, in one frame."""
        return np.sum([self._get(("state", c), frame) for c in self.model._watched], 0, float)
