"""An animated GIF of a map or a line."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..errors import InputError
from ..files.output import check_free, replacing
from ..results.quantities import Quantity, Source, as_result, each_frame, spread_frames
from ..results.result import Result
from .maps import draw_map, moment, visible
from .spacetime import changing
from .style import literal, new_figure
from .waves import draw_profile

_MOST_FRAMES, _DPI = 100, 100


def save_animation(
    result: Source,
    output: str | os.PathLike[str],
    variable: str | None = None,
    *,
    log: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write a GIF of a density, by default of the infected, in up to 100 frames on one scale."""
    result, path = as_result(result), Path(output)
    if path.suffix.lower() != ".gif":
        raise InputError(f"{path}: an animation is a GIF. End its name in .gif.")
    if not result._grid.ndim:
        raise InputError("this run is well mixed, so nothing moves in it. Plot its course instead.")
    check_free([path], overwrite, inputs=[result.path])
    shown, frames = changing(result, variable), spread_frames(result, _MOST_FRAMES)
    highest = [float(np.nanmax(values)) for values in each_frame(result, shown, frames)]
    figure = new_figure()
    ax = figure.add_subplot()
    # The frame with the highest value sets the scale for all.
    show = _first_drawing(ax, result, shown, int(frames[np.argmax(highest)]), log)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    writer = PillowWriter(fps=10)
    with replacing(path) as scratch, writer.saving(figure, scratch, _DPI):
        for frame, values in zip(frames, each_frame(result, shown, frames), strict=True):
            show(values)
            ax.set_title(literal(moment(result, frame)), loc="left", size="medium")
            writer.grab_frame()
    return path


def _first_drawing(
    ax: Axes, result: Result, shown: Quantity, frame: int, log: bool
) -> Callable[[NDArray], None]:
    """Returns what puts other values in the drawing."""
    if result._grid.ndim == 2:
        image = draw_map(ax, result, shown, frame, log).images[-1]
        return lambda values: image.set_data(visible(values, image.norm))
    draw_profile(ax, result._grid.x / 1000, {"": shown.read(frame)}, log)
    ax.set_ylabel(literal(shown.label, 44))
    ax.set_title(literal(moment(result, frame)), loc="left", size="medium")
    ax.set_ylim(ax.get_ylim())
    return ax.lines[0].set_ydata
