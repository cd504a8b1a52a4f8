"""The shape of a travelling front: D u'' + c u' + f(u) = 0, with z = x - ct.

The equations are integrated in the frame that moves at c*, with a trace of infection held fixed
far ahead, until nothing changes. A delay τ becomes a look ahead by cτ.
"""

import numpy as np
from scipy import sparse
from scipy.integrate import BDF

from ..arrays import Floats
from ..errors import InputError, SolverError
from ..model.declaration import Model
from ..model.evaluation import as_function, stacked
from ..model.expression import TIME, Expr
from .dispersion import Front, mode
from .equilibria import Search
from .linear import Linear, invaders

_AHEAD = 20.0
"""Widths of the front, in which infection falls to about 1e-8."""
_CELLS_PER_WIDTH = 10
_MAX_CELLS_BEHIND = 1500
_MAX_STEPS = 5000


def wave_profile(
    model: Model, background: Floats, system: Linear, found: Front, behind: float | None
) -> tuple[Floats, Floats]:
    """Positions and (compartments, positions); infection is at half its first peak at 0."""
    speed, width = float(found.speed[0]), 1 / float(found.decay[0])
    rows, leaders = invaders(model), found.leader[:, 0] > 0
    if behind is None:
        turnover = np.abs(np.diag(system.layers[0, ..., 0]))[leaders]
        stage = speed / turnover[turnover > 0].min(initial=np.inf)
        behind = float(np.clip(6 * stage, 25 * width, 200 * width))
    z = _positions(width, behind + 2 * _AHEAD * width, speed * model._delays.max(initial=0))

    scale = Search(model).scale
    shares = np.zeros(len(background))
    shares[rows] = np.nan_to_num(mode(system, found)[:, 0])
    shares *= scale[rows[leaders]][0] / shares[rows[leaders]].sum()
    lift = 1 + np.maximum(z, 0) / width
    start = background[:, None] + 0.05 * shares[:, None] * lift / (1 + np.exp(z.clip(0) / width))
    inside = int(np.count_nonzero(z < _AHEAD * width))
    states = _relax(model, _Frame(model, z, start, inside, speed, background), scale)

    z, infection = z[:inside], states[rows[leaders]].sum(axis=0)
    falling = np.flatnonzero((np.diff(infection) > 0) & (infection[1:] > 0.01 * infection.max()))
    peak = falling[-1] + 1 if len(falling) else 0
    middle = np.interp(-0.5 * infection[peak], -infection[peak:], z[peak:])
    if infection[-_CELLS_PER_WIDTH:].mean() > 1e-3 * infection[peak]:
        raise InputError(
            "the front outruns the linear speed, as one pushed from behind does, so it has no "
            "profile at that speed. Simulate it on a line, and measure it with rdrabies front."
        )
    shown = z - middle >= -behind
    return (z - middle)[shown], states[:, shown]


def _positions(width: float, behind: float, look_ahead: float) -> Floats:
    """Even through the front, and widening behind it."""
    step = width / _CELLS_PER_WIDTH
    widest = max(4 * step, behind / _MAX_CELLS_BEHIND)
    growth = np.maximum(np.arange(20 * _MAX_CELLS_BEHIND) - 10 * _CELLS_PER_WIDTH, 0)
    back = np.cumsum(np.minimum(step * 1.01 ** np.minimum(growth, 2000), widest))
    forward = np.arange(0, _AHEAD * width + look_ahead + 3 * step, step)
    return np.r_[-back[back < behind][::-1], forward]


def _stencil(
    z: Floats, targets: Floats, firsts: np.ndarray, size: int, order: int
) -> sparse.csr_array:
    """The derivative of some order at `targets`, each from `size` points starting at `firsts`."""
    columns = np.clip(firsts, 0, len(z) - size)[:, None] + np.arange(size)
    span = (z[columns[:, -1]] - z[columns[:, 0]])[:, None]
    powers = ((z[columns] - targets[:, None]) / span)[:, None] ** np.arange(size)[:, None]
    weights = np.linalg.inv(powers)[..., order] * max(order, 1) / span**order
    rows = np.repeat(np.arange(len(targets)), size)
    return sparse.csr_array((weights.ravel(), (rows, columns.ravel())), (len(targets), len(z)))


