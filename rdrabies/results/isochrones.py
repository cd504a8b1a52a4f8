"""Isochrones: the lines that the front had reached at chosen times."""

import datetime
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .result import Result

_USUAL_COUNT, _MAX_COUNT = 10, 1000
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120)


@dataclass(frozen=True, eq=False)
class Isochrone:
    days: float
    lines: list[Floats]
    """Each is (points, 2), in metres in the grid's CRS."""


def isochrones(result: Result, every: float | None = None) -> list[Isochrone]:
    """`every` is in the model's unit. Without it, times are round numbers or firsts of months."""
    from contourpy import contour_generator

    grid, arrival = result._grid, result._get("arrival_time").astype(float)
    reached = np.isfinite(arrival)
    last = float(arrival.max(where=reached, initial=0))
    levels = _round_days(result, last) if every is None else _regular_days(result, last, every)
    if min(grid.shape) < 2 or not reached.any():
        return []
    # Land that is never reached lies beyond every line, so a front that stalls is drawn there.
    field = np.ma.array(np.where(reached, arrival, 1.001 * result._days[-1]), mask=~grid.land)
    contours = contour_generator(grid.x, grid.y[::-1], field[::-1], line_type="Separate")
    found = [Isochrone(float(days), list(map(np.asarray, contours.lines(days)))) for days in levels]
    return [isochrone for isochrone in found if isochrone.lines]


def _regular_days(result: Result, last: float, every: float) -> Floats:
    step = every * result.model._days_per_unit
    if not 0 < step < math.inf or last / step > _MAX_COUNT:
        least = last / _MAX_COUNT / result.model._days_per_unit
        raise InputError(
            f"isochrones cannot be drawn every {every:g} {result.model.time_unit}s. "
            f"Give a number above {least:.3g}."
        )
    return (step * np.arange(1, math.floor(last / step) + 1)).astype(float)


def _round_days(result: Result, last: float) -> Floats:
    if not last:
        return np.zeros(0)
    start, months = result.start, last / 30.44
    if start and 4 <= months <= _USUAL_COUNT * _MONTHS[-1]:
        step = next(step for step in _MONTHS if months / step <= _USUAL_COUNT)
        first = (12 * start.year + start.month - 1) // step + 1
        numbers = step * np.arange(first, first + _USUAL_COUNT + 1)
        days = np.array([(datetime.date(n // 12, n % 12 + 1, 1) - start).days for n in numbers])
        return days[days <= last].astype(float)
    least = last / result.model._days_per_unit / _USUAL_COUNT
    decade = 10.0 ** math.floor(math.log10(least))
    return _regular_days(
        result, last, next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)
    )
