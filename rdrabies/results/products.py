"""The files that can be exported. Each function checks its input, and returns what writes it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._version import __version__
from ..errors import InputError, warn
from ..files.table import write_csv
from ..gis.writing import MAX_BANDS, write_cog, write_features
from .header import plain
from .isochrones import Isochrone
from .quantities import Quantity, distinct, each_frame, outcome_total
from .result import Result
from .summary import infected_total

if TYPE_CHECKING:
    from ..gis.zones import Zones

Writer = Callable[[Path], None]


def raster(result: Result, shown: Quantity, frame: int | None) -> Writer:
    """One frame, or with None a band for each."""
    frames = np.arange(len(result.times)) if frame is None else np.array([frame])
    if shown.timed and len(frames) > MAX_BANDS:
        raise InputError(
            f'"{shown.name}" has {len(frames):,} frames, and a GeoTIFF takes {MAX_BANDS:,}. '
            "Choose one with --time, or open the result itself in the GIS."
        )
    tags = {
        "variable": shown.name,
        "long_name": plain(shown.about),
        "units": shown.units,
        "source": f"rdrabies {__version__}",
        **({"start_date": result.start.isoformat()} if result.start else {}),
        **({} if result.complete else {"status": "incomplete"}),
    }
    bands = _band_tags(result, frames) if shown.timed else [{"name": shown.name}]

    def write(path: Path) -> None:
        values = each_frame(result, shown, frames) if shown.timed else [shown.read(0)]
        write_cog(path, result._grid, values, bands, tags)

    return write


def _band_tags(result: Result, frames: Any) -> list[dict[str, str]]:
    days = result._days[frames]
    tags = [
        {"name": f"{result.model.time_unit} {time:.10g}", "days": f"{day:.10g}"}
        for time, day in zip(result.times[frames], days, strict=True)
    ]
    if result.start:
        dates = [result._date(day).isoformat() for day in days]
        unique = len(set(dates)) == len(dates)
        for own, date in zip(tags, dates, strict=True):
            own.update(date=date, name=date if unique else f"{date}, {own['name']}")
    return tags


def front_lines(result: Result, found: list[Isochrone]) -> Writer:
    import shapely

    if not found:
        warn("there are no isochrones, as rabies does not spread from cell to cell in this time.")
    lines = [shapely.MultiLineString(isochrone.lines) for isochrone in found]
    columns: dict[str, list[Any]] = {"day": [isochrone.days for isochrone in found]}
    if result.start:
        columns["date"] = [result._date(isochrone.days) for isochrone in found]
    crs = result._grid.crs_wkt
    return lambda path: write_features(path, "isochrones", "MultiLineString", lines, columns, crs)


def district_file(result: Result, zones: "Zones", columns: dict[str, list[Any]]) -> Writer:
    def write(path: Path) -> None:
        if path.suffix.lower() == ".csv":
            write_csv(path, list(columns), zip(*columns.values(), strict=True))
        else:
            crs = result._grid.crs_wkt
            write_features(path, "districts", "MultiPolygon", zones.polygons, columns, crs)

    return write


def totals(result: Result) -> Writer:
    """A row for each frame."""
    model = result.model
    columns: list[tuple[str, Any]] = [(model.time_unit, result.times)]
    if result.start:
        columns.append(("date", [result._date(day) for day in result._days]))
    if model.infected:
        columns.append(("infected", infected_total(result)))
    columns += [(name, outcome_total(result, name)) for name in model._outcomes]
    columns += [
        (v.name, result._get(k)) for k, v in result._variables.items() if v.kind == "series"
    ]
    header = distinct([title for title, _ in columns], str)
    return lambda path: write_csv(path, header, zip(*(cells for _, cells in columns), strict=True))
