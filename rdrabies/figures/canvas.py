"""The parts of a map: land, coast, scale bar and colour bar. Axes are km from the south-west."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from ..arrays import Floats
from ..space.grid import Grid
from .style import INK, LAND, literal

_THINNEST = 5
"""A domain longer than this many times its width is stretched, or it would be a hair."""


def draw_cells(ax: Axes, grid: Grid, values: NDArray, **style: Any) -> AxesImage:
    rows, columns = grid.plane_shape
    extent = (0.0, columns * grid.cell, 0.0, rows * grid.cell)
    aspect = "equal" if _to_scale(grid) else "auto"
    style = {"interpolation": "nearest", "interpolation_stage": "data", **style}
    return ax.imshow(values, extent=extent, origin="upper", aspect=aspect, **style)  # type: ignore[arg-type]


def draw_land(ax: Axes, grid: Grid) -> None:
    draw_cells(ax, grid, np.where(grid.land, np.float32(1), np.nan), cmap=ListedColormap([LAND]))
    ax.plot(*_coast(grid), color=INK, lw=0.6, solid_capstyle="projecting", zorder=3, clip_on=False)
    if grid.crs_wkt and _to_scale(grid):
        ax.set_axis_off()
        _scale_bar(ax, grid)
    else:
        ax.set(xlabel="x (km)", ylabel="y (km)")


def colour_bar(ax: Axes, mappable: ScalarMappable, label: str, **options: Any) -> Colorbar:
    """As high as the map itself, whatever its shape."""
    bar = ax.figure.colorbar(mappable, cax=ax.inset_axes((1.03, 0, 0.035, 1)), **options)
    bar.set_label(literal(label, 44))
    return bar


def _to_scale(grid: Grid) -> bool:
    return max(grid.plane_shape) <= _THINNEST * min(grid.plane_shape)


def _coast(grid: Grid) -> tuple[Floats, Floats]:
    """The faces between land and water, as one line broken by NaN."""
    land = np.pad(grid.land[::-1], 1)
    row, column = np.nonzero(land[1:-1, 1:] != land[1:-1, :-1])
    upright = (column, column, row, row + 1)
    row, column = np.nonzero(land[1:, 1:-1] != land[:-1, 1:-1])
    x0, x1, y0, y1 = grid.cell * np.hstack([upright, (column, column + 1, row, row)])
    gap = np.full(len(x0), np.nan)
    return np.column_stack([x0, x1, gap]).ravel(), np.column_stack([y0, y1, gap]).ravel()


def _scale_bar(ax: Axes, grid: Grid) -> None:
    """In the south-west corner, or under the map if there is land in that corner."""
    rows, columns = grid.plane_shape
    width, height = columns * grid.cell, rows * grid.cell
    decade = 10.0 ** math.floor(math.log10(width / 4))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= width / 4 * (1 + 1e-9))
    crowded = grid.land[-math.ceil(rows / 6) :, : math.ceil(columns / 3)].any()
    x, y = 0.02 * width, (-0.1 if crowded else 0.04) * height
    ax.plot([x, x + length], [y, y], color=INK, lw=2.5, solid_capstyle="butt", clip_on=False)
    place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": "small"}
    ax.annotate(f"{length:g} km", (x + length / 2, y), (0, 4), color=INK, **place)
    ax.set(xlim=(0, width), ylim=(min(0, y - 0.02 * height), height))
