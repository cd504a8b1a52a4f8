"""Finding a minimum of a `Surface` within the unit cube."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ..arrays import Floats
from .surface import Surface

_ENOUGH = 2e-3
"""A gain in log-likelihood that is not worth another step."""
_STUCK = 0.1
_MOST_STEPS, _MOST_REFUSALS = 80, 6
_RIDGE = 1e-2
_FAILED = 1e100


@dataclass(frozen=True, eq=False)
class Minimum:
    x: Floats
    value: float
    converged: bool


def descend(surface: Surface, start: Floats, held: int | None = None) -> Minimum:
    """scipy's trust-region Newton method, with one coordinate perhaps `held`.

    It works on angles z, with x = (1 + sin z) / 2, so that a bound is an ordinary minimum.
    """
    free = np.array([i for i in range(len(start)) if i != held], dtype=np.intp)

    def point(z: Floats) -> Floats:
        x = start.copy()
        x[free] = (1 + np.sin(z)) / 2
        return x

    best = np.arcsin(2 * np.clip(start[free], 1e-6, 1 - 1e-6) - 1)
    lowest, refusals = surface.value(point(best)), 0
    if not len(free) or math.isinf(lowest):
        return Minimum(point(best), lowest, math.isfinite(lowest))

    def value(z: Floats) -> float:
        return min(surface.value(point(z)), _FAILED)

    def slopes(z: Floats) -> tuple[Floats, Floats]:
        z = best if value(z) > lowest else z  # That step will be refused: spare its runs.
        gradient, hessian = surface.slopes(point(z))
        stretch = np.cos(z) / 2
        bend = np.diag(_RIDGE - gradient[free] * np.sin(z) / 2)
        return gradient[free] * stretch, hessian[np.ix_(free, free)] * np.outer(
            stretch, stretch
        ) + bend

    def gain() -> float:
        """What the quadratic model still promises. A saddle promises a step of one radian."""
        gradient, hessian = slopes(best)
        sizes, axes = np.linalg.eigh(hessian)
        newton = np.sum((gradient @ axes) ** 2 / np.maximum(np.abs(sizes), _RIDGE)) / 2
        return float(newton + max(-sizes[0], 0) / 2)

    def after_step(z: Floats) -> None:
        nonlocal best, lowest, refusals
        refusals = refusals + 1 if np.array_equal(z, best) else 0
        if not refusals:
            best, lowest = z.copy(), value(z)
        if gain() < _ENOUGH or refusals >= (2 if gain() < _STUCK else _MOST_REFUSALS):
            raise StopIteration

    if gain() >= _ENOUGH:
        minimize(
            value,
            best,
            method="trust-exact",
            jac=lambda z: slopes(z)[0],
            hess=lambda z: slopes(z)[1],
            callback=after_step,
            options={"initial_trust_radius": 0.2, "max_trust_radius": 1, "maxiter": _MOST_STEPS},
        )
    return Minimum(point(best), lowest, gain() < _STUCK)
