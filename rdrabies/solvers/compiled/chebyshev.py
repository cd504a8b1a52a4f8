"""Coefficients of the second-order Runge-Kutta-Chebyshev method.

Sommeijer, Shampine and Verwer (1998), J. Comput. Appl. Math. 88. With s stages it is stable for
h * (spectral radius) up to about 0.65 s^2, so the cost of a step grows only with the square root
of the stiffness. Stage j is

    Y_j = (1 - m - n) Y_0 + m Y_(j-1) + n Y_(j-2) + p h F(Y_(j-1)) + q h F(Y_0).

Its local error is close to -k h^3 y''', with k near 1/15. That error slows growth in the tip of a
front and adds up over a run, so `correction` removes it with Milne's device, from the two steps
before. This takes no evaluation of F, and leaves a method of third order.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...arrays import Floats
from .source import Stage

MAX_STAGES = 250
"""Round-off within a step grows with the square of the number of stages."""

_DAMPING = 2 / 13
_REACH = 0.653


def stages_for(stiffness: float) -> int:
    """The fewest stages that are stable for this value of h * (spectral radius)."""
    return max(3, math.ceil(math.sqrt(1 + stiffness / _REACH)))


def stable_up_to(stages: int) -> float:
    return _REACH * (stages**2 - 1)


@cache
def tableau(stages: int) -> tuple[Floats, Floats]:
    """The `Stage` table, and the time at which each pass evaluates F, as a share of the step."""
    w0 = 1 + _DAMPING / stages**2
    value, slope, bend = np.zeros((3, stages + 1))  # Chebyshev's T_j, T_j' and T_j'' at w0.
    value[:2], slope[1] = (1.0, w0), 1.0
    for j in range(2, stages + 1):
        value[j] = 2 * w0 * value[j - 1] - value[j - 2]
        slope[j] = 2 * w0 * slope[j - 1] - slope[j - 2] + 2 * value[j - 1]
        bend[j] = 2 * w0 * bend[j - 1] - bend[j - 2] + 4 * slope[j - 1]
    w1 = slope[-1] / bend[-1]
    b = bend[2:] / slope[2:] ** 2
    b = np.concatenate([b[:1], b[:1], b])

    table = np.zeros((stages + 1, len(Stage)))
    butcher = np.zeros((stages + 1, stages + 1))  # Y_j = Y_0 + h * butcher[j] . F
    table[0, Stage.CHANGE] = butcher[1, 0] = b[1] * w1
    for j in range(2, stages + 1):
        m, n, p = 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], 2 * w1 * b[j] / b[j - 1]
        q = -(1 - b[j - 1] * value[j - 1]) * p
        table[j - 1, : Stage.WEIGHT] = 1 - m - n, m, n, p, q
        butcher[j] = m * butcher[j - 1] + n * butcher[j - 2]
        butcher[j, j - 1] += p
        butcher[j, 0] += q
    table[:, Stage.WEIGHT] = butcher[-1]
    return table, butcher.sum(axis=1)


@cache
def _error_constant(stages: int) -> float:
    """k: 1/6 less the coefficient of z^3 in the stability polynomial."""
    table = tableau(stages)[0]
    one, z = np.eye(4)[:2]
    before, previous = one, one + table[0, Stage.CHANGE] * z
    for rest, m, n, p, q, _ in table[1:stages]:
        times_z = np.concatenate([[0.0], previous[:-1]])
        before, previous = previous, rest * one + m * previous + n * before + p * times_z + q * z
    return float(1 / 6 - previous[3])


MAX_STEP_RATIO = 1.3
"""The correction is stable while no step outgrows the one before by more than this."""


def correction(stages: int, h: float, earlier: Sequence[float]) -> tuple[float, float, float]:
    """Weights on the changes over this step and the two `earlier` ones, the latest first.

    The parabola through the last three states misses the next by P y''' / 6, where P is the
    product of their distances in time from it. So the gap between parabola and step gives y'''.
    The weights are 0 if the earlier steps are missing or too short.
    """
    if len(earlier) < 2 or max(h / earlier[0], earlier[0] / earlier[1]) > MAX_STEP_RATIO:
        return 0.0, 0.0, 0.0
    h1, h2 = earlier
    miss = _error_constant(stages) * h**3
    share = miss / (h * (h + h1) * (h + h1 + h2) / 6 - miss)
    bend = h * (h + h1) / (h1 + h2)
    return share, -share * (h + bend) / h1, share * bend / h2
