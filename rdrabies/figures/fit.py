"""A fit against its data."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .panels import panels, positions
from .style import COLOURS, INK, finish_chart, literal

Rows = list[dict[str, Any]]
_MOST_AREAS, _MOST_PLACES = 9, 40


def fit_figure(comparison: Mapping[str, Sequence[Any]], time_unit: str) -> Figure:
    """`comparison` has the columns data, place, start, end, observed, expected, low and high."""
    rows = [dict(zip(comparison, r, strict=True)) for r in zip(*comparison.values(), strict=True)]
    dated = not any(isinstance(row["start"], float) for row in rows)
    parts: list[tuple[str, Callable[[Axes], None]]] = []
    for kind, own in _grouped(rows, "data").items():
        areas = _grouped(own, "place")
        if kind == "detections":
            parts.append(("First detections", partial(_detections, own)))
        elif len(areas) <= _MOST_AREAS:
            parts += [(f"Reported cases: {a}", partial(_course, r)) for a, r in areas.items()]
        else:
            parts.append(("Reported cases: all areas", partial(_course, own)))
            parts.append(("Reported cases in each area", partial(_totals, areas)))
    figure, axes = panels(len(parts), 3, (5.2, 3.6))
    for ax, (title, draw) in zip(axes, parts, strict=True):
        ax.set_xlabel("" if dated else f"Time ({time_unit}s)")
        draw(ax)
        ax.set_title(literal(title, 48), loc="left", size="medium")
        finish_chart(ax)
    return figure


def _grouped(rows: Rows, column: str) -> dict[Any, Rows]:
    groups: dict[Any, Rows] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def _sums(groups: Mapping[Any, Rows], column: str) -> list[float]:
    return [sum(row[column] for row in rows) for rows in groups.values()]


def _course(rows: Rows, ax: Axes) -> None:
    periods = dict(sorted(_grouped(rows, "start").items()))
    x = positions(list(periods), ax.xaxis)
    if len(periods) == len(rows):  # The ranges of several areas do not add up.
        band = _sums(periods, "low"), _sums(periods, "high")
        ax.fill_between(x, *band, color=COLOURS[0], alpha=0.2, lw=0, label="95% range")
    ax.plot(x, _sums(periods, "expected"), color=COLOURS[0], label="fit")
    ax.plot(x, _sums(periods, "observed"), "o", ms=3.5, color=INK, label="data")
    ax.set(ylabel="Cases in the period", ylim=(0, None))


def _totals(areas: Mapping[str, Rows], ax: Axes) -> None:
    expected, observed = _sums(areas, "expected"), _sums(areas, "observed")
    top = 1.2 * max(*expected, *observed, 1)
    ax.plot([0, top], [0, top], color=COLOURS[0], lw=1)
    ax.plot(expected, observed, "o", ms=3.5, color=INK, clip_on=False)
    ax.set(xscale="symlog", yscale="symlog", xlim=(0, top), ylim=(0, top))
    ax.set(xlabel="Fit", ylabel="Data")


def _detections(rows: Rows, ax: Axes) -> None:
    columns = ("start", "end", "expected", "low", "high")
    times = np.reshape(positions([row[c] for c in columns for row in rows], ax.xaxis), (5, -1))
    order = np.argsort(times[1])
    (start, end, median, low, high), y = times[:, order], np.arange(len(rows))
    last = np.nanmax(times) if np.isfinite(times).any() else 1
    ax.hlines(y, low, np.nan_to_num(high, nan=last), color=COLOURS[0], alpha=0.25, lw=6)
    ax.plot(median, y, "|", ms=9, mew=2, color=COLOURS[0], label="fit, and 95% range")
    ax.hlines(y, start, end, color=INK, lw=1)
    ax.plot(end, y, "o", ms=4, color=INK, label="data")
    if (never := np.isnan(end)).any():
        ax.plot(np.full(never.sum(), last), y[never], ">", color=INK, label="not detected")
    names = [literal(rows[row]["place"], 20) for row in order]
    every = len(rows) // _MOST_PLACES + 1
    ax.set_yticks(y[::every], names[::every], size="small" if len(rows) < 20 else "xx-small")
    ax.set_ylim(len(rows) - 0.5, -0.5 - 0.2 * len(rows))  # with room for the legend
