"""Position against time, in which a front is a sloping edge."""

import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError
from ..results.quantities import (
    Quantity,
    Source,
    as_result,
    each_frame,
    infected,
    quantity,
    spread_frames,
)
from ..results.result import Result
from .canvas import colour_bar
from .maps import colour_scale, overflow, visible
from .style import DENSITY_COLOURS, axes_or_new, clock, time_axis

_MOST_FRAMES, _MOST_COLUMNS = 300, 1200


def plot_spacetime(
    result: Source, variable: str | None = None, *, log: bool = False, ax: Axes | None = None
) -> Axes:
    """A density, by default of the infected, over x and time. A map is averaged over y."""
    result = as_result(result)
    if not result._grid.ndim:
        raise InputError("this run is well mixed, so it has no space. Plot its course instead.")
    shown = changing(result, variable)
    return draw_spacetime(axes_or_new(ax), result, shown, log)


def changing(result: Result, variable: str | None) -> Quantity:
    shown = infected(result) if variable is None else quantity(result, variable)
    if not shown.timed:
        raise InputError(f'"{variable}" does not change with time. Name a compartment.')
    return shown


def draw_spacetime(ax: Axes, result: Result, shown: Quantity, log: bool = False) -> Axes:
    grid, frames = result._grid, spread_frames(result, _MOST_FRAMES)
    columns = grid.plane_shape[1]
    starts = np.arange(0, columns, -(-columns // _MOST_COLUMNS))
    land = np.add.reduceat(grid.land.reshape(grid.plane_shape).sum(axis=0), starts)
    sums = [
        np.add.reduceat(np.nansum(frame.reshape(grid.plane_shape), axis=0), starts)
        for frame in each_frame(result, shown, frames)
    ]
    values = np.array(sums) / np.where(land, land, np.nan)
    times = clock(result, result._days[frames])
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    norm = colour_scale(values, log, None)
    x = grid.cell * np.append(starts, columns)
    mesh = ax.pcolormesh(
        x, edges, visible(values, norm), cmap=DENSITY_COLOURS, norm=norm, rasterized=True
    )
    label = shown.label + (", mean over y" if grid.ndim == 2 else "")
    colour_bar(ax, mesh, label, extend=overflow(values, norm))
    ax.set(xlabel="x (km)", ylabel=time_axis(result, ax.yaxis))
    return ax
