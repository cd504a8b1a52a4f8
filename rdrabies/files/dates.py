"""Dates as people write them. Day and month are never guessed."""

import datetime
import re
from collections.abc import Iterable

from ..errors import InputError

ORDERS = ("day-first", "month-first")

_MONTH_NAMES = (  # English and Indonesian
    "january januari",
    "february februari pebruari",
    "march maret",
    "april",
    "may mei",
    "june juni",
    "july juli",
    "august agustus agt ags",
    "september sept",
    "october oktober",
    "november nopember",
    "december desember",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_CLOCK = re.compile(r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[-+]\d\d:?\d\d)?$")
_FILLERS = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")


def _candidates(text: str) -> dict[str, tuple[int, int, int]]:
    """(year, month, day) under each order; a month alone means its first day."""
    plain = _FILLERS.sub(" ", _CLOCK.sub("", text.strip().lstrip("'").lower()))
    if re.search(r"[^a-z0-9\s,./-]", plain):
        return {}
    if re.fullmatch(r"(19|20)\d{6}", plain):
        plain = f"{plain[:4]}-{plain[4:6]}-{plain[6:]}"
    parts = re.findall(r"[a-z]+|\d+", plain)
    words = [part for part in parts if part.isalpha()]
    years = [part for part in parts if part.isdigit() and len(part) == 4]
    rest = [int(part) for part in parts if part.isdigit() and len(part) <= 2]
    if len(years) != 1 or len(parts) not in (2, 3) or len(words) + len(rest) != len(parts) - 1:
        return {}
    year = int(years[0])
    if words:
        if len(words) > 1 or words[0] not in _MONTHS:
            return {}
        return dict.fromkeys(ORDERS, (year, _MONTHS[words[0]], rest[0] if rest else 1))
    if len(rest) == 1:  # 2010.5 is a number, not May
        return {} if re.search("[.,]", plain) else dict.fromkeys(ORDERS, (year, rest[0], 1))
    if parts[0] == years[0]:
        return dict.fromkeys(ORDERS, (year, rest[0], rest[1]))
    return {"day-first": (year, rest[1], rest[0]), "month-first": (year, rest[0], rest[1])}


def readings(text: str) -> dict[str, datetime.date]:
    """The date that `text` is under each order with which it is one."""
    dates = {}
    for order, parts in _candidates(text[:80]).items():
        try:
            dates[order] = datetime.date(*parts)
        except ValueError:
            continue
    return dates


def date_orders(cells: Iterable[object]) -> set[str]:
    """The orders of day and month that these cells prove to be in use."""
    options = (readings(cell) for cell in cells if isinstance(cell, str))
    return {order for option in options if len(option) == 1 for order in option}


def parse_date(value: object, order: str | None = None) -> datetime.date:
    """The date in `value`, less any time of day. `order` is one of `ORDERS`, if it is known."""
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    text = str(value)
    dates = readings(text)
    if not dates:
        raise InputError(
            f'"{text[:40]}" is not a date. Write year-month-day, with the full year: 2010-10-31.'
        )
    if order:
        if order not in dates:
            raise InputError(f'"{text}" is not a {order} date. Write all dates alike.')
        return dates[order]
    if len(set(dates.values())) > 1:
        one, other = dates.values()
        raise InputError(
            f'"{text}" could be {one.day} {one:%B} or {other.day} {other:%B}. '
            f"Write year-month-day: {one} or {other}."
        )
    return next(iter(dates.values()))
