"""The stretches of time that the rows of a surveillance table stand for, in the model's unit."""

import datetime
import re

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located
from ..scenario.clock import Clock
from .tables import Source

_DAY = datetime.timedelta(days=1)


def add_months(date: datetime.date, months: int) -> datetime.date:
    """The first day of a later month."""
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    return datetime.date(min(year, datetime.MAXYEAR), month + 1, 1)


def spans(source: Source, column: str, clock: Clock) -> tuple[Floats, Floats]:
    """When the day or month in each cell begins and ends. A number is an instant; NaN is empty."""
    table = source.table
    found = np.full((2, len(table)), np.nan)
    moments = table.times(column, allow_empty=True)
    for row, (cell, moment) in enumerate(zip(table.cells(column), moments, strict=True)):
        if moment is None:
            continue
        last = moment
        if isinstance(moment, datetime.date):
            month = isinstance(cell, str) and len(re.findall(r"[^\W\d]+|\d+", cell)) == 2
            last = add_months(moment, 1) if month else min(moment, datetime.date.max - _DAY) + _DAY
        with located(table.place(row, column)):
            found[:, row] = clock.time(moment), clock.time(last)
    return found[0], found[1]


def periods(source: Source, clock: Clock) -> tuple[Floats, Floats]:
    """A row's date starts its period. Without an end column, the spacing gives the length."""
    table, column = source.table, source.required("time")
    moments, (starts, own_ends) = table.times(column), spans(source, column, clock)
    if last := source.column("end"):
        table.times(last)  # to refuse an empty cell
        return starts, spans(source, last, clock)[1]
    remedy = 'Give the first day of each period, and its last in a column "end".'
    if len(set(moments)) < 2:
        if ((own_ends - starts) * clock.days_per_unit > 2).all():
            return starts, own_ends
        raise InputError(f"{table.name} does not show how long its period is. {remedy}")
    dated = isinstance(moments[0], datetime.date)
    if dated and all((moment + _DAY).day == 1 for moment in moments):
        raise InputError(f"{table.name} has the last days of months. {remedy}")
    monthly = dated and all(moment.day == 1 for moment in moments)
    gaps = np.diff(np.unique([12 * m.year + m.month for m in moments] if monthly else starts))
    if np.abs(gaps / gaps.min() - np.round(gaps / gaps.min())).max() > 0.02:
        raise InputError(f"the periods of {table.name} are not all of one length. {remedy}")
    if monthly:
        return starts, np.array([clock.time(add_months(m, int(gaps.min()))) for m in moments])
    return starts, starts + gaps.min()


def edges(since: float, until: float, length: float | None, clock: Clock) -> Floats:
    """Periods that fill a stretch: by default calendar months, or 30 days without a calendar."""
    if length is None and clock.start:
        months = range(1, int(until * clock.days_per_unit / 28) + 2)
        inner = np.array([clock.time(add_months(clock.start, month)) for month in months])
    else:
        length = length or 30 / clock.days_per_unit
        if (until - since) / length > 10_000:
            raise InputError(f"period = {length:g} gives over 10,000 periods. Use a longer one.")
        inner = np.arange(since, until, length)
    return np.r_[since, inner[(inner > since + 1e-9) & (inner < until - 1e-9)], until]
