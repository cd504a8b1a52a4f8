"""An animated GIF of a map or a line."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from PIL import Image

from ..arrays import Ints
from ..errors import InputError
from ..files.output import check_free, replacing
from ..results.quantities import Quantity, Source, as_result, each_frame, spread_frames
from ..results.result import Result
from .maps import draw_map, moment, visible
from .spacetime import changing
from .style import literal, new_figure
from .waves import draw_profile

_MOST_FRAMES = 100
_FRAME_MS, _LAST_FRAME_MS = 100, 1500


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
    ax = new_figure().add_subplot()
    # The frame with the highest value sets the scale for all.
    show = _first_drawing(ax, result, shown, int(frames[np.argmax(highest)]), log)
    first, *others = _pictures(ax, show, result, shown, frames)
    durations = [_FRAME_MS] * len(others) + [_LAST_FRAME_MS]
    with replacing(path) as scratch:
        first.save(scratch, save_all=True, append_images=others, duration=durations, loop=0)
    return path


def _pictures(
    ax: Axes, show: Callable[[NDArray], None], result: Result, shown: Quantity, frames: Ints
) -> Iterator[Image.Image]:
    """Only what changes is drawn again, and all share one palette, so that nothing flickers."""
    canvas: Any = ax.figure.canvas
    title = ax.set_title(literal(moment(result, 0)), loc="left", size="medium")
    canvas.draw()
    palette = _snapshot(canvas).quantize(method=Image.Quantize.MAXCOVERAGE)
    ax.figure.figure.set_layout_engine("none")
    moving = [*ax.images[-1:], *ax.lines, title]
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(ax.figure.bbox)
    for frame, values in zip(frames, each_frame(result, shown, frames), strict=True):
        show(values)
        title.set_text(literal(moment(result, frame)))
        canvas.restore_region(background)
        for artist in moving:
            ax.draw_artist(artist)
        yield _snapshot(canvas).quantize(palette=palette, dither=Image.Dither.NONE)


def _snapshot(canvas: Any) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _first_drawing(
    ax: Axes, result: Result, shown: Quantity, frame: int, log: bool
) -> Callable[[NDArray], None]:
    """Returns what puts other values in the drawing."""
    if result._grid.ndim == 2:
        image: Any = draw_map(ax, result, shown, frame, log).images[-1]
        return lambda values: image.set_data(visible(values, image.norm))
    draw_profile(ax, result._grid.x / 1000, {"": shown.read(frame)}, log)
    ax.set_ylabel(literal(shown.label, 44))
    ax.set_ylim(ax.get_ylim())
    return ax.lines[0].set_ydata
