"""From [[barrier]] to the share of the flux that crosses each face.

A barrier of permeability p is a strip 1 km wide in which D is multiplied by p. It adds the
resistance (1 km)(1 - p) / (p h |n.e|), in units of an open face's, to each face whose segment from
centre to centre it crosses; n is the barrier's normal, e the face's and h the cell. The factor
|n.e| makes up for a slanting line's crossing more faces than its length.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located, warn
from ..space.grid import Faces, Grid
from .context import Context
from .places import lines, position

WIDTH = 1.0
"""km."""
_NUDGE = np.array([1.0e-7, 0.618e-7])
"""Cells by which lines are shifted, so that none passes exactly through a centre."""


def resolve_barriers(entries: Sequence[Mapping[str, Any]], context: Context) -> Faces | None:
    if not entries:
        return None
    resistance = np.zeros((2, *context.grid.plane_shape))
    for number, entry in enumerate(entries, 1):
        with located(f"[[barrier]] {number}"):
            crossings = _cached_crossings(entry, context)
        p, crossed = entry["permeability"], crossings > 0
        added = WIDTH * (1 - p) / p / context.grid.cell if p else np.inf
        resistance[crossed] += added * crossings[crossed]
    return Faces(*1 / (1 + resistance))


def _cached_crossings(entry: Mapping[str, Any], context: Context) -> Floats:
    place = {key: value for key, value in entry.items() if key not in ("permeability", "name")}
    return context.cached("barrier", place, lambda: _crossings(place, context))


def _crossings(place: Mapping[str, Any], context: Context) -> Floats:
    """(east and south faces, rows, columns): the sum of 1 / |n.e| over the crossings."""
    grid = context.grid
    if grid.ndim == 0:
        raise InputError("a well-mixed run has no places. Add a [domain], or remove the barrier.")
    if grid.ndim == 1:
        x = position(place, context) / grid.cell
        starts, ends = np.array([[x, 0.0]]), np.array([[x, 1.0]])
    else:
        starts, ends = _segments(lines(place, context), context)
    starts, ends = starts - 0.5 + _NUDGE, ends - 0.5 + _NUDGE
    land, wraps = grid.land.reshape(grid.plane_shape), grid.edges == "periodic"
    east = _east_faces(starts, ends, land, wraps)
    south = _east_faces(starts[:, ::-1], ends[:, ::-1], land.T, wraps).T
    if not (east.any() or south.any()):
        raise InputError(
            "it passes between no two land cells. Check its place, or use a smaller cell."
        )
    return np.array([east, south])


def _east_faces(starts: Floats, ends: Floats, land: np.ndarray, wraps: bool) -> Floats:
    """Segments are in (column, row), with the centres of cells at whole numbers."""
    rows, columns = land.shape
    low, high = np.clip(np.ceil(np.sort([starts[:, 1], ends[:, 1]], axis=0)), 0, rows).astype(int)
    segment = np.repeat(np.arange(len(low)), high - low)
    row = np.arange(len(segment)) + (high - np.cumsum(high - low))[segment]
    step = (ends - starts)[segment]
    x = starts[segment, 0] + (row - starts[segment, 1]) * step[:, 0] / step[:, 1]
    inside = (x >= -1) & (x < columns) if wraps else (x >= 0) & (x < columns - 1)
    sums = np.zeros(land.shape)
    slant = np.hypot(*step.T) / np.abs(step[:, 1])
    np.add.at(sums, (row[inside], np.floor(x[inside]).astype(int) % columns), slant[inside])
    return sums * (land & np.roll(land, -1, axis=1))


def _segments(geometry: Any, context: Context) -> tuple[Floats, Floats]:
    """The ends of each segment, in cells from the north-west corner."""
    import shapely

    from ..gis.overlap import simple_parts

    grid = context.grid
    parts, _ = simple_parts([geometry], "LineString")
    points, part = shapely.get_coordinates(parts, return_index=True)
    joined = part[:-1] == part[1:]
    starts, ends = _in_cells(points[:-1][joined], grid), _in_cells(points[1:][joined], grid)
    if context.domain.site and len(parts):
        mouths, seas = _mouths(shapely.multilinestrings(parts), context)
        starts, ends = np.vstack([starts, mouths]), np.vstack([ends, seas])
    return starts, ends


def _in_cells(points: Floats, grid: Grid) -> Floats:
    return (points - [grid.west, grid.bounds[3]]) / (1000 * grid.cell) * [1, -1]


def _mouths(network: Any, context: Context) -> tuple[Floats, Floats]:
    """Segments that carry the free ends at the coast on into the nearest water cell.

    Otherwise animals would walk round a river's mouth, through a cell that is partly sea.
    """
    import shapely
    from scipy.spatial import KDTree

    from ..gis.site import COAST_TOLERANCE

    grid, outline = context.grid, context.domain.on_map().outline
    tips = shapely.get_parts(shapely.boundary(network))
    ends = _in_cells(shapely.get_coordinates(tips), grid)
    land = np.pad(grid.land, 1)
    column, row = np.clip(ends + 1, 0, np.array(land.shape[::-1]) - 1).astype(int).T
    tips, ends = tips[land[row, column]], ends[land[row, column]]
    gaps = shapely.distance(tips, shapely.boundary(outline)) * shapely.contains(outline, tips)
    closed = gaps <= max(COAST_TOLERANCE, 1000 * grid.cell)
    if (short := ~closed & (gaps < 2000)).any():
        warn(
            f"a barrier ends {gaps[short].min() / 1000:.2g} km short of the edge of the domain, "
            "so animals can go round it."
        )
    if not closed.any():
        return np.empty((0, 2)), np.empty((0, 2))
    beside = sum(np.roll(land, shift, axis) for shift in (-1, 1) for axis in (0, 1))
    water = np.argwhere(~land & (beside > 0))[:, ::-1] - 0.5
    return ends[closed], water[KDTree(water).query(ends[closed])[1]]
