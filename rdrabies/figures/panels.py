"""Figures of several panels, for the pictures of studies."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import new_figure


def panels(count: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    """`size` is that of one panel, in inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = new_figure((max(size[0] * columns, 5), max(size[1] * rows, 3)))
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def positions(values: Sequence[Any], axis: Any) -> list[float]:
    """Numbers or dates as positions on an axis, which gets ticks to suit. None becomes NaN."""
    if any(isinstance(value, datetime.date) for value in values):
        locator = dates.AutoDateLocator(minticks=3, maxticks=6)
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return [math.nan if value is None else dates.date2num(value) for value in values]
    return [math.nan if value is None or math.isinf(value) else value for value in values]
