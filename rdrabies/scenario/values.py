"""Checks of single values. Each takes what a user wrote and returns it in one plain form."""

import datetime
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..files.dates import parse_date
from ..files.numbers import checked_share, parse_number, readings

Check = Callable[[Any], Any]


class FileName(str):
    """The name of an input file, as the scenario gives it."""

    __slots__ = ()


def shown(value: object) -> str:
    return f'"{value[:60]}"' if isinstance(value, str) else str(value)[:60]


def number(value: Any) -> float:
    if isinstance(value, str):
        return number(
            parse_number(value, "." if "," not in value and "." in readings(value) else None)
        )
    if isinstance(value, bool) or not isinstance(value, float | int | np.floating | np.integer):
        raise InputError(f"expected a number, but found {shown(value)}.")
    if not -1e300 < value < 1e300:
        raise InputError("this is NaN or infinite. Give a finite number.")
    return float(value)


def positive(value: Any) -> float:
    if (checked := number(value)) <= 0:
        raise InputError(f"{checked:g} is not allowed. Give a number above 0.")
    return checked


def not_negative(value: Any) -> float:
    if (checked := number(value)) < 0:
        raise InputError(f"{checked:g} is negative. Give 0 or more.")
    return checked


def amount(value: Any) -> float:
    """A number of animals, in which "20.000" may as well mean thousands."""
    return not_negative(parse_number(value) if isinstance(value, str) else value)


def whole(value: Any) -> int:
    if not (checked := positive(value)).is_integer():
        raise InputError(f"{checked:g} is not a whole number. Round it.")
    return int(checked)


def share(value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    return checked_share(number(value.strip()[:-1] if percent else value), percent)


def moment(value: Any) -> float | datetime.date:
    """A date, or a number of time units since the start."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item()
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        raise InputError(f"{value} has a time of day. Give the date alone, or a number.")
    if isinstance(value, datetime.date) or (isinstance(value, str) and not readings(value)):
        return parse_date(value)
    return number(value)


def date(value: Any) -> datetime.date:
    if not isinstance(checked := moment(value), datetime.date):
        raise InputError(f"{checked:g} is not a date. Write year-month-day: 2008-11-01.")
    return checked


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"expected text in quotes, but found {shown(value)}.")
    return str(value).strip()


def file_name(value: Any) -> FileName:
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"expected the name of a file, but found {shown(value)}.")
    return FileName(value.strip().replace("\\", "/"))


def crs(value: Any) -> str:
    return value.to_wkt() if hasattr(value, "to_wkt") else text(value)


def array(value: Any) -> np.ndarray:
    """A private, read-only copy."""
    if isinstance(value, _Frozen) and not value.flags.writeable:
        return value
    try:
        copy = np.ma.filled(np.ma.array(value, dtype=float, copy=True), np.nan).view(_Frozen)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected an array of numbers, with rows of equal length.") from None
    copy.flags.writeable = False
    return copy


class _Frozen(np.ndarray):
    """An array that only scenarios hold, so that their copies can share it."""


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def listed(check: Check) -> Check:
    """One value or several, always returned as a list."""

    def check_all(value: Any) -> list[Any]:
        if is_list(value) and not len(value):
            raise InputError("the list is empty. Give at least one value.")
        return [check(item) for item in (value if is_list(value) else [value])]

    return check_all


def one_or_more(check: Check) -> Check:
    return lambda value: listed(check)(value) if is_list(value) else check(value)


def pair(value: Any) -> list[float]:
    if isinstance(value, str):
        value = value.split(",")
    if not is_list(value) or len(value) != 2:
        raise InputError(f"expected two numbers, as in [100, 60], but found {shown(value)}.")
    return [number(item) for item in value]


def place(value: Any) -> float | list[float] | list[list[float]]:
    """x, or [x, y], or a line through several [x, y]."""
    if is_list(value) and len(value) and is_list(value[0]):
        return [pair(point) for point in value]
    if is_list(value):
        return number(value[0]) if len(value) == 1 else pair(value)
    return pair(value) if isinstance(value, str) and not readings(value) else number(value)


def choice(*options: str) -> Check:
    known = {option.casefold(): option for option in options}

    def check(value: Any) -> str:
        if str(value).strip().casefold() not in known:
            listing = ", ".join(f'"{option}"' for option in options)
            advice = suggest(value, options)
            advice = advice if advice.startswith("Did") else f"Choose from {listing}."
            raise InputError(f"{shown(value)} is not known. {advice}")
        return known[str(value).strip().casefold()]

    return check


def selection(value: Any) -> dict[str, list[Any]]:
    if not isinstance(value, Mapping) or not value:
        raise InputError('expected columns and their values, as in { name = ["Badung"] }.')
    return {text(column): listed(_attribute)(wanted) for column, wanted in value.items()}


def _attribute(value: Any) -> str | float:
    return number(value) if isinstance(value, float | np.floating) else str(value)


def table(
    value: Any,
    checks: Mapping[str, Check],
    required: tuple[str, ...] = (),
    one_of: tuple[str, ...] = (),
) -> dict[str, Any]:
    """A table with known keys only, all of those `required`, and exactly `one_of` some others."""
    if not isinstance(value, dict | Mapping):
        raise InputError(f"expected a table of keys, but found {shown(value)}.")
    checked = {}
    for key, item in value.items():
        if key not in checks:
            raise InputError(f'"{key}" is not a known key here. {suggest(key, checks)}')
        try:
            if item is not None:
                checked[key] = checks[key](item)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    for key in required:
        if key not in checked:
            raise InputError(f"{key} is missing. Add it.")
    given = [key for key in one_of if key in checked]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} exclude each other. Keep one.")
    if one_of and not given:
        raise InputError(f"it needs {', '.join(one_of[:-1])} or {one_of[-1]}. Add one.")
    return checked


def only_with(checked: Mapping[str, Any], keys: tuple[str, ...], *partners: str) -> None:
    """Refuse any of `keys` that would be ignored because none of `partners` is there."""
    if not any(partner in checked for partner in partners):
        for key in keys:
            if key in checked:
                raise InputError(f"{key} goes only with {' or '.join(partners)}. Remove it.")
