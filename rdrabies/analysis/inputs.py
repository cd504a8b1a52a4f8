"""Checking what a user passes to an analysis."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, suggest, warn
from ..model.declaration import Model
from ..model.expression import TIME
from ..model.loading import load_model
from ..model.parser import normal_name
from .linear import invaders, linearise


def as_model(subject: Any) -> Model:
    """The model of a name, path, dictionary, scenario or result."""
    if hasattr(subject, "_uniform_model"):
        return subject._uniform_model()
    return load_model(getattr(subject, "model", subject))


def numbers(what: str, value: Any) -> Floats:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not array.size or not np.isfinite(array).all():
        raise InputError(f"{what} must be a finite number, or an array of them.")
    return array.astype(float)


def parameter_arrays(model: Model, given: Mapping[str, Any]) -> dict[str, Floats]:
    if not isinstance(given, Mapping):
        raise InputError('parameters must be a dictionary, such as {"beta": [0.1, 0.2]}.')
    arrays = {}
    for name, value in given.items():
        parameter = model._parameter(str(name))
        arrays[parameter.name] = numbers(f'parameter "{name}"', value)
        parameter.check(arrays[parameter.name])
    return arrays


def by_name(what: str, given: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Floats]:
    """Non-negative numbers or arrays for some of the compartments `names`."""
    arrays = {}
    for key, value in given.items():
        if (name := normal_name(str(key))) not in names:
            raise InputError(f'{what}: "{key}" cannot be given here. {suggest(key, names)}')
        arrays[name] = numbers(f"{what}: {key}", value)
        if arrays[name].min() < 0:
            raise InputError(f"{what}: {key} is negative. Give 0 or more.")
    return arrays


def common_shape(*groups: Mapping[str, Floats]) -> tuple[int, ...]:
    shapes = [(name, array.shape) for group in groups for name, array in group.items()]
    try:
        return np.broadcast_shapes(*(shape for _, shape in shapes))
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes if shape)
        raise InputError(
            f"the arrays do not broadcast together: {listed}. Give them one shape."
        ) from None


def check_assumptions(model: Model, background: Floats) -> None:
    """Warn or refuse where linearising at `background`, a state without infection, misleads."""
    equations, rows = model._equations, invaders(model)
    if TIME.name in equations.symbols:
        warn(
            f"the rates of {model.name} depend on time, and are frozen here at t = 0. "
            "For the mean over a season, set its amplitude to 0; for the truth, simulate."
        )
    traces = np.repeat(background[:, None], 3, axis=1)
    traces[rows] = 0.0, 1e-100, 1e-50
    changes = equations.rhs(traces, model.parameters)[rows]
    if not np.isfinite(changes).all():
        raise InputError(
            f"model {model.name} has a rate that is not finite at a trace of infection. "
            "Look for a division by a parameter that is 0, and give it a small value."
        )
    slopes = np.abs(changes[:, 1:] - changes[:, :1]).max(axis=0) / (1e-100, 1e-50)
    largest = np.abs(linearise(model, traces[:, :1], model.parameters).layers).sum()
    if slopes[0] > 1.5 * slopes[1] and slopes[0] > 2 * largest:
        warn(
            f"a rate of {model.name} rises infinitely steeply from no infection, as I^0.5 does, "
            "so R0, growth rate and speed by linearisation do not hold. Simulate instead."
        )
