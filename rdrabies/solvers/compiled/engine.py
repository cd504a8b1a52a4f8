"""The kernel's arrays, and one trial step on them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...model.evaluation import as_function, evaluate, stacked
from ...model.expression import TIME, Expr, symbol
from ..system import Control, Frames, System, inside
from .cache import compile_kernel
from .chebyshev import tableau
from .crew import Crew
from .layout import LANES, Layout, aligned, lay_out, stencils
from .source import Kernel, Number, Slot
from .terms import split_terms


@dataclass(frozen=True, eq=False)
class Trial:
    """What a step found."""

    error: float
    """In units of the tolerance, for the worst compartment."""
    undershoot: Floats
    """How far below 0 each compartment went."""
    most: Floats
    """Each compartment's largest density."""
    radius: float
    """A bound on the Jacobian's spectral radius at the new state."""
    flows: Floats
    watched: float


@lru_cache(maxsize=64)
def _sweep(kernel: Kernel) -> Any:
    return compile_kernel(kernel.source())


class Engine:
    def __init__(self, system: System, start: Frames, control: Control) -> None:
        self.layout: Layout = lay_out(system.grid, system.order)
        self._threads = control.threads
        self._table = np.zeros(len(Slot), dtype=np.int64)
        self.arrays: dict[Slot, NDArray] = {}
        self._matrices: list[Any] | None = None
        self._crew: Crew | None = None
        self._rooted, self._root = np.full((), np.nan), 0.0
        layout, count = self.layout, len(system.equations.names)
        for slot, values in (
            (Slot.OLD, start.state[-1]),
            (Slot.TALLY, start.outcomes[-1]),
            (Slot.MARKS, start.marks),
        ):
            self._bind(slot, layout.pack(values))
        for slot in (Slot.OLDER, Slot.OLDEST, Slot.SLOPE, Slot.EVEN, Slot.ODD):
            self._bind(slot, layout.array(count))
        for slot in (Slot.OLDER_TALLY, Slot.OLDEST_TALLY, Slot.NEW_TALLY):
            self._bind(slot, layout.array(len(system.outcomes)))
        self._bind(Slot.NEW_MARKS, layout.array(3))
        self._bind(Slot.LEVELS, layout.levels)
        numbers = np.full(len(Number) + count, control.atol)
        numbers[Number.RTOL] = control.rtol
        numbers[Number.THRESHOLD] = np.nextafter(system.arrival_threshold, 0)
        self._bind(Slot.NUMBERS, numbers)
        self.atol = numbers[len(Number) :]
        self.use(system)

    def _bind(self, slot: Slot, array: NDArray) -> None:
        self.arrays[slot] = array
        self._table[slot] = array.ctypes.data

    def _rotate(self, *slots: Slot) -> None:
        """Hand each slot's array on to the next slot, and the last one's to the first."""
        array = self.arrays[slots[-1]]
        address = self._table[slots[-1]]
        for slot in slots:
            array, self.arrays[slot] = self.arrays[slot], array
            address, self._table[slot] = self._table[slot], address

    def close(self) -> None:
        if self._crew:
            self._crew.close()

    def use(self, system: System) -> None:
        self._system = system
        matrices = list({id(s.matrix): s.matrix for s in system.spreads if s}.values())
        identities = [id(matrix) for matrix in matrices]
        if self._matrices is None or identities != [id(matrix) for matrix in self._matrices]:
            self._use_matrices(matrices)
        spreads = tuple(
            (identities.index(id(s.matrix)), s.scale) if s else None for s in system.spreads
        )
        self._reach = np.array([self._norms[s[0]] if s else 0.0 for s in spreads])
        terms = self._terms = split_terms(
            system.equations,
            system.fields,
            tuple(map(tuple, system.outcomes.tolist())),
            tuple(spread[1] for spread in spreads if spread),
        )
        self._use_fields(terms.fields)
        self._use_uniforms()
        levels, count = len(self.layout.levels) - 1, len(spreads)
        self._bind(Slot.FLOWS, aligned(levels, len(terms.flows), LANES))
        self._bind(Slot.SUMS, np.zeros((levels, 2 * count + 1 + len(terms.flows))))
        self._bind(Slot.MAXIMA, np.zeros((levels, 2 * count + len(terms.slopes))))
        self._slope_places = [i * count + j for i, j in terms.slopes]
        self.kernel = Kernel(terms, spreads, system.watched, self._points, self.layout.five_point)
        self.close()
        self._crew = Crew(_sweep(self.kernel), self._table, self.layout.levels, self._threads)

    def _use_matrices(self, matrices: list[Any]) -> None:
        found = stencils(self.layout, matrices, len(self._system.spreads))
        self._matrices, self._points = matrices, found.points
        self._norms = [float(abs(matrix).sum(axis=1).max()) for matrix in matrices]
        self._bind(Slot.WEIGHTS, found.weights)
        self._bind(Slot.LINKS, found.links)
        self._bind(Slot.NEIGHBOURS, found.neighbours)

    def _use_fields(self, trees: tuple[Expr, ...]) -> None:
        values = [evaluate(tree, self._system.values) for tree in trees]
        self._bind(Slot.FIELDS, self.layout.pack(stacked(values, (self._system.grid.size,))))

    def _use_uniforms(self) -> None:
        trees = (*self._terms.uniforms, *self._terms.uniform_slopes.values())
        names = sorted(frozenset[str]().union(*(tree.symbols for tree in trees)))
        self._timed = TIME.name in names
        self._uniform_names = names
        self._uniform_function = as_function(trees, tuple(map(symbol, names)))
        self._table[Slot.UNIFORM_STRIDE] = len(trees) if self._timed else 0
        self._set_uniforms(np.zeros(1))

    def _set_uniforms(self, times: Floats) -> None:
        """Evaluate the uniforms for each pass, and the part of the Jacobian's bound they give."""
        values = {**self._system.values, TIME.name: times}
        with np.errstate(all="ignore"):
            found = self._uniform_function([values[name] for name in self._uniform_names])
        table = stacked(found, times.shape)
        self._bind(Slot.UNIFORMS, np.ascontiguousarray(table.T))
        sizes, terms = np.abs(table).max(axis=1), self._terms
        scales = [sizes[terms.uniforms.index(s.scale)] if s else 0 for s in self._system.spreads]
        self._bound = np.diag(self._reach * scales)
        for place, size in zip(terms.uniform_slopes, sizes[len(terms.uniforms) :], strict=True):
            self._bound[place] += size

    def attempt(
        self, t: float, h: float, stages: int, mix: tuple[float, ...], stretch: tuple[float, float]
    ) -> Trial:
        """Try a step within a smooth `stretch`. `mix` holds the weights of the correction."""
        table, shares = tableau(stages)
        self._bind(Slot.STAGES, table)
        self.arrays[Slot.NUMBERS][Number.T : Number.H + 1] = t, h
        self.arrays[Slot.NUMBERS][Number.MIX_NOW : len(Number)] = mix
        if self._timed:
            self._set_uniforms(inside(t + h * shares, *stretch))
        assert self._crew is not None
        self._crew.step(stages)

        count = len(self._bound)
        sums, maxima = self.arrays[Slot.SUMS].sum(axis=0), self.arrays[Slot.MAXIMA].max(axis=0)
        # A mean over the occupied cells only: empty land must not dilute the error of a front.
        error = 0.8 * np.sqrt((sums[:count] / np.maximum(sums[count : 2 * count], 1.0)).max())
        bound = self._bound.copy()
        bound.flat[self._slope_places] += maxima[2 * count :]
        under, most, flows = maxima[:count], maxima[count : 2 * count], sums[2 * count + 1 :]
        if not np.isfinite(bound.sum() + sums.sum()):
            for slot in (Slot.SLOPE, Slot.EVEN, Slot.ODD):  # NaN spreads even by a weight of 0.
                self.arrays[slot].fill(0.0)
            return Trial(np.inf, under, most, np.inf, flows, np.nan)
        return Trial(float(error), under, most, self._radius(bound), flows, sums[2 * count])

    def _radius(self, bound: Floats) -> float:
        """No eigenvalue of the whole Jacobian exceeds the Perron root of its blocks' norms.

        Row sums would be far too large, as beta * S stands in them at its full size. The root is
        reused while the norms stay within a percent of those it was found for.
        """
        if not (np.abs(bound - self._rooted) <= 0.01 * self._rooted).all():
            self._rooted, self._root = bound, float(np.abs(np.linalg.eigvals(bound)).max())
        return 1.01 * self._root

    def accept(self) -> None:
        self._rotate(Slot.SLOPE, Slot.OLD, Slot.OLDER, Slot.OLDEST)
        self._rotate(Slot.NEW_TALLY, Slot.TALLY, Slot.OLDER_TALLY, Slot.OLDEST_TALLY)
        self._rotate(Slot.NEW_MARKS, Slot.MARKS)
