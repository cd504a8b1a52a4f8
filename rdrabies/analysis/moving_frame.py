"""A model on a line that moves with the front: u_t = D u'' + c u' + f(u), with z = x - ct.

A delay τ becomes a look ahead by cτ.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..model.declaration import Model
from ..model.evaluation import as_function, stacked
from ..model.expression import TIME, Expr


class MovingFrame:
    """The unknowns are the states at the first positions of `z`; `beyond` fixes the rest."""

    def __init__(
        self, model: Model, speed: float, z: Floats, beyond: Floats, background: Floats
    ) -> None:
        self.model, self.beyond = model, beyond
        self.size = len(z) - beyond.shape[1]
        here, firsts = z[: self.size], np.arange(self.size) - 1
        self.positions = here
        # The slope leans upwind, as immobile compartments need. At the far end animals just leave.
        end = (firsts < 0)[:, None]
        slope = _stencil(z, here, firsts, 4, 1) * ~end + _stencil(z, here, firsts, 2, 1) * end
        curve = _stencil(z, here, firsts, 3, 2) * ~end
        self.transport = [
            sparse.csr_array(speed * slope + diffusivity * curve)
            for diffusivity in model.diffusivities.values()
        ]
        equations = model._equations
        self.sources = [equations.names.index(u.name) for u in equations.state + equations.pasts]
        self.shifts = [sparse.eye_array(self.size, len(z), format="csr")] * len(beyond)
        for past in equations.pasts:
            there = here + speed * model._delays[equations.delays.index(past.args[0])]
            self.shifts.append(_stencil(z, there, np.searchsorted(z, there) - 2, 4, 0))
        # A background that is no equilibrium is held still until the front is near.
        self.drift = equations.rhs(background, model.parameters)[:, None] * (here > 0)

    def change(self, _: float, y: Floats) -> Floats:
        state = self._whole(y)
        moved = [matrix @ u for matrix, u in zip(self.transport, state, strict=True)]
        return (self._evaluate(self.model._equations.changes, state) - self.drift + moved).ravel()

    def jacobian(self, _: float, y: Floats) -> sparse.csc_array:
        slopes, n = self.model._equations.slopes, len(self.beyond)
        blocks = {(i, i): matrix for i, matrix in enumerate(self.transport)}
        state = self._whole(y)
        entries = self._evaluate(tuple(slopes.values()), state)
        for (i, j), entry in zip(slopes, entries, strict=True):
            present = self.shifts[j] @ state[self.sources[j]] >= 0
            place, block = (
                (i, self.sources[j]),
                sparse.diags_array(entry * present) @ self.shifts[j],
            )
            blocks[place] = blocks[place] + block if place in blocks else block
        inner = {place: block[:, : self.size] for place, block in blocks.items()}
        rows = [[inner.get((i, j)) for j in range(n)] for i in range(n)]
        return sparse.block_array(rows, format="csc")

    def _whole(self, y: Floats) -> Floats:
        return np.hstack([y.reshape(len(self.beyond), -1), self.beyond])

    def _evaluate(self, trees: tuple[Expr, ...], state: Floats) -> Floats:
        equations = self.model._equations
        inputs = equations.state + equations.pasts
        function = as_function(trees, inputs, equations.parameters, (TIME,))
        shifted = [shift @ state[i] for shift, i in zip(self.shifts, self.sources, strict=True)]
        values = [self.model.parameters[p.name] for p in equations.parameters]
        # An overshoot below 0 on the way to the steady shape must not feed on itself.
        return stacked(function(np.maximum(shifted, 0), values, (0.0,)), (self.size,))


def _stencil(z: Floats, targets: Floats, firsts: Ints, size: int, order: int) -> sparse.csr_array:
    """The derivative of some order at `targets`, each from `size` points starting at `firsts`."""
    columns = np.clip(firsts, 0, len(z) - size)[:, None] + np.arange(size)
    span = (z[columns[:, -1]] - z[columns[:, 0]])[:, None]
    powers = ((z[columns] - targets[:, None]) / span)[:, None] ** np.arange(size)[:, None]
    weights = np.linalg.inv(powers)[..., order] * max(order, 1) / span**order
    rows = np.repeat(np.arange(len(targets)), size)
    return sparse.csr_array((weights.ravel(), (rows, columns.ravel())), (len(targets), len(z)))
