"""From polygons and rasters to the land cells: totals are conserved, and values averaged."""

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, warn
from ..space.grid import Grid
from .overlap import overlap
from .pixels import pixel_overlaps
from .projection import map_crs
from .site import COAST_TOLERANCE, Site

if TYPE_CHECKING:
    from .raster import Raster


def polygon_counts(
    polygons: np.ndarray, counts: Floats, site: Site, name: str
) -> tuple[Floats, int]:
    """The count in each land cell, and how many of those no polygon reaches.

    A polygon that crosses the boundary keeps its share inside.
    """
    outline, areas = site.outline, shapely.area(polygons)
    shapely.prepare(outline)
    inside = shapely.covers(outline, polygons).astype(float)
    crossing = (inside == 0) & (areas > 0) & shapely.intersects(outline, polygons)
    inside[crossing] = shapely.area(shapely.intersection(polygons[crossing], outline))
    inside[crossing] /= areas[crossing]
    partly = (inside < 1 - 1e-9) & (areas > 0)
    if partly.any():
        # What sticks out only slightly is the same coast, drawn differently; but where the data
        # go on beyond the domain, a polygon that is mostly outside is a neighbour.
        widened = outline.buffer(COAST_TOLERANCE, quad_segs=2)
        shapely.prepare(widened)
        close = partly & shapely.covers(widened, polygons)
        inside[close & ((inside > 0.5) | (close == partly).all())] = 1.0
    inside[inside > 1 - 1e-9] = 1.0
    kept = counts * inside
    report_outside(name, counts.sum(), kept.sum())
    places = shapely.point_on_surface(polygons[kept > 0])
    centres = np.zeros((len(polygons), 2))
    centres[kept > 0] = shapely.get_coordinates(places)
    weights = overlap(polygons, site.grid)
    return _share_out(weights, kept, centres, site.grid), int((weights.sum(axis=0) == 0).sum())


def raster_counts(raster: "Raster", per_km2: bool, site: Site) -> Floats:
    """The count in each land cell. Nodata is nobody.

    Where the data end at the edge of the domain, that is a coast, and the pixels on it are kept
    whole. Where they go on beyond it, each land cell takes just what falls on it.
    """
    grid, values = site.grid, raster.values.ravel()
    counts, total, extent = np.zeros(grid.size), 0.0, 0.0
    edges = []
    for pixels, shares, area, centres in pixel_overlaps(raster, np.flatnonzero(values > 0), grid):
        amount = values[pixels] * (area * grid.cell_area if per_km2 else 1.0)
        on_land = shares[:, grid.indices]
        share = on_land.sum(axis=1) / area
        counts += on_land.T @ (amount / area)
        total, extent = total + amount.sum(), extent + area.sum()
        edge = share < 1 - 1e-9
        touches = shares @ site.cover > 0
        edges.append((on_land[edge], (amount * (1 - share))[edge], centres[edge], touches[edge]))
    # A raster with no gap in it shows no coast: if larger than the domain, it is just cropped.
    if edges and not ((values > 0).all() and extent > 1.02 * site.cover.sum()):
        weights = sparse.vstack([edge[0] for edge in edges], format="csr")
        rest, centres, touches = (np.concatenate([edge[i] for edge in edges]) for i in (1, 2, 3))
        pixel = max(raster.sides(map_crs(grid)))
        moved = rest * _on_coast(centres, touches, pixel, site)
        counts += _share_out(weights, moved, centres, grid)
        if pixel > 1000 * grid.cell and moved.sum() > 0.1 * counts.sum():
            warn(
                f"{raster.name}: pixels on the edge of the domain are counted whole, which puts "
                f"{moved.sum() / counts.sum():.0%} of the total inside. Finer data would be safer."
            )
    if total > 0:
        report_outside(raster.name, total, counts.sum(), raster.whole)
    return counts


def _on_coast(centres: Floats, touches: Bools, pixel: float, site: Site) -> Bools:
    side, near = 1000 * site.grid.cell, touches.copy()
    if not near.all():
        domain = KDTree(_centres(site.grid, np.flatnonzero(site.cover > 0)))
        reach = side / 2 + COAST_TOLERANCE
        gap, _ = domain.query(centres[~near], p=np.inf, distance_upper_bound=reach)
        near[~near] = np.isfinite(gap)
    if near.any() and not near.all():
        reach = 1.5 * (2 * pixel + side + COAST_TOLERANCE)
        gap, _ = KDTree(centres[~near]).query(centres[near], distance_upper_bound=reach)
        near[near.copy()] = np.isinf(gap)
    return near


