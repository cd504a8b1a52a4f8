"""What happened in each district."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..files.paths import find_file
from .quantities import Source, as_result, distinct, each_frame, infected
from .result import Result
from .variables import Key

if TYPE_CHECKING:
    from ..gis.zones import Zones


def district_table(
    result: Source,
    districts: str | os.PathLike[str],
    *,
    by: str | None = None,
    layer: str | None = None,
) -> list[dict[str, Any]]:
    """A row for each polygon in a file, or for each value of its column `by`.

    The rows add up to the whole: land in no district gets a row of its own.
    """
    result = as_result(result)
    columns = district_columns(result, zones_of(result, districts, by, layer))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def zones_of(
    result: Result, districts: str | os.PathLike[str], by: str | None, layer: str | None
) -> "Zones":
    from ..gis.zones import read_zones

    if not result._grid.crs_wkt:
        raise InputError(
            "this run is not on a map, so it has no districts. "
            "Leave them out, or give [domain] a boundary."
        )
    return read_zones(find_file(os.fspath(districts), Path()), result._grid, by, layer)


def check_district_options(districts: object, by: str | None, layer: str | None) -> None:
    if districts is None and (by or layer):
        raise InputError("--by and --layer describe a file of districts. Give it with --districts.")


def district_columns(result: Result, zones: "Zones") -> dict[str, list[Any]]:
    grid = result._grid
    areas = zones.shares * grid.cell_area
    area = areas.sum(axis=1)

    def count(key: Key) -> Floats:
        if key not in result._variables:
            return np.zeros(len(area))
        frame = -1 if result._variables[key].kind == "frames" else None
        return areas @ grid.pack(result._get(key, frame)).astype(float)

    arrival = grid.pack(result._get("arrival_time")).astype(float)
    first = _first_arrival(zones, arrival)
    peak, peak_days = _peaks(result, areas)
    peak_days[np.isnan(first)] = np.nan
    columns = {
        "district": zones.names,
        "area_km2": area.tolist(),
        "reached_km2": (areas @ np.isfinite(arrival)).tolist(),
        **_moments(result, "arrival", first),
        **_moments(result, "peak", peak_days),
        "peak_infected": peak.tolist(),
    }
    others = [
        *((name, count(("outcome", name)).tolist()) for name in ("cases", "deaths")),
        ("doses", count("doses_density").tolist()),
        ("culled", count("culled_density").tolist()),
        *(
            (name, count(("outcome", name)).tolist())
            for name in result.model._outcomes
            if name not in ("cases", "deaths")
        ),
        *((title, [c if c == c else None for c in v]) for title, v in zones.attributes.items()),
    ]
    # A GeoPackage keeps "fid" and "geom" for itself.
    taken = ["fid", "geom", *columns]
    titles = distinct([*taken, *(title for title, _ in others)])[len(taken) :]
    return columns | {title: values for title, (_, values) in zip(titles, others, strict=True)}


def _first_arrival(zones: "Zones", arrival: Floats) -> Floats:
    """A cell that a district barely touches may lie across a barrier, so it has no say."""
    shares, first = zones.shares, np.full(len(zones.names), np.nan)
    for zone in np.flatnonzero(np.diff(shares.indptr)):
        own = slice(*shares.indptr[zone : zone + 2])
        cells = shares.indices[own][shares.data[own] >= shares.data[own].max() / 2]
        first[zone] = np.fmin.reduce(arrival[cells])
    return first


def _peaks(result: Result, areas: Any) -> tuple[Floats, Floats]:
    """The most infected animals that each zone holds in any frame, and the day."""
    peak, days = np.zeros((2, areas.shape[0]))
    frames = each_frame(result, infected(result), np.arange(len(result.times)))
    for day, density in zip(result._days, frames, strict=True):
        animals = areas @ result._grid.pack(density)
        days[animals > peak] = day
        peak = np.maximum(peak, animals)
    return peak, days


def _moments(result: Result, name: str, days: Floats) -> dict[str, list[Any]]:
    known = [None if np.isnan(day) else float(day) for day in days]
    columns: dict[str, list[Any]] = {f"{name}_day": known}
    if result.start:
        columns[f"{name}_date"] = [None if day is None else result._date(day) for day in known]
    return columns
