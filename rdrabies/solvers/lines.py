"""The method of lines as one vector ODE, with its exact Jacobian, for scipy's integrators."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..model.evaluation import as_function, stacked
from ..model.expression import TIME, Expr
from .history import History
from .system import System, inside

# Infected densities are stored times this power of two, which changes no digit. It makes LU
# pivot on infected rows in infected columns. Otherwise round-off from the healthy compartments
# seeds the empty land ahead of a front, and grows into a false outbreak.
_INFECTED_SCALE = 2.0**16


def narrow_order(system: System) -> Ints:
    """An order of the cells that keeps the Jacobian's band narrow."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    matrices = [abs(spread.matrix) for spread in system.spreads if spread]
    if not matrices:
        return np.arange(system.grid.size)
    return reverse_cuthill_mckee(sum(matrices[1:], matrices[0]), True).astype(np.intp)


class Lines:
    """The vector holds the compartments of each cell together, with the cells in `order`."""

    def __init__(self, system: System, order: Ints, history: History | None) -> None:
        self.system, self.order, self.history = system, order, history
        self.rank = np.argsort(order)
        equations = system.equations
        self.width = len(equations.names)
        self.size = self.width * len(order)
        self.scale = np.ones(self.width)
        if system.grid.ndim:
            self.scale[list(system.infected)] = _INFECTED_SCALE
        self.stretch = (0.0, np.inf)
        self.last_step = 0.0
        self._values = [system.values[p.name] for p in equations.parameters]
        self._pasts = [(equations.names.index(p.name), p.args[0]) for p in equations.pasts]
        self._moving = [(c, spread.matrix) for c, spread in enumerate(system.spreads) if spread]
        timed = any(TIME.name in tree.symbols for tree in system.diffusivities)
        self._fixed_scales = None if timed else system.scales(0.0)
        self._changes, self._rates, self._slopes = map(
            self._function, (equations.changes, equations.rates, tuple(equations.slopes.values()))
        )
        self._scalar_changes = self._function(equations.changes, scalar=True)

    def _function(self, trees: tuple[Expr, ...], scalar: bool = False) -> Any:
        e = self.system.equations
        return as_function(trees, e.state, e.pasts, e.parameters, (TIME,), scalar=scalar)

    def vector(self, state: Floats) -> Floats:
        return (state.T[self.order] * self.scale).ravel()

    def state(self, vector: Floats) -> Floats:
        """(compartments, cells), or (compartments, times, cells) from one vector a column."""
        blocks = vector.reshape(-1, self.width, *vector.shape[1:])[self.rank]
        scale = self.scale.reshape(-1, *[1] * vector.ndim)
        return np.moveaxis(blocks, 0, -1) / scale

    def _past(self, t: float, vector: Floats) -> list[Floats]:
        if self.history is None:
            return []
        states = {
            tree: self.state(self.history.value(t, delay, vector))
            for tree, delay in self.system.delays.items()
        }
        return [states[tree][compartment] for compartment, tree in self._pasts]

    def rhs(self, t: float, vector: Floats) -> Any:
        t = inside(t, *self.stretch)
        past = self._past(t, vector)
        if self.system.grid.ndim == 0:
            try:
                numbers = [value.item() for value in past]
                return self._scalar_changes(vector.tolist(), numbers, self._values, (t,))
            except (ArithmeticError, ValueError):
                pass  # NumPy gives the infinity or NaN that makes the integrator shorten its step.
        state = self.state(vector)
        change = stacked(self._changes(state, past, self._values, (t,)), state.shape[1:])
        scales = self._fixed_scales or self.system.scales(t)
        for c, matrix in self._moving:
            if scales[c]:
                change[c] += scales[c] * (matrix @ state[c])
        return self.vector(change)

    def rates(self, times: Floats, vectors: Floats) -> Floats:
        """(flows, times, cells), from one vector a column."""
        pasts = [self._past(t, vector) for t, vector in zip(times, vectors.T, strict=True)]
        past = [np.array(values) for values in zip(*pasts, strict=True)]
        state = self.state(vectors)
        return stacked(self._rates(state, past, self._values, (times[:, None],)), state.shape[1:])

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints]:
        """The row and column of each value that `_entries` lists."""
        first = self.rank * self.width
        rows, columns = [np.arange(self.size)], [np.arange(self.size)]
        for i, j in self.system.equations.slopes:
            rows.append(first + i)
            columns.append(first + self._column(j))
        for c, matrix in self._moving:
            rows.append(np.repeat(first, np.diff(matrix.indptr)) + c)
            columns.append(first[matrix.indices] + c)
        return np.concatenate(rows), np.concatenate(columns)

    def _column(self, variable: int) -> int:
        return variable if variable < self.width else self._pasts[variable - self.width][0]

    def _entries(self, t: float, vector: Floats) -> Floats:
        t = inside(t, *self.stretch)
        state = self.state(vector)
        slopes = self._slopes(state, self._past(t, vector), self._values, (t,))
        entries = [np.zeros(self.size)]
        for (i, j), slope in zip(self.system.equations.slopes, slopes, strict=True):
            factor = self.scale[i] / self.scale[self._column(j)]
            if self.history is not None and j >= self.width:
                delay = self.system.delays[self._pasts[j - self.width][1]]
                ahead = self.history.weight(t, delay)
                factor *= ahead or self.history.weight(t + self.last_step, delay)
            entries.append(np.broadcast_to(factor * slope, state.shape[1:]))
        scales = self._fixed_scales or self.system.scales(t)
        entries += [scales[c] * matrix.data for c, matrix in self._moving]
        # A slope that is not finite only misleads Newton's iteration; the error test still rules.
        return np.nan_to_num(np.concatenate(entries), posinf=0.0, neginf=0.0)

    def sparse_jacobian(self, t: float, vector: Floats) -> sparse.csc_array:
        matrix = sparse.csc_array((self._entries(t, vector), self._pattern), (self.size,) * 2)
        matrix.eliminate_zeros()
        matrix.indices, matrix.indptr = (a.astype(np.intc) for a in (matrix.indices, matrix.indptr))
        return matrix

    def dense_jacobian(self, t: float, vector: Floats) -> Floats:
        rows, columns = self._pattern
        flat = np.bincount(rows * self.size + columns, self._entries(t, vector), self.size**2)
        return flat.reshape(self.size, self.size).astype(float)

    @cached_property
    def band(self) -> int:
        rows, columns = self._pattern
        return int(np.abs(rows - columns).max())

    def banded_jacobian(self, t: float, vector: Floats) -> Floats:
        """Entry (i, j) at [band + i - j, j], as LSODA wants it."""
        rows, columns = self._pattern
        height = 2 * self.band + 1
        places = (self.band + rows - columns) * self.size + columns
        flat = np.bincount(places, self._entries(t, vector), height * self.size)
        return flat.reshape(height, self.size).astype(float)