def _share_out(weights: sparse.csr_array, amounts: Floats, centres: Floats, grid: Grid) -> Floats:
    """Spread each amount by its row of weights; with no land under it, on the nearest."""
    sums = weights.sum(axis=1)
    counts = weights.T @ np.divide(amounts, sums, out=np.zeros(len(sums)), where=sums > 0)
    stranded = (sums == 0) & (amounts > 0)
    if stranded.any():
        _, nearest = _tree(_centres(grid, grid.indices)).query(centres[stranded])
        np.add.at(counts, nearest, amounts[stranded])
    return counts


def report_outside(name: str, total: float, kept: float, complete: bool = True) -> None:
    if total > 0 and kept <= 0:
        raise InputError(f"all that {name} counts lies outside the domain. Check its CRS.")
    if total - kept > 1e-7 * total:
        warn(
            f"{name}: {'' if complete else 'at least '}{total - kept:,.7g} of {total:,.7g} "
            f"({100 * (1 - kept / total):.3g}%) lie outside the domain and are left out."
        )


def polygon_means(
    polygons: np.ndarray, values: Floats, site: Site, missing: float | None
) -> Floats:
    """The mean by area in each land cell. What no polygon covers is `missing`, or else NaN."""
    shares = overlap(polygons, site.grid) / site.grid.cell_area
    return _means(shares.T @ values, shares.sum(axis=0), values, site, missing)


def raster_means(raster: "Raster", site: Site, missing: float | None) -> Floats:
    """The mean by area in each land cell. What has no data is `missing`, or else NaN."""
    grid, values = site.grid, raster.values.ravel()
    sums, weights = np.zeros((2, grid.land.size))
    valid = np.flatnonzero(~np.isnan(values))
    for pixels, shares, _, _ in pixel_overlaps(raster, valid, grid):
        sums += shares.T @ values[pixels]
        weights += shares.sum(axis=0)
    return _means(sums[grid.indices], weights[grid.indices], values[valid], site, missing)


def _means(
    sums: Floats, weights: Floats, values: Floats, site: Site, missing: float | None
) -> Floats:
    if not weights.any():
        return np.full(len(sums), np.nan)
    low, high = values.min(), values.max()
    if missing is not None:
        bare = site.cover[site.grid.indices] - weights
        bare[bare < 1e-9] = 0.0
        sums, weights = sums + missing * bare, weights + bare
        low, high = min(low, missing), max(high, missing)
    means = np.divide(sums, weights, out=np.full(len(sums), np.nan), where=weights > 0)
    return np.clip(means, low, high)  # Round-off must not take a mean of shares past 1.


def fill_coast(values: Floats, site: Site) -> Floats:
    """Give a gap on the edge of the domain the value next to it."""
    from scipy.ndimage import binary_dilation

    grid, gaps = site.grid, np.isnan(values)
    if gaps.all() or not gaps.any():
        return values
    width = int(np.ceil(COAST_TOLERANCE / (1000 * grid.cell)))
    shore = binary_dilation(~grid.land, np.ones((3, 3)), iterations=width, border_value=1)
    wanted = np.flatnonzero(gaps & grid.pack(shore))
    centres = _centres(grid, grid.indices)
    distance, nearest = _tree(centres[~gaps]).query(centres[wanted])
    close = distance <= 1500 * grid.cell * width
    filled = values.copy()
    filled[wanted[close]] = values[~gaps][nearest[close]]
    return filled


def _centres(grid: Grid, cells: Ints) -> Floats:
    row, column = np.divmod(cells, grid.shape[1])
    return np.column_stack([grid.x[column], grid.y[row]])


def _tree(points: Floats) -> KDTree:
    return KDTree(points, balanced_tree=False, compact_nodes=False)  # quicker to build


def report_uncovered(raster: "Raster", grid: Grid) -> None:
    """Warn of land that lies beyond the edges of a raster of counts."""
    rows, columns = raster.values.shape
    frame = shapely.segmentize(shapely.box(0, 0, columns, rows), max(rows, columns) / 50)
    column, row = shapely.get_coordinates(frame).T
    x, y = raster.locate(column, row, map_crs(grid))
    if np.isfinite([x, y]).all() and (extent := shapely.Polygon(np.c_[x, y])).is_valid:
        beyond = grid.size - overlap([extent], grid).nnz
        if beyond == grid.size:
            raise InputError(f"{raster.name} lies wholly outside the domain. Check its CRS.")
        if beyond:
            warn(
                f"{raster.name} does not reach {beyond:,} of {grid.size:,} land cells; they get 0."
            )
