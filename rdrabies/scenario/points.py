"""Counts at points, spread over the land round them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr

from ..arrays import Floats
from ..errors import InputError, warn
from ..files.table import Table
from ..space.grid import Grid
from .context import Context
from .places import OFFSHORE

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_REACH = 7.0
"""Standard deviations, past which the Gaussian is taken as 0."""


def point_counts(entry: Mapping[str, Any], context: Context) -> Floats:
    """The count in each land cell. Without a count column, each point is one."""
    grid = context.grid
    if grid.ndim < 2:
        raise InputError("points need a [domain] with size, boundary or like.")
    tabular = Path(entry["points"]).suffix.lower() in _TABLES
    table, rows, x, y, parts = (_from_table if tabular else _from_vector)(entry, context)
    counts = np.ones(len(table))
    if "count" in entry:
        counts = table.numbers(entry["count"], allow_empty="missing" in entry, counts=True)
        counts[np.isnan(counts)] = entry.get("missing", 0.0)
    spread = entry.get("spread", 0.0)
    spreads = table.numbers(spread) if isinstance(spread, str) else np.full(len(table), spread)
    for values in (counts, spreads):
        if (values < 0).any():
            raise InputError(
                f"{table.place(int(values.argmin()))}: {values.min():g} is negative. Correct it."
            )
    counts, spreads = counts[rows] / parts, spreads[rows]

    places = np.nan_to_num(np.column_stack([x, y]), posinf=1e9, neginf=-1e9)
    tree = KDTree(np.column_stack(grid.centres()), balanced_tree=False)
    distance, nearest = tree.query(places)
    if context.domain.site:
        kept = distance <= OFFSHORE + grid.cell
        _report_offshore(table, places[kept], distance[kept], context)
    else:
        kept = ((places >= 0) & (places <= grid.cell * np.array(grid.shape[::-1]))).all(axis=1)
    if not kept.any():
        raise InputError(
            f"every point of {table.name} lies outside the domain. "
            "Check their CRS, and that longitude and latitude are not swapped."
        )
    if not kept.all():
        warn(
            f"{table.name}: {(~kept).sum():,} points, counting {counts[~kept].sum():,.7g} of "
            f"{counts.sum():,.7g}, lie outside the domain and are left out "
            f"(the first is row {table.lines[rows[kept.argmin()]]})."
        )
    box = np.zeros(grid.shape)
    for i in np.flatnonzero(kept):
        if not (spreads[i] > 1e-9 and _add_gaussian(box, grid, places[i], spreads[i], counts[i])):
            box.flat[grid.indices[nearest[i]]] += counts[i]
    return grid.pack(box)


def _report_offshore(table: Table, places: Floats, distance: Floats, context: Context) -> None:
    import shapely

    grid = context.grid
    x, y = (1000 * places[distance > grid.cell] + [grid.west, grid.south]).T
    if len(x) and (
        off := int((~shapely.intersects_xy(context.domain.on_map().outline, x, y)).sum())
    ):
        warn(f"{table.name}: {off:,} points lie just outside the domain, and are moved in.")


def _add_gaussian(box: Floats, grid: Grid, place: Floats, spread: float, count: float) -> bool:
    """Integrate a Gaussian over each cell, scaled to sum to `count` on land, if it reaches any."""
    rows, columns = grid.shape
    sigma = spread / grid.cell
    windows, weights = [], []
    for centre, length in ((rows - place[1] / grid.cell, rows), (place[0] / grid.cell, columns)):
        low, high = np.clip([centre - _REACH * sigma, centre + _REACH * sigma + 1], 0, length)
        windows.append(slice(int(low), int(high)))
        weights.append(np.diff(ndtr((np.arange(int(low), int(high) + 1) - centre) / sigma)))
    patch = np.outer(*weights) * grid.land[*windows]
    if patch.sum() < 1e-9:
        return False
    box[*windows] += patch * (count / patch.sum())
    return True


def _from_table(
    entry: Mapping[str, Any], context: Context
) -> tuple[Table, Any, Floats, Floats, Any]:
    table, grid = context.table(entry, "points"), context.grid
    for key in ("select", "layer"):
        if key in entry:
            raise InputError(f"{key} is for GIS files, not tables. Remove it.")
    lon = table.find("lon", "longitude", "long", "lng", "bujur")
    lat = table.find("lat", "latitude", "lintang")
    if lon and lat:
        context.domain.on_map()
        crs = entry.get("crs", "EPSG:4326")
    elif table.find("x") and table.find("y"):
        lon, lat, crs = "x", "y", entry.get("crs")
        if (crs is None) != (context.domain.site is None):
            raise InputError(
                f'x and y of {table.name} need a crs on a map, such as crs = "EPSG:32750", '
                "and none on a rectangle, where they are km."
            )
    else:
        raise InputError(
            f"{table.name} needs columns lon and lat, or x and y. "
            f"It has: {', '.join(table.header)}."
        )
    x, y = table.numbers(lon), table.numbers(lat)
    if crs:
        from ..gis.projection import check_degrees, map_crs, transform

        check_degrees(table.name, crs, x, y)
        x, y = transform(x, y, crs, map_crs(grid))
        x, y = (x - grid.west) / 1000, (y - grid.south) / 1000
    return table, np.arange(len(table)), x, y, 1


def _from_vector(
    entry: Mapping[str, Any], context: Context
) -> tuple[Table, Any, Floats, Floats, Any]:
    """The table; and for each point its row, place, and the number of points that share the row."""
    import shapely

    layer, grid = context.layer(entry, "points"), context.grid
    places, rows = shapely.get_coordinates(layer.geometries, return_index=True)
    x, y = (places - [grid.west, grid.south]).T / 1000
    return replace(layer.table, decimal=entry.get("decimal")), rows, x, y, np.bincount(rows)[rows]
