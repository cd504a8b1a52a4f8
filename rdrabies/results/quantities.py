"""What can be mapped from a result, by the names that users give, and the frame at a time."""

import datetime
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..errors import InputError, suggest, warn
from ..files.dates import parse_date
from .reading import open_result
from .result import Result
from .summary import when
from .variables import Key

Source: TypeAlias = Result | str | os.PathLike[str]
"""A result, or the name of its file."""

Time: TypeAlias = float | str | datetime.date
"""A date, a number in the model's unit, or "end"."""

_UNITS = {"km-2": "per km²", "1": "", "day": "days"}


@dataclass(frozen=True)
class Quantity:
    """Something with a value in each cell."""

    name: str
    about: str
    units: str
    """As the result file spells them."""
    timed: bool
    read: Callable[[Any], NDArray]
    """The values in a frame, or in a rising array of frames. What is not `timed` has one map."""

    @property
    def plain_units(self) -> str:
        return _UNITS.get(self.units, self.units.removesuffix("-1").replace(" ", "/"))

    @property
    def label(self) -> str:
        about = self.about[:1].upper() + self.about[1:]
        return f"{about} ({self.plain_units})" if self.plain_units else about


def as_result(source: Source) -> Result:
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(f"give a result or the name of its file, not {type(source).__name__}.")
    result = source if isinstance(source, Result) else open_result(source)
    if not len(result.times):
        raise InputError(f"{result.path} has no frames yet. Finish it with --resume.")
    return result


def stored(result: Result, key: Key) -> Quantity:
    variable = result._variables[key]
    timed = variable.kind == "frames"
    read = partial(result._get, key) if timed else lambda _: result._get(key)
    return Quantity(variable.name, variable.long_name, variable.units, timed, read)


def infected(result: Result) -> Quantity:
    about = "infected animals" if result.model.infected else "animals"
    return Quantity("infected", about, "km-2", True, result._infected)


def quantity(result: Result, name: str) -> Quantity:
    """A stored map, "infected", or an outcome such as "cases". A compartment's name comes first."""
    known = {
        **{outcome: stored(result, ("outcome", outcome)) for outcome in result.model._outcomes},
        "infected": infected(result),
        **{
            variable.name: stored(result, key)
            for key, variable in result._variables.items()
            if variable.kind in ("frames", "map")
        },
        **{c: stored(result, ("state", c)) for c in result.model.compartments},
    }
    if name not in known:
        raise InputError(f'the result has no map of "{name}". {suggest(name, known)}')
    return known[name]


def each_frame(result: Result, shown: Quantity, frames: Ints) -> Iterator[NDArray]:
    """The values in some frames, read a few megabytes at a time."""
    batch = min(2000, max(1, 2**19 // result._grid.land.size))
    for first in range(0, len(frames), batch):
        yield from shown.read(frames[first : first + batch])


def spread_frames(result: Result, most: int) -> Ints:
    """At most so many frames, evenly spaced, with the first and the last."""
    last = len(result.times) - 1
    return np.append(np.arange(0, last, max(1, -(-last // max(1, most - 1)))), last)


def frame_at(result: Result, time: Time | None) -> int:
    """The frame nearest to a time, with a warning if it is not at that time. None is the last."""
    times = result.times
    if time is None or time == "end":
        return len(times) - 1
    wanted, slack = _model_time(result, time)
    if not times[0] - slack <= wanted <= times[-1] + slack:
        raise InputError(
            f"time {time} is outside the run. Give one from {when(result, times[0])} to "
            f"{when(result, times[-1])}."
        )
    frame = int(np.abs(times - wanted).argmin())
    if abs(times[frame] - wanted) > slack:
        warn(f"there is no frame at {time}; the nearest is used: {when(result, times[frame])}.")
    return frame


def _model_time(result: Result, time: Time) -> tuple[float, float]:
    """The time in the model's unit, and how far from it a frame may be and still be at it."""
    if isinstance(time, Real) or (isinstance(time, str) and _is_number(time)):
        return float(time), 1e-6 * float(np.diff(result._header.times).max(initial=0))
    date = parse_date(time)
    if result.start is None:
        raise InputError(
            f"the run has no start date, so {date} means nothing in it. "
            f"Give a number of {result.model.time_unit}s."
        )
    days = (date - result.start).days
    that_day = np.flatnonzero(np.floor(result._days + 1e-6) == days)
    return (result.times[that_day[0]] if len(that_day) else days / result.model._days_per_unit), 0.0


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def title_of(result: Result) -> str:
    return str(result.scenario.get("title") or result.model.title or result.model.name)


def outcome_total(result: Result, name: str) -> Floats:
    flows = result.model._outcomes[name]
    return sum((result._get(("cumulative", flow)) for flow in flows), np.zeros(len(result.times)))


def distinct(names: Iterable[str], key: Callable[[str], str] = str.casefold) -> list[str]:
    """The names, with a number after any that repeats. By default, case makes no difference."""
    found: dict[str, str] = {}
    for name in names:
        options = chain([name], (f"{name}_{number}" for number in count(2)))
        free = next(option for option in options if key(option) not in found)
        found[key(free)] = free
    return list(found.values())
