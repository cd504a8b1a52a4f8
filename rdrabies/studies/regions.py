"""The land that each row of a surveillance table refers to."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..arrays import Ints
from ..errors import InputError, located
from ..files.names import find_name
from ..files.paths import find_file
from ..scenario import values as v
from ..scenario.areas import resolve_area
from ..scenario.context import Context
from ..scenario.places import OFFSHORE, point_area
from .places import table_places, table_points
from .tables import Source

_BLOCKS_ACROSS = 12


@dataclass(frozen=True, eq=False)
class Regions:
    names: list[str]
    shares: Any
    """Sparse, (regions, land cells)."""


Located = tuple[Regions, Ints]
"""Regions, and the one that each row is in; -1 for none."""


def read_districts(given: Any, context: Context) -> Regions | None:
    """From a polygon file, or {"polygons": file} with "by" and "layer"."""
    if given is None:
        return None
    context.domain.on_map()
    from ..gis.zones import OUTSIDE, read_zones

    checks = {"polygons": v.file_name, "by": v.text, "layer": v.text}
    entry = v.table(
        given if isinstance(given, Mapping) else {"polygons": given}, checks, ("polygons",)
    )
    path = find_file(os.fspath(entry["polygons"]), Path.cwd())
    zones = read_zones(path, context.grid, entry.get("by"), entry.get("layer"))
    count = len(zones.names) - (zones.names[-1] == OUTSIDE)
    return Regions(zones.names[:count], zones.shares[:count])


def by_district(source: Source, districts: Regions | None, context: Context) -> Located:
    """Without a column of districts, every row is of the whole area."""
    table, column = source.table, source.column("district")
    if column is None:
        everything = sparse.csr_array(np.ones((1, context.grid.size)))
        return Regions(["whole area"], everything), np.zeros(len(table), dtype=np.intp)
    if districts is None:
        raise InputError(
            f'{table.name} names districts in "{column}". Say where they are: --districts FILE.'
        )
    names, sizes = table.text(column), districts.shares.sum(axis=1)
    found: dict[str, int] = {}
    for row, name in enumerate(names):
        if name not in found:
            with located(table.place(row, column)):
                found[name] = find_name(name, districts.names, "district")
                if not sizes[found[name]]:
                    raise InputError(f'"{name}" has no land in this domain. Delete its rows.')
    return districts, np.array([found[name] for name in names], dtype=np.intp)


def around_points(
    source: Source, radius: float, districts: Regions | None, context: Context
) -> Located:
    """A circle for each row, or its district if it has no coordinates."""
    table, column = source.table, source.column("name")
    names = table.text(column, allow_empty=True) if column else [""] * len(table)
    shares = sparse.lil_array((len(table), context.grid.size))
    pointed = ~np.isnan(table_points(source, context)[:, 0]) | (not source.column("district"))
    rows = np.flatnonzero(pointed).tolist()
    places = table_places(source.only(rows), context)
    for index, (row, place) in enumerate(zip(rows, places, strict=True)):
        with located(table.place(row)):
            if place in places[:index]:
                raise InputError("this place has a first detection already. Keep the first date.")
            centre = point_area(place, context)
            circle = resolve_area({**place, "radius": radius}, context, {})
        area = circle if len(circle.cells) else centre
        shares[row, area.cells] = area.shares
    if rows := np.flatnonzero(~pointed).tolist():
        zones, zone = by_district(source.only(rows), districts, context)
        for row, index in zip(rows, zone, strict=True):
            shares[[row]], names[row] = zones.shares[[index]], names[row] or zones.names[index]
    names = [name or f"row {line}" for name, line in zip(names, table.lines, strict=True)]
    return Regions(names, shares.tocsr()), np.arange(len(table))


def in_blocks(source: Source, side: float | None, context: Context) -> Located:
    """Squares of whole cells. A point just off the land goes to the nearest cell."""
    grid, points = context.grid, table_points(source, context)
    cells = round(side / grid.cell) if side else math.ceil(max(grid.shape) / _BLOCKS_ACROSS)
    side, centres = max(cells, 1) * grid.cell, np.column_stack(grid.centres())
    corners, block = np.unique(centres // side, axis=0, return_inverse=True)
    shares = sparse.csr_array((np.ones(grid.size), (block.ravel(), np.arange(grid.size))))
    names = [", ".join(f"{km:g}" for km in side * (c[: grid.ndim] + 0.5)) + " km" for c in corners]
    distance, nearest = KDTree(centres).query(np.nan_to_num(points, nan=1e9))
    reach = OFFSHORE + grid.cell if context.domain.site else 0.71 * grid.cell
    return Regions(names, shares), np.where(distance <= reach, block.ravel()[nearest], -1)
