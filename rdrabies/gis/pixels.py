"""Laying a raster's pixels over a grid exactly, whatever its CRS, size and orientation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..space.grid import Grid
from .overlap import edge_overlap
from .projection import map_crs

if TYPE_CHECKING:
    from .raster import Raster

_BATCH = 100_000


def pixel_overlaps(
    raster: "Raster", pixels: Ints, grid: Grid
) -> Iterator[tuple[Ints, sparse.csr_array, Floats, Floats]]:
    """In batches: pixels, the share of each cell of the box they cover, their areas and centres.

    Pixels are positions in the flattened raster. Areas are in cells, and centres in the grid's CRS.
    """
    crs, side = map_crs(grid), 1000 * grid.cell
    for start in range(0, len(pixels), _BATCH):
        batch = pixels[start : start + _BATCH]
        corners = _corners(raster, batch, crs)
        drawable = np.isfinite(corners).all(axis=(1, 2))
        batch, corners = batch[drawable], corners[drawable]
        one, other = corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]
        area = (one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / (2 * side**2)
        corners[area < 0] = corners[area < 0, ::-1]
        starts, ends = corners.reshape(-1, 2), np.roll(corners, -1, axis=1).reshape(-1, 2)
        shares = edge_overlap(starts, ends, np.arange(len(batch)).repeat(4), len(batch), grid)
        yield batch, shares, np.abs(area), corners.mean(axis=1)


def _corners(raster: "Raster", pixels: Ints, crs: str) -> Floats:
    """(pixels, 4, 2), in order round each pixel. A shared corner is projected once."""
    stride = raster.values.shape[1] + 1
    first = pixels + pixels // (stride - 1)
    nodes = first[:, None] + np.array([0, 1, stride + 1, stride])
    distinct, slot = np.unique(nodes, return_inverse=True)
    row, column = np.divmod(distinct, stride)
    return np.column_stack(raster.locate(column, row, crs))[slot.reshape(-1, 4)]
