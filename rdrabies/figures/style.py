"""What the pictures share: colours, text that stays text, and the time axis."""

import datetime
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from ..results.result import Result

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, less its yellow, which is faint on white."""
INK, LAND = "#333333", "#E4E4E0"
DENSITY_COLOURS, TIME_COLOURS = "YlOrBr", "viridis"
_SIZE = (6.8, 4.2)
"""Inches: the width of a page of text."""
_DASHES = ("-", "--", "-.", ":")


def stroke(index: int) -> dict[str, Any]:
    """Lines differ in dash as well as colour, so that they can be told apart in grey print."""
    return {"color": COLOURS[index % len(COLOURS)], "ls": _DASHES[index % len(_DASHES)], "lw": 1.7}


def literal(text: str, width: int = 70) -> str:
    """Text that Matplotlib neither reads as a formula ($) nor drops from a legend (_)."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    wrapped = textwrap.fill(printable, width, max_lines=2, placeholder=" …").replace("$", r"\$")
    return f"\u200b{wrapped}" if wrapped.startswith("_") else wrapped


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=_SIZE, layout="constrained")[1]


def new_figure(size: tuple[float, float] = _SIZE) -> Figure:
    """One that pyplot does not know of, so it needs no screen and no closing."""
    figure = Figure(size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def finish_chart(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    if count := len(ax.get_legend_handles_labels()[0]):
        ax.legend(frameon=False, fontsize="small", ncols=1 + count // 9, loc="best")
    return ax


def from_zero(ax: Axes) -> None:
    """Start the y axis at 0, and leave its top free to follow what is drawn later."""
    ax.update_datalim([(0, 0)], updatex=False)
    ax.lines[-1].sticky_edges.y.append(0)
    ax.autoscale_view()


def count_axis(axis: Any) -> None:
    def written(number: float, _: Any) -> str:
        for size, word in ((1e9, "billion"), (1e6, "million")):
            if size <= abs(number) < 1000 * size:
                return f"{number / size:.8g} {word}"
        return f"{number:,.10g}"

    axis.set_major_formatter(FuncFormatter(written))


def note(ax: Axes, text: str) -> None:
    box = {"fc": "white", "ec": "none", "alpha": 0.85}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box, color=INK)


def dated(result: Result) -> bool:
    """Whether dates make a useful axis. Matplotlib's end with the year 9999."""
    span = float(result._days[-1])
    return result.start is not None and 3 <= span < 365 * (9000 - result.start.year)


def clock(result: Result, days: NDArray | Sequence[float] | float) -> NDArray:
    """Days from the start as positions on a time axis: Matplotlib's dates, or the model's unit."""
    elapsed = np.asarray(days, dtype=float)
    if result.start and dated(result):
        return elapsed + dates.date2num(datetime.datetime.combine(result.start, datetime.time()))
    return elapsed / result.model._days_per_unit


def time_axis(result: Result, axis: Any, what: str = "") -> str:
    """Set the ticks of an axis whose positions come from `clock`, and return its label."""
    if not dated(result):
        return f"{what or 'Time'} ({result.model.time_unit}s)"
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    formatter = dates.AutoDateFormatter(locator, defaultfmt="%Y")
    gap = "\n" if axis.axis_name == "x" else " "
    formatter.scaled = {1: f"%d %b{gap}%Y", 30: f"%b{gap}%Y", 365: "%Y"}
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)
    return what or "Date"
