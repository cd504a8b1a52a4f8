"""A grid together with the true edge of its domain, and building one from GIS data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..arrays import Floats
from ..errors import InputError, warn
from ..space.grid import Grid
from .overlap import box_overlap, simple_parts
from .pixels import pixel_overlaps
from .projection import grid_crs, parse_crs

if TYPE_CHECKING:
    from .raster import Raster
    from .vector import Layer

COAST_TOLERANCE = 250.0
"""Metres by which two files may disagree about the same coast."""

CellChoice = Callable[[float, float, float | None], float]
"""Gives the cell, from the domain's width and height and its own cell if any, all in km."""


@dataclass(frozen=True, eq=False)
class Site:
    grid: Grid
    cover: Floats
    """The share of each cell of the flattened box that is in the domain, land or not."""
    boundary: Any = None
    """The domain as a polygon, if it was given as one."""

    @cached_property
    def outline(self) -> Any:
        """The boundary, or else the outline of the cells that reach into the domain."""
        if self.boundary is not None:
            return self.boundary
        grid, side = self.grid, 1000 * self.grid.cell
        inside = np.pad(self.cover.reshape(grid.shape) > 0, ((0, 0), (1, 1)))
        row, column = np.nonzero(inside[:, 1:] != inside[:, :-1])
        x, top = grid.west + side * column, grid.bounds[3] - side * row[::2]
        bottom = grid.bounds[3] - side * (row[::2] + 1)
        return shapely.union_all(shapely.box(x[::2], bottom, x[1::2], top))


def site_from_polygons(layer: "Layer", crs: str | None, choose_cell: CellChoice) -> Site:
    """A cell is land if its centre is in a polygon."""
    x, y = shapely.get_coordinates(layer.geometries).T
    if not len(x):
        raise InputError("the selected features have no polygons. Select others.")
    wkt = grid_crs(x, y, layer.crs, crs)
    boundary = _dissolved(layer.to_crs(wkt).geometries)
    if boundary.is_empty:
        raise InputError("it cannot be drawn on one flat map. Select a smaller region.")
    shapely.prepare(boundary)
    box = _box(boundary.bounds, wkt, choose_cell, None)
    cover = box_overlap([boundary], box).toarray().ravel()
    land = cover > 1 - 1e-9
    partial = np.flatnonzero((cover > 0) & ~land)
    row, column = np.divmod(partial, box.shape[1])
    land[partial] = shapely.intersects_xy(boundary, box.x[column], box.y[row])
    return _site(box, land, cover, boundary)


def _dissolved(polygons: np.ndarray) -> Any:
    """The union, less the holes under 10 m wide that careless drawing leaves between neighbours."""
    union = shapely.union_all(polygons)
    holes = [hole for part in simple_parts([union], "Polygon")[0] for hole in part.interiors]
    slivers = [hole for hole in map(shapely.Polygon, holes) if hole.area < 5 * hole.length]
    return shapely.union_all([union, *slivers]) if slivers else union


def site_from_raster(raster: "Raster", crs: str | None, choose_cell: CellChoice) -> Site:
    """A cell is land if at least half of it has data. A fitting raster lends its own grid."""
    valid = ~np.isnan(raster.values)
    if not valid.any():
        raise InputError(f"{raster.name} holds only nodata. Check the band.")
    rows, columns = valid.shape
    column, row = np.meshgrid(np.linspace(0, columns, 13), np.linspace(0, rows, 13))
    wkt = grid_crs(*raster.locate(column.ravel(), row.ravel(), raster.crs), raster.crs, crs)
    x, y = raster.locate(column, row, wkt)
    a, b, _, d, e, _ = raster.affine
    upright = b == d == 0 and math.isclose(abs(a), abs(e), rel_tol=1e-9)
    aligned = upright and parse_crs(wkt).equals(parse_crs(raster.crs))
    own = abs(a) if aligned else float(f"{math.sqrt(math.prod(raster.sides(wkt))):.2g}")
    box = _box((x.min(), y.min(), x.max(), y.max()), wkt, choose_cell, own / 1000, not aligned)
    cover = np.zeros(box.land.size)
    for _, shares, _, _ in pixel_overlaps(raster, np.flatnonzero(valid), box):
        cover += shares.sum(axis=0)
    return _site(box, cover >= 0.5 - 1e-9, cover, None)


def _box(
    bounds: Any, wkt: str, choose_cell: CellChoice, own: float | None, snap: bool = True
) -> Grid:
    """The grid over `bounds`, all land. Snapped, its lines lie at multiples of the cell."""
    west, south, east, north = map(float, bounds)
    cell = choose_cell((east - west) / 1000, (north - south) / 1000, own)
    side = 1000 * cell
    if snap:
        west, south = (side * math.floor(edge / side + 1e-6) for edge in (west, south))
    shape = [max(1, math.ceil(length / side - 1e-6)) for length in (north - south, east - west)]
    return Grid(np.ones(shape, dtype=bool), cell, crs_wkt=wkt, west=west, south=south)


def _site(box: Grid, land: np.ndarray, cover: Floats, boundary: Any) -> Site:
    area = cover.sum() * box.cell_area
    if not land.any():
        raise InputError(
            f"no cell of {box.cell:g} km is land: the domain has only {area:.3g} km². "
            "Use a smaller cell, or check its CRS."
        )
    if abs(land.sum() / cover.sum() - 1) > 0.1:
        warn(
            f"cells of {box.cell:g} km give {land.sum() * box.cell_area:,.6g} km² of land for a "
            f"domain of {area:,.6g} km². A smaller cell would follow its edge better."
        )
    return Site(replace(box, land=land.reshape(box.shape)), cover, boundary)
