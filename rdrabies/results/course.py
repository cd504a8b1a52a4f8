"""The peak and the fade-out of the infected total, followed step by step and not by frames."""

import math
from enum import IntEnum

import numpy as np

from ..arrays import Floats

_ONE = 1 - 1e-9


class Course(IntEnum):
    """The items of the record. Times are in the model's unit, and NaN until they come."""

    TIME = 0
    INFECTED = 1
    PEAK = 2
    PEAK_TIME = 3
    FADED = 4
    """When fewer than one infected animal was left."""
    LOWEST = 5
    RETURNED = 6
    """When there was one again, though none was introduced."""


def new_course() -> Floats:
    return np.array([0.0, 0.0, 0.0, 0.0, np.nan, np.nan, np.nan])


def introduce(course: Floats, time: float, infected: float) -> None:
    """Infection that is brought in may spread anew, and is no artefact."""
    if math.isnan(course[Course.RETURNED]):
        course[Course.FADED] = course[Course.LOWEST] = np.nan
    course[: Course.PEAK] = time, infected
    follow(course, time, infected)


def follow(course: Floats, time: float, infected: float) -> None:
    """Take in one more sample. Those that a resumed run repeats are passed over."""
    before, earlier, peak, _, faded, lowest, returned = course.tolist()
    if time < before:
        return
    top = (infected, time) if infected > peak else ()
    course[: 2 + len(top)] = time, infected, *top
    if not math.isnan(returned) or min(earlier, infected) >= _ONE:
        return
    if max(earlier, infected) < _ONE:
        course[Course.LOWEST] = min(lowest, infected)
        return
    a, b = (math.log(max(count, 1e-300)) for count in (earlier, infected))
    crossing = before + (time - before) * min(max(a / (a - b), 0.0), 1.0)
    if infected < _ONE:
        course[Course.FADED : Course.RETURNED] = crossing, infected
    elif not math.isnan(faded) and (peak > 1.5 or lowest < 0.5):
        course[Course.RETURNED] = crossing
    else:  # A single introduced animal may dip a little under one before its outbreak takes off.
        course[Course.FADED] = course[Course.LOWEST] = np.nan
