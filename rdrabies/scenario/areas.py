"""From `where` to the share of each cell that it covers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from .context import Context
from .fields import Values, check_density, resolve_field
from .places import lines, point, position
from .problem import Area

_ARC = 64
"""Segments in a quarter of a circle: its area is then right to 1e-4."""


def resolve_area(where: Any, context: Context, known: Values) -> Area:
    """It has no cells if `where` misses the land."""
    grid = context.grid
    if grid.ndim == 0:
        raise InputError("a well-mixed run has no places. Add a [domain], or remove this.")
    if not isinstance(where, dict) or "array" in where:
        shares = np.broadcast_to(resolve_field(where, context, known, False), grid.size)
        check_density(shares, grid)
        if shares.max() > 1:
            raise InputError(f"it reaches {shares.max():g}. Give each cell a share from 0 to 1.")
        return _area(shares)
    cover = _stretch if grid.ndim == 1 else _shape
    return context.cached("area", where, lambda: cover(where, context))


def _area(shares: Floats, cells: Ints | None = None) -> Area:
    kept = np.flatnonzero(shares > 1e-9)
    shares = np.where(shares[kept] > 1 - 1e-9, 1.0, shares[kept])
    return Area(kept if cells is None else cells[kept], shares)


def _stretch(where: Mapping[str, Any], context: Context) -> Area:
    grid, centre = context.grid, position(where, context)
    half = where.get("radius") or where["width"] / 2
    faces = grid.cell * np.arange(grid.size + 1)
    turns = (-faces[-1], 0, faces[-1]) if grid.edges == "periodic" else (0,)
    covered = [np.diff(np.clip(faces + turn, centre - half, centre + half)) for turn in turns]
    return _area(np.sum(covered, axis=0) / grid.cell)


def _shape(where: Mapping[str, Any], context: Context) -> Area:
    import shapely

    from ..gis.overlap import box_overlap

    grid, site = context.grid, context.domain.site
    if "polygons" in where:
        shape = shapely.union_all(context.layer(where, "polygons").geometries)
    elif "radius" in where:
        centre = 1000 * point(where, context) + [grid.west, grid.south]
        shape = shapely.Point(centre).buffer(1000 * min(where["radius"], 1e5), quad_segs=_ARC)
    else:
        shape = lines(where, context).buffer(500 * min(where["width"], 1e5), quad_segs=_ARC)
    if grid.edges == "periodic":
        size = np.array(grid.bounds[2:])
        turns = [size * [i, j] for i in (-1, 0, 1) for j in (-1, 0, 1)]
        shape = shapely.union_all([shapely.transform(shape, turn.__add__) for turn in turns])
    coast = site.boundary if site else None
    if coast is not None and not coast.covers(shape):
        shape &= coast
    covered = box_overlap([shape], grid)
    on_land = grid.land.ravel()[covered.indices]
    places, shares = covered.indices[on_land], covered.data[on_land]
    if site and coast is not None:  # The animals of a coastal cell live on its land.
        shares = shares / site.cover[places]
    return _area(shares, np.searchsorted(grid.indices, places))
