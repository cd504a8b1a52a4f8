"""A map of the lines that the front had reached, each with its date."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..results.isochrones import isochrones
from ..results.quantities import Source, as_result
from ..results.result import Result
from .canvas import draw_land
from .maps import require_map
from .style import INK, LAND, TIME_COLOURS, axes_or_new, note

_MOST_LABELS = 12


def plot_isochrones(result: Source, every: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The front at round times, or `every` so long in the model's unit."""
    result = as_result(result)
    require_map(result)
    grid, found = result._grid, isochrones(result, every)
    ax = axes_or_new(ax)
    draw_land(ax, grid)
    if not found:
        note(ax, "Rabies does not spread")
        return ax
    days, corner = [isochrone.days for isochrone in found], np.array([grid.west, grid.south])
    lines = [[(line - corner) / 1000 for line in isochrone.lines] for isochrone in found]
    colours = colormaps[TIME_COLOURS](np.linspace(0, 0.8, len(days)))  # Yellow is faint on grey.
    for pieces, colour in zip(lines, colours, strict=True):
        ax.add_collection(LineCollection(pieces, colors=[colour], linewidths=1.4), autolim=False)
    labelled = list(zip(lines, _labels(result, days), strict=True))
    for index, (pieces, text) in enumerate(labelled[:: -(-len(days) // _MOST_LABELS)]):
        _label(ax, max(pieces, key=len), text, index)
    return ax


def _label(ax: Axes, line: np.ndarray, text: str, index: int) -> None:
    """Along the line, or beside one that it would hide. Neighbouring labels are staggered."""
    if np.hypot(*np.diff(line, axis=0).T).sum() < 0.13 * max(ax.get_xlim()[1], ax.get_ylim()[1]):
        side = (1, -1)[index % 2]
        end = line[np.argmax(side * line[:, 0])]
        place: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
        place |= {"textcoords": "offset points", "arrowprops": {"arrowstyle": "-", "lw": 0.5}}
        ax.annotate(text, end, (22 * side, 0), size="x-small", color=INK, **place)
        return
    middle = int((len(line) - 1) * (0.35, 0.65)[index % 2])
    reach = max(1, len(line) // 15)
    dx, dy = line[min(middle + reach, len(line) - 1)] - line[max(middle - reach, 0)]
    angle = (np.degrees(np.arctan2(dy, dx)) + 90) % 180 - 90
    x, y = line[middle]
    label = ax.text(x, y, text, size="x-small", color=INK, ha="center", va="center")
    label.set(rotation=angle, rotation_mode="anchor", transform_rotates_text=True, zorder=4)
    label.set_bbox({"fc": LAND, "ec": "none", "pad": 1})


def _labels(result: Result, days: list[float]) -> list[str]:
    model, dates = result.model, [result._date(day) for day in days] if result.start else []
    if len(set(dates)) < len(days):
        return [f"{model.time_unit} {day / model._days_per_unit:g}" for day in days]
    months = all(date.day == 1 for date in dates)
    return [f"{date:%b %Y}" if months else f"{date.day} {date:%b %Y}" for date in dates]
