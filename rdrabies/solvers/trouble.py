"""Saying when, where and why a solution went wrong."""

from typing import NoReturn

import numpy as np

from ..arrays import Floats
from ..errors import SolverError, warn
from ..model.expression import past_values
from .system import System

PACE_WINDOW = 3000
MAX_STEPS = 3e7


def _place(system: System, t: float, cell: int) -> str:
    when = f"at {system.time_unit} {t:.6g}"
    if system.grid.ndim == 0:
        return when
    x, y = (axis[cell] for axis in system.grid.centres())
    if system.grid.ndim == 1:
        return f"{when}, x = {x:g} km"
    return f"{when}, x = {x:g} km, y = {y:g} km from the south-west corner"


def fail(system: System, t: float, state: Floats, problem: str) -> NoReturn:
    """Raise the error for a run that cannot go on from `state` (compartments, cells)."""
    equations = system.equations
    rates = equations.at_rest(equations.rates, state, system.values, t)
    if not np.isfinite(rates).all():
        flow, cell = np.argwhere(~np.isfinite(rates))[0]
        culprit = equations.flows[flow]
        raise SolverError(
            f"the solution failed {_place(system, t, cell)}, in compartment "
            f'{culprit.target or culprit.source}: the rate of flow "{culprit.name}" is '
            f"{rates[flow, cell]}. Check it for a division by 0, an overflow, or a root or "
            "logarithm of a negative number."
        )
    with np.errstate(all="ignore"):
        pace = np.abs(equations.stoichiometry @ rates) / (np.abs(state) + 1e-6)
    compartment, cell = np.unravel_index(np.argmax(pace), pace.shape)
    value = state[compartment, cell]
    advice = (
        "It is blowing up: check the signs and sizes of its flows."
        if abs(value) > 1e11
        else "Check its flows for a huge rate, a pole or a switch that chatters; "
        "very fast reactions need one of scipy's methods."
    )
    raise SolverError(
        f"the solution failed {_place(system, t, int(cell))}: {problem}. The fastest change is in "
        f"compartment {equations.names[compartment]}, now {value:.3g}. {advice}"
    )


def warn_negative(system: System, t: float, state: Floats, compartment: int) -> None:
    """Report a density below -atol that smaller steps do not cure, with its cause."""
    equations = system.equations
    name, cell = equations.names[compartment], int(state[compartment].argmin())
    emptied = state.copy()
    emptied[compartment] = 0.0
    rates = equations.at_rest(equations.rates, emptied, system.values, t)[:, cell]
    outflows = [
        (f, rate) for f, rate in zip(equations.flows, rates, strict=True) if f.source == name
    ]
    delayed = [f.name for f, _ in outflows if past_values([f.rate])]
    constant = [f.name for f, rate in outflows if rate > 0]
    if delayed:
        cause = (
            f'the delayed outflow "{delayed[0]}" removes animals that have since left. '
            "Shorten the delay, lower the rate, or replace the delay by stages"
        )
    elif constant:
        cause = f'flow "{constant[0]}" goes on when {name} is empty. Multiply its rate by {name}'
    elif system.order > 2:
        cause = "fourth-order stencils undershoot at sharp edges. Use order = 2 or smoother data"
    else:
        cause = "an inflow has a negative rate, or the tolerance is too loose. Check both"
    warn(f"{name} goes negative {_place(system, t, cell)}, and is not clipped: {cause}.")


class Pace:
    """Notices a solver that would need an unreasonable number of steps to finish."""

    def __init__(self, end: float) -> None:
        self._end, self._since, self._count = end, 0.0, 0

    def restart(self, t: float) -> None:
        self._since, self._count = t, 0

    def stalled(self, t: float) -> bool:
        """Call once for each attempted step."""
        self._count += 1
        if self._count < PACE_WINDOW:
            return False
        covered = t - self._since
        self.restart(t)
        return covered * MAX_STEPS < PACE_WINDOW * (self._end - t)
