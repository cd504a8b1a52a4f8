"""The wake of a front: the recurring outbreaks in which it settles to the endemic state."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..model.declaration import Model
from .backgrounds import preferred_endemic
from .equilibria import Search
from .roots import Complexes, polish
from .stability import at_equilibrium, jacobians


@dataclass(frozen=True)
class Wake:
    """Far behind the front, the distance from `state` falls as exp(-decay × km behind)."""

    state: dict[str, float]
    decay: float
    """Per km."""
    wavelength: float | None
    """km between outbreaks; None if they do not recur."""
    period: float | None
    """The time between outbreaks at one place."""


def find_wake(model: Model, speed: float) -> Wake | None:
    """A disturbance exp(λ(t - x/c)) of the endemic state needs det(J + λ² D/c² - λ) = 0."""
    search = Search(model)
    state = preferred_endemic(search)
    if state is None or not (endemic := at_equilibrium(search, state)).stable:
        return None
    layers = jacobians(model, state)
    spread = np.array(list(model.diffusivities.values())) / speed**2
    delayed = model._delays.any()
    roots = _without_delay(layers.sum(axis=0), spread)
    if delayed:
        roots = polish(layers, model._delays, np.r_[roots, endemic.eigenvalues], spread)
    roots = roots[roots.real < -1e-10 * np.abs(endemic.eigenvalues).max()]
    if not len(roots):
        return None
    # Outbreaks recur with the slowest root that oscillates, even if a real one outlasts it.
    swinging = roots[np.abs(roots.imag) > 1e-6 * np.abs(roots)]
    if len(swinging) and endemic.behaviour == "stable focus":
        root = swinging[np.argmax(swinging.real)]
        period = 2 * math.pi / abs(float(root.imag))
        return Wake(endemic.state, -float(root.real) / speed, period * speed, period)
    return Wake(endemic.state, -float(roots.real.max()) / speed, None, None)


def _without_delay(jacobian: Floats, spread: Floats) -> Complexes:
    """The quadratic eigenproblem as a linear one, in u and in λu of the mobile compartments."""
    n, mobile = len(spread), np.flatnonzero(spread)
    extra = n + np.arange(len(mobile))
    matrix = np.zeros((n + len(mobile),) * 2)
    matrix[:n, :n] = jacobian * (spread == 0)[:, None]
    matrix[mobile, extra] = 1.0
    matrix[n:, :n] = -jacobian[mobile] / spread[mobile, None]
    matrix[extra, extra] = 1 / spread[mobile]
    return np.linalg.eigvals(matrix).astype(complex)
