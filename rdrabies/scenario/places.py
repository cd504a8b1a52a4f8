"""Points and lines that a scenario gives by their coordinates, or from a file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, warn
from ..space.grid import Grid
from .context import Context
from .problem import Area

OFFSHORE = 5.0
"""km from land within which a point is taken to be misplaced, not elsewhere."""


def position(entry: Mapping[str, Any], context: Context) -> float:
    """The x of `at` on a line."""
    if not isinstance(entry.get("at"), float):
        raise InputError("on a line, a place is one number of km: at = 10.")
    return entry["at"]


def kilometres(entry: Mapping[str, Any], context: Context) -> Floats:
    """(points, 2): `at` or `lonlat`, in km from the south-west corner."""
    key = "at" if "at" in entry else "lonlat"
    if isinstance(entry[key], float):
        raise InputError(f"on a plane, a place is two numbers: {key} = [east, north].")
    points = np.array(entry[key], ndmin=2)
    if key == "at":
        return points
    context.domain.on_map()
    from ..gis.projection import lonlat_to_km

    if np.abs(points[:, 1]).max() > 90 or np.abs(points[:, 0]).max() > 360:
        raise InputError(
            f"lonlat = {points[0].tolist()} is not [longitude, latitude] in degrees. "
            "Are they swapped?"
        )
    moved = np.column_stack(lonlat_to_km(context.grid, *points.T))
    return np.nan_to_num(moved, nan=2e4, posinf=2e4, neginf=-2e4)


def point(entry: Mapping[str, Any], context: Context) -> Floats:
    points = kilometres(entry, context)
    if len(points) > 1:
        raise InputError("expected one point, but found a line. Give [east, north].")
    return points[0]


def lines(entry: Mapping[str, Any], context: Context) -> Any:
    """The lines of an entry as one geometry, in the grid's CRS. `at = x` runs south to north."""
    import shapely

    grid = context.grid
    if "lines" in entry:
        return shapely.union_all(context.layer(entry, "lines").geometries)
    if isinstance(x := entry.get("at"), float):
        points = np.array([[x, -grid.cell], [x, (grid.shape[0] + 1) * grid.cell]])
    else:
        points = kilometres(entry, context)
    if not np.ptp(points, axis=0).any():
        raise InputError("a line needs two different points or more: [[0, 10], [50, 20]].")
    return shapely.LineString(1000 * points + [grid.west, grid.south])


def point_area(entry: Mapping[str, Any], context: Context) -> Area:
    """The cell that holds a point. On a face or a corner, the cells there share it equally."""
    grid = context.grid
    x, y = point(entry, context) if grid.ndim == 2 else (position(entry, context), grid.cell / 2)
    rows, columns = grid.plane_shape
    held = [
        row * columns + column
        for row in _holding(rows - y / grid.cell, rows, grid)
        for column in _holding(x / grid.cell, columns, grid)
    ]
    cells = np.searchsorted(grid.indices, sorted({cell for cell in held if grid.land.flat[cell]}))
    if not len(cells):
        cells = np.array([_nearest_land(entry, x, y, context)])
    return Area(cells, np.ones(len(cells)))


def _holding(position: float, count: int, grid: Grid) -> set[int]:
    if not -1e-9 <= position <= count + 1e-9:
        return set()
    sides = {math.floor(position + nudge) for nudge in (-2e-9, 2e-9)}
    if grid.edges == "periodic":
        return {side % count for side in sides}
    return {side for side in sides if 0 <= side < count}


def _nearest_land(entry: Mapping[str, Any], x: float, y: float, context: Context) -> int:
    grid = context.grid
    key = "at" if "at" in entry else "lonlat"
    given = f"{key} = {entry[key]}"
    if context.domain.site is None:
        extent = " by ".join(f"{n * grid.cell:g}" for n in reversed(grid.shape))
        raise InputError(
            f"{given} is outside the domain of {extent} km. Count from the south-west corner."
        )
    east, north = grid.centres()
    distances = np.hypot(east - x, north - y)
    nearest = int(distances.argmin())
    if distances[nearest] > OFFSHORE + grid.cell:
        advice = "It counts km from the south-west corner."
        if key == "lonlat":
            advice = "Check the signs, and that longitude and latitude are not swapped."
        raise InputError(f"{given} is {distances[nearest]:,.0f} km from land. {advice}")
    warn(f"{given} is not in a land cell, and is moved {distances[nearest]:.2g} km to the nearest.")
    return nearest
