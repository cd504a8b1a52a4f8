"""Exporting a result for a GIS or a spreadsheet: which files, and writing them safely."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError, warn
from ..files.output import check_free, replacing
from ..gis.writing import MAX_BANDS
from . import products
from .districts import check_district_options, district_columns, zones_of
from .isochrones import isochrones
from .products import Writer
from .quantities import Source, Time, as_result, distinct, frame_at, infected, quantity, stored
from .result import Result

_RASTERS, _VECTORS, _TABLES = (".tif", ".tiff"), (".gpkg", ".geojson"), (".csv",)
_SUFFIXES = (*_RASTERS, *_VECTORS, *_TABLES)


def export(
    result: Source,
    output: str | os.PathLike[str],
    *,
    variables: str | Sequence[str] = (),
    time: Time | None = None,
    every: float | None = None,
    districts: str | os.PathLike[str] | None = None,
    by: str | None = None,
    layer: str | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a folder of the usual files, or one file, and return their paths.

    A .tif holds one of `variables`, at `time` or with a band for each frame. A .gpkg or .geojson
    holds isochrones `every` so long, and a .csv the totals over time; given `districts`, these
    three hold the table of `district_table` instead.
    """
    result, path = as_result(result), Path(output)
    names = list(dict.fromkeys([variables] if isinstance(variables, str) else variables))
    check_district_options(districts, by, layer)
    suffix = _suffix(path)
    wanted = _wanted(result, suffix, names, districts is not None)
    for option, value, needs in (
        ("--variable", names or None, "rasters"),
        ("--time", time, "rasters"),
        ("--every", every, "isochrones"),
        ("--districts", districts, "districts"),
    ):
        if value is not None and needs not in wanted:
            raise InputError(
                f"{option} is for {needs}, and {path} will hold {' and '.join(wanted)}. "
                "Leave it out, or choose another output."
            )
    plan: dict[str, Writer] = {}
    if "rasters" in wanted:
        plan |= _named_rasters(result, names, time) if names else _usual_rasters(result, time)
    if "isochrones" in wanted:
        formats = _VECTORS if result._grid.crs_wkt else _VECTORS[:1]
        lines = products.front_lines(result, isochrones(result, every))
        plan |= {f"isochrones{ending}": lines for ending in formats}
    if districts is not None:
        zones = zones_of(result, districts, by, layer)
        table = products.district_file(result, zones, district_columns(result, zones))
        plan |= {"districts.csv": table, "districts.gpkg": table}
    if "totals" in wanted:
        plan["totals.csv"] = products.totals(result)
    files = {path / name: writer for name, writer in plan.items()}
    if suffix:
        files = {path: next(iter(plan.values()))}
    check_free(files, overwrite, inputs=(result.path, districts))
    if wanted != ["totals"] and not result._grid.crs_wkt:
        warn("this run is not on a map: its files have no CRS, and count metres from its corner.")
    for file, writer in files.items():
        with replacing(file) as scratch:
            writer(scratch)
        # A GIS keeps a raster's statistics here, and would apply the old ones to the new file.
        file.with_name(f"{file.name}.aux.xml").unlink(missing_ok=True)
    others = sorted(set(path.glob("*.*")) - files.keys()) if overwrite and not suffix else []
    if stale := [file.name for file in others if file.suffix in _SUFFIXES]:
        warn(f"{path} also holds {', '.join(stale)}, which may be from an earlier result.")
    return list(files)


def _suffix(path: Path) -> str:
    """The format of a single file, or "" for a folder."""
    suffix = path.suffix.lower()
    if suffix in _SUFFIXES:
        return suffix
    if os.path.isdir(path) or not (os.path.exists(path) or re.fullmatch(r"\.[a-z]\w{1,6}", suffix)):
        return ""
    raise InputError(f"{path}: name a folder, or a file that ends in {', '.join(_SUFFIXES)}.")


def _wanted(result: Result, suffix: str, names: list[str], districts: bool) -> list[str]:
    grid, table = result._grid, ["districts"] if districts else []
    if grid.ndim < 2:
        if suffix not in ("", *_TABLES) or names:
            kind = "on a line" if grid.ndim else "well mixed"
            raise InputError(f"this run is {kind}, so it has no maps. Export its totals as .csv.")
        return table or ["totals"]
    if suffix in _RASTERS:
        if len(names) != 1:
            raise InputError(
                "a GeoTIFF holds one variable. Name it, as in --variable arrival_time, "
                "or give a folder as the output."
            )
        return ["rasters"]
    if suffix == ".geojson" and not grid.crs_wkt:
        raise InputError("this run is not on a map, and GeoJSON needs longitudes. Use .gpkg.")
    if suffix:
        return table or ["isochrones" if suffix in _VECTORS else "totals"]
    return ["rasters", *table] if names else ["rasters", "isochrones", *table, "totals"]


def _named_rasters(result: Result, names: list[str], time: Time | None) -> dict[str, Writer]:
    chosen = [quantity(result, name) for name in names]
    if time is not None and not any(shown.timed for shown in chosen):
        raise InputError(f'"{names[0]}" is one map for the whole run. Leave out the time.')
    frame = None if time is None else frame_at(result, time)
    return _as_files(names, [products.raster(result, shown, frame) for shown in chosen])


def _usual_rasters(result: Result, time: Time | None) -> dict[str, Writer]:
    if time is not None:
        raise InputError("--time needs a variable to go with it, as in --variable infected.")
    maps = [stored(result, key) for key, v in result._variables.items() if v.kind == "map"]
    outcomes = [stored(result, ("outcome", name)) for name in result.model._outcomes]
    names = [*(shown.name for shown in maps), *(f"{o}_at_end" for o in result.model._outcomes)]
    writers = [products.raster(result, shown, len(result.times) - 1) for shown in maps + outcomes]
    if len(result.times) <= MAX_BANDS:
        names.append("infected")
        writers.append(products.raster(result, infected(result), None))
    return _as_files(names, writers)


def _as_files(names: list[str], writers: list[Writer]) -> dict[str, Writer]:
    """Names that are safe, and stay apart where a file system ignores case."""
    stems = distinct(re.sub(r"\W", "_", name)[:60] for name in names)
    return {f"{stem}.tif": writer for stem, writer in zip(stems, writers, strict=True)}
