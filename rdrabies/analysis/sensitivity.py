"""How R0 and the speed answer to one parameter: thresholds and elasticities."""

import math

import numpy as np

from ..arrays import Floats
from ..model.declaration import Model
from .disease_free import disease_free
from .dispersion import front
from .linear import Values, linearise
from .reproduction import reproduction_number

_DECADES = 12
_NUDGE = 1e-5


def _r0(model: Model, values: Values, count: int) -> Floats:
    numbers = reproduction_number(model, disease_free(model, values).state, values)
    return np.broadcast_to(numbers, count)


def threshold(model: Model, name: str) -> float | None:
    """The value of a parameter, nearest its present one, at which R0 crosses 1."""
    from scipy.optimize import brentq

    parameter = model._parameter(name)
    present = model.parameters[parameter.name]

    def excess(trials: Floats) -> Floats:
        return _r0(model, {**model.parameters, parameter.name: trials}, len(trials)) - 1

    spread = (abs(present) or 1.0) * np.logspace(-_DECADES, _DECADES, 16 * _DECADES + 1)
    trials = np.r_[-spread, 0.0, spread, present]
    if math.isfinite(parameter.max - parameter.min):
        trials = np.r_[trials, np.linspace(parameter.min, parameter.max, 101)]
    trials = np.unique(np.clip(trials, parameter.min, parameter.max))
    misses = excess(trials)
    if abs(misses[trials == present][0]) < 1e-13:
        return present
    crossings = []
    for i in np.flatnonzero(np.sign(misses[:-1]) * np.sign(misses[1:]) <= 0):
        ends = trials[i : i + 2]
        try:
            root = brentq(lambda x: excess(np.array([x]))[0], *ends, xtol=1e-15 * np.ptp(ends))
        except (ValueError, RuntimeError):  # R0 is undefined within, or 1 to round-off at an end.
            root = ends[np.argmin(np.abs(misses[i : i + 2]))]
        if abs(excess(np.array([root]))[0]) < 1e-8:  # Otherwise R0 jumps over 1.
            crossings.append(float(root))
    return min(crossings, key=lambda root: abs(root - present), default=None)


def elasticities(model: Model) -> dict[str, dict[str, float]]:
    """d ln(R0) / d ln(p) and d ln(speed) / d ln(p), by central differences; NaN if undefined."""
    names = list(model.parameters)
    nudges = np.exp(_NUDGE * np.hstack([np.eye(len(names)), -np.eye(len(names))]))
    values = {name: model.parameters[name] * row for name, row in zip(names, nudges, strict=True)}
    if not names:
        return {"R0": {}, "speed": {}}
    state = np.broadcast_to(
        disease_free(model, values).state, (len(model.compartments), 2 * len(names))
    )
    outcomes = {
        "R0": reproduction_number(model, state, values),
        "speed": front(linearise(model, state, values)).speed,
    }
    found = {}
    for outcome, numbers in outcomes.items():
        with np.errstate(all="ignore"):
            slopes = np.log(np.divide(*numbers.reshape(2, -1))) / (2 * _NUDGE)
        slopes = np.where(np.isfinite(slopes), slopes.round(8) + 0.0, np.nan)
        found[outcome] = dict(zip(names, slopes.tolist(), strict=True))
    return found
