"""Maps of a result, and the space-time picture of a line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import NDArray

from ..errors import InputError
from ..results.quantities import Quantity, Source, Time, as_result, frame_at, quantity
from ..results.result import Result
from ..results.summary import when
from .canvas import colour_bar, draw_cells, draw_land
from .style import (
    DENSITY_COLOURS,
    TIME_COLOURS,
    axes_or_new,
    clock,
    dated,
    literal,
    note,
    time_axis,
)

_R0_REACH = 5.0
_DECADES = 4
"""How far below the highest value a logarithmic scale reaches."""


def plot_map(
    result: Source,
    variable: str = "arrival_time",
    time: Time | None = None,
    *,
    log: bool = False,
    limits: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map with its coast, scale bar and units. `time` is the end by default.

    `limits` fixes the ends of the colour scale, so that several maps can share it. For
    "arrival_time" and "peak_time" they are days from the start.
    """
    result = as_result(result)
    require_map(result)
    shown = quantity(result, variable)
    if time is not None and not shown.timed:
        raise InputError(f'"{variable}" is one map for the whole run. Leave out the time.')
    frame = frame_at(result, time)
    return draw_map(axes_or_new(ax), result, shown, frame, log, limits)


def require_map(result: Result) -> None:
    if result._grid.ndim < 2:
        kind, other = ("on a line", "spacetime") if result._grid.ndim else ("well mixed", "course")
        raise InputError(f"this run is {kind}, so it has no map. Plot its {other} instead.")


def draw_map(
    ax: Axes,
    result: Result,
    shown: Quantity,
    frame: int,
    log: bool = False,
    limits: tuple[float, float] | None = None,
) -> Axes:
    grid, values = result._grid, shown.read(frame)
    draw_land(ax, grid)
    if shown.units == "day":
        _draw_times(ax, result, shown, values, log, limits)
    elif shown.name == "local_R0" and limits is None and not log:
        # What matters is the side of 1, so the scale turns there.
        norm: Normalize = LogNorm(1 / _R0_REACH, _R0_REACH)
        image = draw_cells(ax, grid, visible(values, norm), cmap="RdBu_r", norm=norm)
        bar = colour_bar(ax, image, shown.label, extend=overflow(values, norm))
        bar.minorticks_off()
        bar.set_ticks([0.25, 0.5, 1, 2, 4], labels=["0.25", "0.5", "1", "2", "4"])
    else:
        norm = colour_scale(values, log, limits)
        image = draw_cells(ax, grid, visible(values, norm), cmap=DENSITY_COLOURS, norm=norm)
        colour_bar(ax, image, shown.label, extend=overflow(values, norm))
    if shown.timed:
        ax.set_title(literal(moment(result, frame)), loc="left", size="medium")
    return ax


def moment(result: Result, frame: int) -> str:
    return when(result, result.times[frame]).capitalize()


def _draw_times(
    ax: Axes, result: Result, shown: Quantity, days: NDArray, log: bool, limits: Any
) -> None:
    if log:
        raise InputError(f'"{shown.name}" is a time, and has no logarithmic scale. Leave out log.')
    if not np.isfinite(days).any():
        note(ax, "Rabies arrives nowhere")
        return
    scale = colour_scale(days, False, limits)
    if dated(result) and limits is None:
        scale.vmax = max(scale.vmax or 0, 4)  # Ticks less than a day apart would repeat a date.
    low, high = clock(result, np.array([scale.vmin, scale.vmax]))
    image = draw_cells(
        ax, result._grid, clock(result, days), cmap=TIME_COLOURS, vmin=low, vmax=high
    )
    bar = colour_bar(ax, image, "", extend=overflow(days, scale))
    label = time_axis(result, bar.ax.yaxis, "Peak" if "peak" in shown.name else "Arrival")
    unreached = np.isnan(days[result._grid.land]).any()
    bar.set_label(label + ("; grey: not reached" if unreached else ""))


def colour_scale(values: NDArray, log: bool, limits: tuple[float, float] | None) -> Normalize:
    if limits is not None:
        low, high = map(float, limits)
        if not (np.isfinite([low, high]).all() and low < high and (low > 0 or not log)):
            raise InputError(
                f"the limits {low:g} and {high:g} make no scale. Give the lower one first"
                + (", and keep it above 0." if log else ".")
            )
    else:
        high = float(np.max(values, initial=0, where=np.isfinite(values))) or 1.0
        low = high / 10**_DECADES if log else 0.0
    return LogNorm(low, high) if log else Normalize(low, high)


def visible(values: NDArray, norm: Normalize) -> NDArray:
    """A logarithmic scale has no place for 0, which would be drawn as if it were missing."""
    return np.maximum(values, (norm.vmin or 0) / 2) if isinstance(norm, LogNorm) else values


def overflow(values: NDArray, norm: Normalize) -> str:
    """The ends of a colour bar that values go beyond."""
    below = bool(norm.vmin) and bool((values < norm.vmin).any())
    return ("neither", "min", "max", "both")[below + 2 * bool((values > norm.vmax).any())]