class _Frame:
    """The equations at the first `inside` positions; at the rest the state stays as it starts."""

    def __init__(
        self, model: Model, z: Floats, start: Floats, inside: int, speed: float, ahead: Floats
    ) -> None:
        self.model, self.start, self.inside = model, start, inside
        self.crossing = float(np.ptp(z)) / speed
        here, firsts = z[:inside], np.arange(inside) - 1
        slope, curve = (_stencil(z, here, firsts, 5 - order, order) for order in (1, 2))
        # At the far end animals just leave the frame.
        first = np.arange(inside) == 0
        slope = slope * ~first[:, None] + _stencil(z, here, firsts, 2, 1) * first[:, None]
        self.transport = [
            sparse.csr_array(speed * slope + diffusivity * curve * ~first[:, None])
            for diffusivity in model.diffusivities.values()
        ]
        equations = model._equations
        self.sources = [equations.names.index(u.name) for u in equations.state + equations.pasts]
        self.shifts = [sparse.eye_array(inside, len(z), format="csr")] * len(start)
        for past in equations.pasts:
            there = here + speed * model._delays[equations.delays.index(past.args[0])]
            self.shifts.append(_stencil(z, there, np.searchsorted(z, there) - 2, 4, 0))
        # A background that is no equilibrium is held still until the front reaches it.
        self.drift = equations.rhs(ahead, model.parameters)[:, None] * (here > 0)

    def whole(self, y: Floats) -> Floats:
        return np.hstack([y.reshape(len(self.start), -1), self.start[:, self.inside :]])

    def evaluate(self, trees: tuple[Expr, ...], state: Floats) -> Floats:
        equations = self.model._equations
        inputs = equations.state + equations.pasts
        function = as_function(trees, inputs, equations.parameters, (TIME,))
        shifted = [shift @ state[i] for shift, i in zip(self.shifts, self.sources, strict=True)]
        values = [self.model.parameters[p.name] for p in equations.parameters]
        return stacked(function(shifted, values, (0.0,)), (self.inside,))

    def change(self, _: float, y: Floats) -> Floats:
        state = self.whole(y)
        moved = [matrix @ u for matrix, u in zip(self.transport, state, strict=True)]
        return (self.evaluate(self.model._equations.changes, state) - self.drift + moved).ravel()

    def jacobian(self, _: float, y: Floats) -> sparse.csc_array:
        slopes, n = self.model._equations.slopes, len(self.start)
        blocks = {(i, i): matrix for i, matrix in enumerate(self.transport)}
        entries = self.evaluate(tuple(slopes.values()), self.whole(y))
        for (i, j), entry in zip(slopes, entries, strict=True):
            place, block = (i, self.sources[j]), sparse.diags_array(entry) @ self.shifts[j]
            blocks[place] = blocks[place] + block if place in blocks else block
        inner = {place: block[:, : self.inside] for place, block in blocks.items()}
        return sparse.block_array(
            [[inner.get((i, j)) for j in range(n)] for i in range(n)], format="csc"
        )


def _relax(model: Model, frame: _Frame, scale: Floats) -> Floats:
    start = frame.start[:, : frame.inside]
    smallest = np.full(len(scale), 1e-7)
    smallest[invaders(model)] = 1e-13
    with np.errstate(all="ignore"):
        solver = BDF(
            frame.change,
            0.0,
            start.ravel(),
            1e4 * frame.crossing,
            jac=frame.jacobian,
            rtol=1e-2,
            atol=np.repeat(smallest * scale, frame.inside),
        )
        for _ in range(_MAX_STEPS):
            if solver.status != "running" or not np.abs(solver.y).max() < 1e100:
                break
            solver.step()
    states = solver.y.reshape(start.shape)
    if (
        solver.status != "finished"
        or (states.min(axis=1) < -1e-4 * states.max(axis=1) - 1e-12 * scale).any()
    ):
        raise SolverError(
            f"the front of {model.name} settles to no fixed shape over this distance. "
            "Ask for less of it with behind=, or simulate it on a line."
        )
    return states
