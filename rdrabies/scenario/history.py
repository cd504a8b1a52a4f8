"""The user's history function, as the solvers need it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, suggest
from ..space.grid import Grid
from .fields import check_density


@dataclass(frozen=True, eq=False)
class History:
    """`function` gives a value or array for each compartment: in order, or by name.

    A compartment that it does not name keeps its initial value.
    """

    function: Callable[[float], Any]
    names: tuple[str, ...]
    initial: Floats
    grid: Grid

    def __call__(self, t: float) -> Floats:
        given, state = self.function(t), self.initial.copy()
        with located(f"history at t = {t:g}"):
            for name, value in self._by_name(given).items():
                if name not in self.names:
                    raise InputError(f'"{name}" is not a compartment. {suggest(name, self.names)}')
                try:
                    values = np.broadcast_to(np.asarray(value, dtype=float), self.grid.shape)
                except (TypeError, ValueError):
                    raise InputError(
                        f"{name} must be a number, or an array of the shape {self.grid.shape}."
                    ) from None
                state[self.names.index(name)] = self.grid.pack(values)
                check_density(state[self.names.index(name)], self.grid, name)
        return state

    def _by_name(self, given: Any) -> Mapping[str, Any]:
        if isinstance(given, Mapping):
            return given
        values = list(given) if np.iterable(given) else [given]
        if len(values) != len(self.names):
            raise InputError(
                f"it gave {len(values)} values. Return one for each of {', '.join(self.names)}, "
                "or a dictionary by name."
            )
        return dict(zip(self.names, values, strict=True))
