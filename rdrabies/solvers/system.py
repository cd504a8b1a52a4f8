"""What a solver integrates, and what it hands back."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..model.equations import Equations
from ..model.evaluation import evaluate
from ..model.expression import ONE, TIME, ZERO, Expr
from ..space.grid import Faces, Grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Cells = Ints | slice


@dataclass(frozen=True, eq=False)
class Spread:
    """A compartment's diffusion: `scale`, a formula of time and plain numbers, times `matrix`."""

    scale: Expr
    matrix: "csr_array"


@dataclass(frozen=True, eq=False)
class System:
    """The method-of-lines equations on a grid, between two changes of parameters."""

    equations: Equations
    diffusivities: tuple[Expr, ...]
    values: Mapping[str, Any]
    """A float, or one value a cell, for each symbol."""
    grid: Grid
    infected: tuple[int, ...]
    watched: tuple[int, ...]
    """The compartments whose sum defines arrival and peak."""
    outcomes: Floats
    """(outcomes, flows): 1 where an outcome counts a flow."""
    arrival_threshold: float
    faces: Faces | None = None
    order: int = 2
    time_unit: str = "day"
    matrices: dict[Expr, "csr_array"] = field(default_factory=dict)
    """The operators built so far, by their diffusivity."""

    @cached_property
    def fields(self) -> frozenset[str]:
        """The symbols that vary in space."""
        return frozenset(name for name, v in self.values.items() if isinstance(v, np.ndarray))

    @cached_property
    def spreads(self) -> tuple[Spread | None, ...]:
        """For each compartment; None where none is declared."""
        pairs = zip(self.equations.names, self.diffusivities, strict=True)
        return tuple(
            None if tree is ZERO or self.grid.ndim == 0 else self._spread(name, tree)
            for name, tree in pairs
        )

    @cached_property
    def delays(self) -> dict[Expr, float]:
        return {delay: float(evaluate(delay, self.values)) for delay in self.equations.delays}

    def with_value(self, name: str, value: float | Floats) -> "System":
        if name in self.fields:
            value = np.broadcast_to(value, (self.grid.size,))
        kept = {tree: m for tree, m in self.matrices.items() if name not in tree.symbols}
        return replace(self, values={**self.values, name: value}, matrices=kept)

    def scales(self, t: float) -> list[float]:
        """Each compartment's `Spread.scale` at a time, or 0."""
        values = {**self.values, TIME.name: t}
        return [float(evaluate(s.scale, values)) if s else 0.0 for s in self.spreads]

    def _spread(self, name: str, tree: Expr) -> Spread:
        from ..space.diffusion import diffusion_matrix

        scale, shape = (ONE, tree) if tree.symbols & self.fields else (tree, ONE)
        if TIME.name in shape.symbols:
            raise InputError(
                f"the diffusivity of {name} varies smoothly in both space and time. "
                "Give it a new field at set times instead."
            )
        if shape not in self.matrices:
            values = evaluate(shape, self.values)
            if not np.all(np.isfinite(values) & (values >= 0)):
                raise InputError(f"the diffusivity of {name} must be 0 or more in every cell.")
            self.matrices[shape] = diffusion_matrix(self.grid, values, self.faces, self.order)
        return Spread(scale, self.matrices[shape])


@dataclass(frozen=True)
class Control:
    """How closely to solve."""

    rtol: float
    atol: float
    end: float
    """The end of the whole run."""
    max_step: float = np.inf
    threads: int = 1
    on_step: Callable[[float, float], None] = lambda t, infected: None
    """Is told the time, and the watched density summed over the cells, as the solution moves."""


@dataclass(frozen=True, eq=False)
class Frames:
    """The solution at some times. The last of them is enough to restart from."""

    times: Floats
    state: Floats
    """(times, compartments, cells), per km²."""
    flows: Floats
    """(times, flows): the integral of each rate, summed over the cells."""
    outcomes: Floats
    """(times, outcomes, cells), per km², since the start."""
    marks: Floats
    """(3, cells): arrival time (infinite if not yet), peak density and its time, so far."""


class Solver(Protocol):
    """Holds the solution at one time, and moves it forward."""

    steps: int

    def advance(self, stop: float, times: Floats) -> Iterator[Frames]:
        """Integrate up to `stop` exactly, yielding the solution at `times`, all before it."""

    def snapshot(self) -> Frames:
        """The solution now."""

    def density(self, compartment: int, cells: Cells) -> Floats: ...

    def set_density(self, compartment: int, cells: Cells, values: Floats) -> None: ...

    def use(self, system: System) -> None:
        """Go on with other parameter values."""

    def close(self) -> None: ...


def inside(t: Any, start: float, stop: float) -> Any:
    """Keep a time just within a smooth stretch, so a jump at either end is seen from inside."""
    margin = min(1e-13 * max(abs(stop), 1.0), (stop - start) / 2)
    if isinstance(t, np.ndarray):
        return np.clip(t, start + margin, stop - margin)
    return min(max(t, start + margin), stop - margin)
