"""The exact area that polygons share with the cells of a grid.

By Green's theorem, a piece of outline inside one cell adds the trapezium between itself and the
cell's east side to that cell, and its whole height to every cell further east in the row. So the
cost follows the length of the outlines, and no polygon is ever clipped.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from ..arrays import Floats, Ints
from ..space.grid import Grid

_NOISE = 1e-10
"""A share of a cell below this is round-off."""


def overlap(polygons: Sequence[Any] | np.ndarray, grid: Grid) -> sparse.csr_array:
    """(polygons, land cells): the km² in common. The polygons are valid and in the grid's CRS."""
    return box_overlap(polygons, grid)[:, grid.indices] * grid.cell**2


def box_overlap(polygons: Sequence[Any] | np.ndarray, grid: Grid) -> sparse.csr_array:
    """(polygons, all cells of the box): the share of each cell that each polygon covers."""
    parts, owner = simple_parts(polygons, "Polygon")
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[:-1] == ring[1:]
    owners = owner[part[ring[:-1][joined]]]
    return edge_overlap(points[:-1][joined], points[1:][joined], owners, len(polygons), grid)


def simple_parts(geometries: Sequence[Any] | np.ndarray, kind: str) -> tuple[np.ndarray, Ints]:
    """The single geometries of one kind, and the position of the geometry that each is from."""
    parts = np.asarray(geometries, dtype=object)
    owner = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    wanted = shapely.get_type_id(parts) == shapely.GeometryType[kind.upper()]
    wanted &= ~shapely.is_empty(parts)
    return parts[wanted], owner[wanted]


def edge_overlap(
    starts: Floats, ends: Floats, owners: Ints, count: int, grid: Grid
) -> sparse.csr_array:
    """`box_overlap` of `count` polygons given by their edges, which run anticlockwise."""
    rows, columns = grid.plane_shape
    corner, side = np.array([grid.west, grid.bounds[3]]), 1000.0 * grid.cell * np.array([1, -1])
    a, b = (starts - corner) / side, (ends - corner) / side  # (column, row), with fractions
    for axis, last in ((1, rows), (0, columns)):
        a, b, source = _cut(a, b, axis, last)
        kept = (a[:, 1] != b[:, 1]) & (np.abs(a[:, 1] + b[:, 1] - rows) < rows)
        a, b, owners = a[kept], b[kept], owners[source][kept]

    # What lies west of the box counts as on its west side; east of it, in a spare column.
    middle = np.clip((a[:, 0] + b[:, 0]) / 2, 0, columns)
    column, row = middle.astype(np.intp), ((a[:, 1] + b[:, 1]) / 2).astype(np.intp)
    height = b[:, 1] - a[:, 1]
    keys, slot = np.unique((owners * rows + row) * (columns + 1) + column, return_inverse=True)
    if not len(keys):
        return sparse.csr_array((count, rows * columns))
    rise = np.bincount(slot, height)
    beyond = np.cumsum(rise)  # Each row of each polygon sums to 0, so one running sum serves all.
    within = beyond - np.bincount(slot, height * (middle - column))

    line = keys // (columns + 1)
    filled = (line[1:] == line[:-1]) & (beyond[:-1] > _NOISE)
    run, step = spans(np.where(filled, np.diff(keys) - 1, 0))
    keys = np.concatenate([keys, keys[run] + 1 + step])
    shares = np.concatenate([within, beyond[run]])
    line, column = np.divmod(keys, columns + 1)
    kept = (shares > _NOISE) & (column < columns)
    owner, row = np.divmod(line[kept], rows)
    places = (owner, row * columns + column[kept])
    return sparse.csr_array((shares[kept], places), shape=(count, rows * columns))


def spans(lengths: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, j) with 0 <= j < lengths[i]."""
    index = np.repeat(np.arange(len(lengths)), lengths)
    return index, np.arange(len(index)) - (np.cumsum(lengths) - lengths)[index]


def _cut(a: Floats, b: Floats, axis: int, last: int) -> tuple[Floats, Floats, Ints]:
    """Cut edges where `axis` is a whole number from 0 to `last`. Also gives each piece's edge."""
    low, high = np.minimum(a[:, axis], b[:, axis]), np.maximum(a[:, axis], b[:, axis])
    first = np.clip(np.floor(low) + 1, 0, last + 1)
    final = np.clip(np.ceil(high) - 1, -1, last)
    cuts = np.maximum(final - first + 1, 0).astype(np.intp)
    edge, step = spans(cuts + 1)
    starts, ends = a[edge], b[edge]
    inner = np.flatnonzero(step < cuts[edge])
    e, step = edge[inner], step[inner]
    level = np.where(b[e, axis] > a[e, axis], first[e] + step, final[e] - step)
    points = a[e] + (b[e] - a[e]) * ((level - a[e, axis]) / (b[e, axis] - a[e, axis]))[:, None]
    points[:, axis] = level
    ends[inner] = starts[inner + 1] = points
    return starts, ends, edge
