"""The values that a varied key may take: a range, a list or a distribution."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located
from ..scenario import values as v
from ..scenario.keys import split_key
from ..scenario.scenario import Scenario
from ..scenario.targets import warn_of_replacing


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    count: int | None = None
    log: bool = False
    dated: bool = False
    """The ends are the ordinals of dates."""

    def at(self, share: Any) -> Any:
        """The number that lies a share of the way along."""
        if self.log:
            return np.clip(self.low * (self.high / self.low) ** share, self.low, self.high)
        return np.clip(self.low + (self.high - self.low) * share, self.low, self.high)

    def share(self, value: float) -> float:
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def ppf(self, shares: Floats) -> list[Any]:
        if self.dated:
            return [datetime.date.fromordinal(round(day)) for day in self.at(shares)]
        return [float(f"{number:.14g}") for number in self.at(shares)]


@dataclass(frozen=True)
class Choices:
    options: list[Any]

    def ppf(self, shares: Floats) -> list[Any]:
        count = len(self.options)
        return [self.options[min(int(share * count), count - 1)] for share in shares]


def read_range(given: Any) -> Range:
    """From (low, high), which a count and "log" may follow."""
    parts = list(given) if v.is_list(given) else []
    if log := bool(parts) and isinstance(parts[-1], str) and parts[-1].strip().lower() == "log":
        parts.pop()
    if len(parts) not in (2, 3):
        raise InputError(
            f"{v.shown(given)} is not a range. Write (low, high), or LOW:HIGH in a command."
        )
    ends = [_end(part) for part in parts[:2]]
    dated = [isinstance(end, datetime.date) for end in ends]
    if dated[0] != dated[1]:
        raise InputError("one end is a date and the other a number. Write both alike.")
    low, high = (end.toordinal() if isinstance(end, datetime.date) else end for end in ends)
    if low >= high:
        raise InputError(f"{ends[0]} is not below {ends[1]}. Give the lower end first.")
    if log and (low <= 0 or dated[0]):
        raise InputError("a logarithmic range needs numbers above 0. Change it, or leave out log.")
    count = v.whole(parts[2]) if len(parts) == 3 else None
    if count == 1:
        raise InputError("a count of 1 makes no range. Give 2 or more.")
    return Range(low, high, count, log, dated[0])


def _end(given: Any) -> float | datetime.date:
    return v.share(given) if str(given).strip().endswith("%") else v.moment(given)


def read_bounds(given: Any) -> Range:
    """A range that is searched or sampled, and so has no count."""
    if (bounds := read_range(given)).count:
        raise InputError("expected a low and a high end, but found three numbers. Keep two.")
    return bounds


def read_factor(given: Any) -> Any:
    """A tuple is a range and a list holds choices. Whatever is returned has `ppf`."""
    if hasattr(given, "ppf"):
        return given
    if isinstance(given, tuple):
        return read_range(given)
    options = list(given) if isinstance(given, list | range) or v.is_list(given) else [given]
    if not options:
        raise InputError("the list is empty. Give at least one value.")
    return Choices([plain(option) for option in options])


def plain(value: Any) -> Any:
    """Python's own numbers, dates and lists. A map stays an array."""
    if isinstance(value, str) and re.fullmatch(r"\d{1,3}(\.\d+)?%", value):
        return float(value[:-1]) / 100
    if isinstance(value, np.datetime64):
        return v.moment(value)
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.size <= 2):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def read_factors(given: Any, read: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise InputError('nothing is varied. Give keys and values, as in {"beta": (0.002, 0.004)}.')
    factors = {}
    for key, entry in given.items():
        with located(str(key)):
            factors[str(key)] = read(entry)
    return factors


def check_keys(scenario: Scenario, keys: Sequence[str]) -> None:
    """Refuse unknown and repeated keys, and warn where a number replaces a field or a formula."""
    seen: dict[tuple[str, ...], str] = {}
    for key in keys:
        steps = tuple(split_key(key, scenario.model.parameters))
        if steps in seen:
            raise InputError(f'"{seen[steps]}" and "{key}" are the same key. Keep one.')
        seen[steps] = key
    warn_of_replacing(scenario, keys)
