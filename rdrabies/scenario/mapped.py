"""Fields from rasters, polygons and points."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, warn
from .context import Context
from .fields import cell_label
from .points import point_counts

Entry = Mapping[str, Any]


def mapped_field(entry: Entry, context: Context, population: bool) -> Floats:
    """Before `scale`. Counts become densities."""
    if "points" in entry:
        return point_counts(entry, context) / context.grid.cell_area
    return (_raster if "raster" in entry else _polygons)(entry, context, population)


def _raster(entry: Entry, context: Context, population: bool) -> Floats:
    site, grid = context.domain.on_map(), context.grid
    from ..gis import transfer
    from ..gis.raster import read_raster

    path = context.inputs.path(entry["raster"])
    raster = read_raster(path, band=entry.get("band"), crs=entry.get("crs"), around=grid)
    if not population and entry.get("unit") != "per_cell":
        means = transfer.raster_means(raster, site, entry.get("missing"))
        return _completed(means, context, raster.name)
    if (raster.values < 0).any():
        raise InputError(
            f"{raster.name} has negative counts, down to {np.nanmin(raster.values):g}. "
            "If that stands for no data, set it as the file's nodata value."
        )
    if entry.get("missing"):
        raise InputError("in a raster of counts nodata is nobody. Remove missing.")
    counts = transfer.raster_counts(raster, entry["unit"] == "per_km2", site)
    if "missing" not in entry:
        transfer.report_uncovered(raster, grid)
    return counts / grid.cell_area


def _polygons(entry: Entry, context: Context, population: bool) -> Floats:
    site, layer = context.domain.on_map(), context.layer(entry, "polygons")
    import shapely

    from ..gis import transfer

    column = entry.get("count") or entry["value"]
    table = replace(layer.table, decimal=entry.get("decimal"))
    values = table.numbers(column, allow_empty=True, counts="count" in entry)
    blank = np.isnan(values)
    if "missing" not in entry and blank.any():
        needed = blank & shapely.intersects(site.outline, layer.geometries)
        needed[needed] = ~shapely.touches(site.outline, layer.geometries[needed])
        if needed.any():
            raise InputError(
                f'{layer.label(int(needed.argmax()))} has no value in column "{column}". '
                "Fill it in, or add missing = 0."
            )
    values[blank] = entry.get("missing", 0.0)
    if (population or "count" in entry) and (values < 0).any():
        raise InputError(
            f"{layer.label(int(values.argmin()))} has {values.min():g} in column "
            f'"{column}". Correct it, or empty it and add missing = 0.'
        )
    if "count" in entry:
        counts, bare = transfer.polygon_counts(layer.geometries, values, site, table.name)
        if bare > 0.02 * len(counts) and "missing" not in entry:
            warn(f"{table.name} does not reach {bare:,} of {len(counts):,} land cells; they get 0.")
        return counts / site.grid.cell_area
    means = transfer.polygon_means(layer.geometries, values, site, entry.get("missing"))
    return _completed(means, context, table.name)


def _completed(values: Floats, context: Context, name: str) -> Floats:
    from ..gis.transfer import fill_coast

    if np.isnan(values).all():
        raise InputError(f"{name} has no data inside the domain. Check its CRS.")
    values = fill_coast(values, context.domain.on_map())
    if (gaps := np.isnan(values)).any():
        raise InputError(
            f"{name} has no value for {gaps.sum():,} of {len(gaps):,} land cells, such as the one "
            f"at {cell_label(context.grid, gaps.argmax())}. Give one for them: missing = NUMBER."
        )
    return values
