"""The outcomes of a sweep against what was varied, and its maps of arrival."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Floats
from ..space.grid import Grid
from .canvas import colour_bar, draw_cells, draw_land
from .panels import panels, positions
from .style import COLOURS, DENSITY_COLOURS, TIME_COLOURS, finish_chart, literal, stroke

_MOST_KEYS, _MOST_OUTCOMES = 6, 12


def sweep_figure(inputs: Mapping[str, Sequence[Any]], outcomes: Mapping[str, Floats]) -> Figure:
    """Outcomes that never change are left out. A grid of two keys is drawn as families of lines."""
    varied = {key: cells for key, cells in inputs.items() if len(set(cells)) > 1}
    count = len(next(iter(outcomes.values())))
    keys = dict(list((varied or {"member": range(count)}).items())[:_MOST_KEYS])
    changing = {n: v for n, v in outcomes.items() if len(np.unique(v[np.isfinite(v)])) > 1}
    shown = list((changing or outcomes).items())[:_MOST_OUTCOMES]
    family, groups = "", np.zeros(count, dtype=object)
    if len(keys) == 2:
        fewest = min(reversed(keys), key=lambda key: len(set(keys[key])))
        if len(set(keys[fewest])) <= min(len(COLOURS), count / 2):
            family, groups = fewest, np.array([_label(cell) for cell in keys.pop(fewest)])
    figure, axes = panels(len(shown) * len(keys), max(len(keys), 3 // len(keys)), (3.5, 2.6))
    pairs = ((outcome, key) for outcome in shown for key in keys)
    for ax, ((name, values), key) in zip(axes, pairs, strict=True):
        x, ordered = _along(ax, keys[key])
        for index, group in enumerate(dict.fromkeys(groups)):
            own = np.flatnonzero(groups == group)
            own, style = own[np.argsort(x[own])], stroke(index)
            if len(keys) > 1 or not ordered or len(set(x[own])) < len(own):
                style["ls"] = "none"
            ax.plot(x[own], values[own], marker="o", ms=3, label=str(group), **style)
        if never := int(np.isinf(values).sum()):
            ax.set_title(f"never, in {never} of {count}", loc="right", size="small")
        ax.set(xlabel=literal(key, 34), ylabel=literal(name, 26))
        ax.spines[["top", "right"]].set_visible(False)
    if family:
        axes[0].legend(title=literal(family, 24), fontsize="small", frameon=False)
    return figure


def _label(cell: Any) -> str:
    return literal(f"{cell:.4g}" if isinstance(cell, float) else str(cell), 18)


def _along(ax: Axes, cells: Sequence[Any]) -> tuple[Floats, bool]:
    """Positions on the x axis, and whether they are on a scale."""
    for kind in (int | float, datetime.date):
        if all(isinstance(cell, kind) for cell in cells):
            x = np.array(positions(cells, ax.xaxis), dtype=float)
            if x.min() > 0 and x.max() > 20 * x.min() and np.median(x) < x.max() / 4:
                ax.set_xscale("log")
            elif kind is not datetime.date:
                ax.locator_params(axis="x", nbins=4)
            return x, True
    order = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
    labels = list(map(_label, order))
    every = len(order) // 12 + 1
    ax.set_xticks(range(0, len(order), every), labels[::every], rotation=30, ha="right")
    return np.array([order[cell] for cell in cells], dtype=float), False


def arrival_figure(grid: Grid, days: Mapping[str, Floats], shares: Mapping[str, Floats]) -> Figure:
    """Quantiles of arrival on one scale, then probabilities."""
    latest = max((np.nanmax(values, initial=0) for values in days.values()), default=0) or 1
    kinds = [(days, "Days from the start", TIME_COLOURS, latest)] * bool(days)
    kinds.append((shares, "Probability of arrival", DENSITY_COLOURS, 1))
    if grid.ndim == 1:
        figure, axes = panels(len(kinds), 2, (5, 3.4))
        for ax, (curves, label, *_) in zip(axes, kinds, strict=True):
            for index, (name, values) in enumerate(curves.items()):
                ax.plot(grid.centres()[0], values, label=name, **stroke(index))
            finish_chart(ax).set(xlabel="x (km)", ylabel=label)
        return figure
    figure, axes = panels(len(days) + len(shares), 3, (4.8, 3.2))
    maps: Any = ((*item, *rest) for named, *rest in kinds for item in named.items())
    for ax, (name, values, label, colours, top) in zip(axes, maps, strict=True):
        draw_land(ax, grid)
        colour_bar(ax, draw_cells(ax, grid, values, cmap=colours, vmin=0, vmax=top), label)
        ax.set_title(name + ("; grey: not reached" if name in days else ""), size="medium")
    return figure
