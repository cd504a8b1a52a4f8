"""Numbers written as text, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable

from ..errors import InputError

_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """What `text` is worth under each decimal mark with which it is a finite number."""
    text = _SPACES.sub("", text.strip().lstrip("'").replace("−", "-"))
    values = {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    options = (readings(cell.rstrip("% ")) for cell in cells if isinstance(cell, str))
    return {mark for option in options if len(option) == 1 for mark in option}


def parse_number(text: str, decimal: str | None = None) -> float:
    """The number in `text`. With no `decimal` mark given, one that reads two ways is refused."""
    values = readings(text)
    if not values:
        raise InputError(f'"{text[:40]}" is not a number. Correct it.')
    if decimal:
        if decimal not in values:
            raise InputError(
                f'"{text[:40]}" does not fit the decimal mark "{decimal}". Write all numbers alike.'
            )
        return values[decimal]
    if len(set(values.values())) > 1:
        low, high = sorted(values.values())
        raise InputError(
            f'"{text}" could be {low:g} or {high:g}. Write it without a thousands separator, '
            "or with a fourth decimal."
        )
    return next(iter(values.values()))


def checked_share(number: float, percent: bool) -> float:
    """A share from 0 to 1, from a fraction or from what was written as a percentage."""
    share = number / 100 if percent else number
    if 0 <= share <= 1:
        return share
    if not percent and 1 < number <= 100:
        raise InputError(
            f'{number:g} is not a share from 0 to 1. Write {number / 100:g} or "{number:g}%".'
        )
    raise InputError(f"{number:g}{'%' * percent} is out of range. Give 0 to 1, or 0% to 100%.")
