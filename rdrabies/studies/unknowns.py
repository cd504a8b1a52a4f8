"""What a fit estimates: the keys of a scenario, as the axes of a unit cube."""

import datetime
import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, RdrabiesWarning, located
from ..scenario import values as v
from ..scenario.clock import Clock
from ..scenario.keys import split_key
from ..scenario.resolve import resolve
from ..scenario.scenario import Scenario
from .estimation import Estimate, Z
from .member import Values
from .outcomes import LINEAR, linear_outcomes
from .ranges import Range, check_keys, read_bounds, read_factors


def read_unknowns(given: Any, scenario: Scenario, clock: Clock) -> dict[str, Range]:
    """Dates become the model's time, which has no steps."""
    bounds: dict[str, Range] = read_factors(given, read_bounds)
    for key in {"reporting", "dispersion"} & {*bounds}:
        raise InputError(
            f'"{key}" is an option of its own, which takes a range too. '
            f"A model's parameter of that name is parameters.{key}."
        )
    check_keys(scenario, list(bounds))
    for key, limits in bounds.items():
        with located(key):
            if split_key(key, scenario.model.parameters)[0] in ("time", "domain", "solver"):
                raise InputError(
                    "the data are laid on this, so it cannot be estimated. For the start of the "
                    "epidemic, estimate introduction.0.time."
                )
            if limits.dated:
                ends = (datetime.date.fromordinal(int(day)) for day in (limits.low, limits.high))
                low, high = map(clock.time, ends)
                bounds[key] = limits = Range(low, high)
            for end in (limits.low, limits.high):
                resolve(scenario.with_values({key: end}))
    return bounds


def number_or_range(name: str, given: Any, check: v.Check) -> float | Range:
    with located(name):
        if not v.is_list(given):
            return v.positive(check(given))
        limits = read_bounds(given)
        v.positive(limits.low), check(limits.high)
        return replace(limits, log=True)


def values_at(bounds: Mapping[str, Range], x: Floats) -> Values:
    return {key: float(r.at(share)) for (key, r), share in zip(bounds.items(), x, strict=False)}


def own_point(bounds: Mapping[str, Range], scenario: Scenario, clock: Clock) -> Floats:
    """The scenario's own values, where it has them within the bounds, and otherwise the middle."""
    point = np.full(len(bounds), 0.5)
    for i, (key, limits) in enumerate(bounds.items()):
        with suppress(InputError):
            if limits.low < (value := clock.time(v.moment(scenario._value(key)))) < limits.high:
                point[i] = limits.share(value)
    return point


def derived(
    found: Estimate, bounds: Mapping[str, Range], scenario: Scenario
) -> dict[str, tuple[float, float, float]]:
    """R0 and the speed, each with its range over the edge of the region that the data allow."""

    def at(x: Floats) -> Floats:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RdrabiesWarning)
            problem = resolve(scenario.with_values(values_at(bounds, x)))
        return np.array(list(linear_outcomes(problem).values()))

    x, covariance = found.best.x, found.covariance
    steps = 1e-3 * np.eye(len(x))
    slopes = np.array([at(x + step) - at(x - step) for step in steps]).T
    points = [x, *found.ends.reshape(-1, len(x))]
    known = len(points)
    for slope in slopes:
        if (variance := slope @ covariance @ slope) > 0:
            reach = Z * covariance @ slope / math.sqrt(variance)
            # The quadratic knows nothing of bounds, so keep it within the profile's intervals.
            low, high = np.min(points[:known], axis=0), np.max(points[:known], axis=0)
            points += [np.clip(x - reach, low, high), np.clip(x + reach, low, high)]
    columns = np.transpose([at(point) for point in points]).tolist()
    return {name: (c[0], min(c), max(c)) for name, c in zip(LINEAR, columns, strict=True)}
