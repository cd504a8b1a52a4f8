"""The kernel's arrays, and one trial step on them.

What happens at every step is kept to plain Python numbers. The kernel leaves the caches cold, and
a few dozen calls of NumPy would then take as long as the step itself on a small map.
"""

import math
from array import array
from functools import lru_cache
from types import ModuleType
from typing import Any, NamedTuple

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

_ROTATIONS = (
    (Slot.SLOPE, Slot.OLD, Slot.OLDER, Slot.OLDEST),
    (Slot.NEW_TALLY, Slot.TALLY, Slot.OLDER_TALLY, Slot.OLDEST_TALLY),
    (Slot.NEW_MARKS, Slot.MARKS),
)
"""After a step, each slot hands its array on to the next, and the last to the first."""


class Trial(NamedTuple):
    """What a step found."""

    error: float
    """In units of the tolerance, for the worst compartment."""
    radius: float
    """A bound on the Jacobian's spectral radius at the new state."""
    undershoot: list[float]
    most: list[float]
    """How far below 0 each compartment went, and its largest density."""
    watched: float
    flows: list[float]


@lru_cache(maxsize=64)
def _compiled(kernel: Kernel) -> ModuleType:
    return compile_kernel(kernel.source())


def _address(values: array) -> int:
    return values.buffer_info()[0]


class Engine:
    def __init__(self, system: System, start: Frames, control: Control) -> None:
        self.layout: Layout = lay_out(system.grid, system.order)
        self.arrays: dict[Slot, NDArray] = {}
        self._threads = control.threads
        self._table = array("q", [0] * len(Slot))
        self._matrices: list[Any] | None = None
        self._crew: Crew | None = None
        self._stages = 0
        packed = map(self.layout.pack, (start.state[-1], start.outcomes[-1], start.marks))
        for (spare, current, *older), values in zip(_ROTATIONS, packed, strict=True):
            self._bind(current, values)
            for slot in (spare, *older):
                self._bind(slot, aligned(*values.shape))
        count = len(system.equations.names)
        for slot in (Slot.EVEN, Slot.ODD):
            self._bind(slot, self.layout.array(count))
        self._bind(Slot.LEVELS, self.layout.levels)
        self._numbers = array("d", [control.atol] * (len(Number) + count))
        self._numbers[Number.RTOL] = control.rtol
        self._numbers[Number.THRESHOLD] = math.nextafter(system.arrival_threshold, 0)
        self._table[Slot.NUMBERS] = _address(self._numbers)
        self.use(system)

    def _bind(self, slot: Slot, values: NDArray) -> None:
        self.arrays[slot] = values
        self._table[slot] = values.ctypes.data

    def close(self) -> None:
        if self._crew:
            self._crew.close()

    def unpacked(self, slot: Slot) -> Floats:
        """(quantities, cells)."""
        count = self.arrays[slot].shape[1]
        places = self.layout.places(count)
        values = np.empty((count, len(places)))
        self._unpack(self._table[slot], places.ctypes.data, len(places), count, values.ctypes.data)
        return values

    def set_atol(self, compartments: list[int], atol: float) -> None:
        for compartment in compartments:
            self._numbers[len(Number) + compartment] = atol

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
        self._sums = array("d", [0.0] * (2 * count + 1 + len(terms.flows)))
        self._maxima = array("d", [0.0] * (2 * count + len(terms.slopes)))
        self._folds = []
        for slot, into in ((Slot.SUMS, self._sums), (Slot.MAXIMA, self._maxima)):
            self._bind(slot, np.zeros((levels, len(into))))
            largest = slot is Slot.MAXIMA
            self._folds.append((self._table[slot], levels, len(into), _address(into), largest))
        self.kernel = Kernel(terms, spreads, system.watched, self._points, self.layout.five_point)
        module = _compiled(self.kernel)
        self.close()
        self._fold, self._unpack = module.fold, module.unpack
        self._crew = Crew(module.sweep, _address(self._table), self.layout.levels, self._threads)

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
        self._rooted: tuple[list[float], float] | None = None

    def attempt(
        self, t: float, h: float, stages: int, mix: tuple[float, ...], stretch: tuple[float, float]
    ) -> Trial:
        """Try a step within a smooth `stretch`. `mix` holds the weights of the correction."""
        table, shares = tableau(stages)
        if stages != self._stages:
            self._stages = stages
            self._bind(Slot.STAGES, table)
        self._numbers[Number.T : len(Number)] = array("d", (t, h, *mix))
        if self._timed:
            self._set_uniforms(inside(t + h * shares, *stretch))
        assert self._crew is not None
        self._crew.step(stages)
        for arguments in self._folds:
            self._fold(*arguments)

        n, sums, maxima = len(self._reach), self._sums.tolist(), self._maxima.tolist()
        found = maxima[:n], maxima[n : 2 * n], sums[2 * n], sums[2 * n + 1 :]
        if not math.isfinite(sum(sums) + sum(maxima)):
            for slot in (Slot.SLOPE, Slot.EVEN, Slot.ODD):  # NaN spreads even by a weight of 0.
                self.arrays[slot].fill(0.0)
            return Trial(math.inf, math.inf, *found)
        # A mean over the occupied cells only: empty land must not dilute the error of a front.
        square = max([sums[c] / max(sums[n + c], 1.0) for c in range(n)])
        return Trial(0.8 * math.sqrt(square), self._radius(maxima[2 * n :]), *found)

    def _radius(self, slopes: list[float]) -> float:
        """No eigenvalue of the whole Jacobian exceeds the Perron root of its blocks' norms.

        Row sums would be far too large, as beta * S stands in them at its full size. The root is
        found for norms a little above the present ones, and serves until they pass those or halve.
        """
        if self._rooted:
            limits, root = self._rooted
            if all(0.5 * limit <= now <= limit for now, limit in zip(slopes, limits, strict=True)):
                return root
        limits, bound = [1.2 * slope for slope in slopes], self._bound.copy()
        for place, limit in zip(self._terms.slopes, limits, strict=True):
            bound[place] += limit
        finite = np.isfinite(bound).all()
        self._rooted = limits, float(np.abs(np.linalg.eigvals(bound)).max()) if finite else math.inf
        return self._rooted[1]

    def accept(self) -> None:
        arrays, table = self.arrays, self._table
        for slots in _ROTATIONS:
            values, address = arrays[slots[-1]], table[slots[-1]]
            for slot in slots:
                values, arrays[slot] = arrays[slot], values
                address, table[slot] = table[slot], address
