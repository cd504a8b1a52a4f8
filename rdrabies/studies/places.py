"""Named places, and the coordinates in a table."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located
from ..scenario import values as v
from ..scenario.context import Context
from ..scenario.resolve import context_of
from ..scenario.scenario import Scenario
from .tables import Source, read_source

COORDINATES = ("lon", "lat", "x", "y")
Place = dict[str, Any]
"""With `at` or `lonlat`, as in a scenario."""


def read_places(given: Any, scenario: Scenario) -> dict[str, Place]:
    """From a table, or by name. A bare pair is longitude and latitude on a map, and km off it."""
    if given is None:
        return {}
    context = context_of(scenario)
    if context.grid.ndim == 0:
        raise InputError("a well-mixed run has no places. Add a [domain], or leave them out.")
    if isinstance(given, str | os.PathLike) or (isinstance(given, Mapping) and "table" in given):
        source = read_source(given, "places", ("name", *COORDINATES))
        names = source.table.text(source.required("name"))
        if len(set(names)) < len(names):
            raise InputError(f"{source.table.name}: two places share a name. Rename one.")
        return dict(zip(names, table_places(source, context), strict=True))
    if not isinstance(given, Mapping):
        raise InputError('give places by name, as in {"Tabanan": [115.12, -8.54]}, or in a table.')
    places = {}
    for name, entry in given.items():
        bare = {"lonlat" if context.domain.site else "at": entry}
        with located(f'place "{name}"'):
            checks = {"at": v.place, "lonlat": v.place}
            place = entry if isinstance(entry, Mapping) else bare
            places[str(name)] = v.table(place, checks, one_of=(*checks,))
    return places


def has_coordinates(source: Source) -> bool:
    return bool(source.column("lon") or source.column("x"))


def table_points(source: Source, context: Context) -> Floats:
    """(rows, 2) in km from the south-west corner; NaN where a row has no coordinates."""
    table, grid, crs = source.table, context.grid, source.options.get("crs")
    if grid.ndim == 0:
        raise InputError(f"{table.name} has places, but the run is well mixed. Add a [domain].")
    degrees = "x" not in source.options and (source.column("lon") or not source.column("x"))
    if degrees and context.domain.site:
        roles, crs = ("lon", "lat"), crs or "EPSG:4326"
    elif (crs is None) == (context.domain.site is None):
        roles = ("x", "y")
    else:
        raise InputError(
            f"x and y of {table.name} need a crs on a map, as in --read {source.kind}.crs="
            "EPSG:32750, and none off it, where they are km."
        )
    points = np.full((len(table), 2), grid.cell / 2)
    for axis, role in enumerate(roles[: grid.ndim]):
        points[:, axis] = table.numbers(source.required(role), allow_empty=True)
    known = ~np.isnan(points).any(axis=1)
    points[~known] = np.nan
    if crs:
        from ..gis.projection import check_degrees, map_crs, transform

        check_degrees(table.name, crs, *points[known].T)
        metres = np.column_stack(transform(points[known, 0], points[known, 1], crs, map_crs(grid)))
        points[known] = np.clip((metres - [grid.west, grid.south]) / 1000, -2e4, 2e4)
    return points


def table_places(source: Source, context: Context) -> list[Place]:
    points, grid = table_points(source, context), context.grid
    for row in np.flatnonzero(np.isnan(points[:, 0])).tolist():
        raise InputError(f"{source.table.place(row)}: it has no coordinates. Fill them in.")
    if context.domain.site:  # km would depend on the cell, by which the corner moves.
        from ..gis.projection import km_to_lonlat

        degrees = np.column_stack(km_to_lonlat(grid, *points.T)).round(8)
        return [{"lonlat": pair} for pair in degrees.tolist()]
    return [{"at": pair if grid.ndim == 2 else pair[0]} for pair in points.tolist()]
