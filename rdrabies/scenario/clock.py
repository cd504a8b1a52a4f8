"""The calendar of a run: dates to model time, and the frames."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..model.declaration import Model
from .limits import check_frames, round_step

_DEFAULT_END = {"day": 365.0, "year": 50.0}


@dataclass(frozen=True)
class Clock:
    start: datetime.date | None
    days_per_unit: float
    end: float

    def time(self, moment: float | datetime.date) -> float:
        """Model time, from a date or a number."""
        if not isinstance(moment, datetime.date):
            return moment
        if self.start is None:
            raise InputError(
                f"{moment} is a date, but the run has no calendar. "
                "Give [time] a start date, or use a number."
            )
        return (moment - self.start).days / self.days_per_unit


def label(moment: float | datetime.date) -> str:
    return str(moment) if isinstance(moment, datetime.date) else f"time {moment:g}"


def resolve_time(table: Mapping[str, Any], model: Model) -> tuple[Clock, Floats]:
    """The clock, and the times of the frames. The last frame is the end."""
    clock = Clock(table.get("start"), model._days_per_unit, _DEFAULT_END[model.time_unit])
    end = clock.time(table.get("end", clock.end))
    if end < 1e-100:
        raise InputError(f"the end, {label(table['end'])}, is not after the start. Make it later.")
    if clock.start and end * clock.days_per_unit > (datetime.date.max - clock.start).days:
        raise InputError(f"end = {end:g} is past the year 9999. It counts from the start.")
    every = table.get("every") or round_step(end / 100)
    check_frames(end, every)
    before_end = max(1, math.ceil(end / every * (1 - 1e-12) - 1e-9))
    return replace(clock, end=end), np.append(every * np.arange(before_end), end)
