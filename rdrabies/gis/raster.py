"""Reading one band of a raster: only the window that is needed, in true values."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile
from rasterio.windows import Window

from ..arrays import Floats
from ..errors import InputError, located, warn
from ..files.names import find_name
from ..files.paths import companions
from ..files.text import read_text
from ..space.grid import Grid
from .projection import check_degrees, map_crs, parse_crs, source_crs, transform, transform_bounds

MAX_PIXELS = 60_000_000
FORMATS = (".tif", ".tiff", ".asc")
_USUAL_NODATA = (-9999.0, -99999.0, -32768.0, -2147483648.0)


@dataclass(frozen=True, eq=False)
class Raster:
    name: str
    values: Floats
    """NaN where there are no data."""
    affine: tuple[float, ...]
    """x = a column + b row + c and y = d column + e row + f, at the corners of pixels."""
    crs: str
    whole: bool
    """Whether this is all of the file."""

    def locate(self, column: Any, row: Any, crs: str) -> tuple[Floats, Floats]:
        """Where fractional pixel positions lie in `crs`."""
        a, b, c, d, e, f = self.affine
        return transform(a * column + b * row + c, d * column + e * row + f, self.crs, crs)

    def sides(self, crs: str) -> tuple[float, float]:
        """The width and height of the middle pixel in `crs`."""
        row, column = np.array(self.values.shape) / 2
        x, y = self.locate(column + np.array([0, 1, 0]), row + np.array([0, 0, 1]), crs)
        return math.hypot(x[1] - x[0], y[1] - y[0]), math.hypot(x[2] - x[0], y[2] - y[0])


def read_raster(
    path: Path,
    *,
    band: int | str | None = None,
    crs: str | None = None,
    default_crs: str | None = None,
    around: Grid | None = None,
) -> Raster:
    """Read all of a band, or the part `around` a grid.

    `crs` overrides the file's own; `default_crs` serves if it has none.
    """
    with _opened(path) as file:
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(f"{path.name} is not georeferenced. Export it from a GIS as GeoTIFF.")
        corners = np.array([[0, file.width, 0, file.width], [0, 0, file.height, file.height]])
        x, y = _apply(file.transform, *corners)
        degrees = bool(np.abs(x).max() <= 361 and np.abs(y).max() <= 91)
        own = file.crs.to_wkt() if file.crs else _sidecar_crs(path)
        crs = source_crs(path.name, own, crs, default_crs, degrees)
        check_degrees(path.name, crs, x, y)
        index = _band(file, band, path.name)
        full = Window(0, 0, file.width, file.height)
        window = full if around is None else _window(file, crs, around, path.name)
        if window.width * window.height > MAX_PIXELS:
            raise InputError(
                f"{path.name} has {window.width * window.height:,} pixels to read, and the limit "
                f"is {MAX_PIXELS:,}. Crop it, resample it, or use a smaller boundary."
            )
        values = file.read(index, window=window, out_dtype="float64")
        values[(file.read_masks(index, window=window) == 0) | ~(np.abs(values) < 1e38)] = np.nan
        for mark in _USUAL_NODATA:
            if (unmarked := values == mark).any():
                warn(f"{path.name}: pixels of {mark:.0f} are read as nodata.")
                values[unmarked] = np.nan
        values *= file.scales[index - 1]
        values += file.offsets[index - 1]
        a, b, _, d, e, _ = tuple(file.transform)[:6]
        c, f = _apply(file.transform, window.col_off, window.row_off)
        return Raster(path.name, values, (a, b, c, d, e, f), crs, window == full)


def _apply(affine: Any, first: Any, second: Any) -> tuple[Any, Any]:
    a, b, c, d, e, f = tuple(affine)[:6]
    return a * first + b * second + c, d * first + e * second + f


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path.name} is not a known raster format. Use {', '.join(FORMATS)}.")
    try:
        with rasterio.Env(AAIGRID_DATATYPE="Float64"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="rasterio")
            if path.suffix.lower() == ".asc":
                with (
                    MemoryFile(_ascii_grid(path), ext=".asc") as clean,
                    clean.open(driver="AAIGrid") as file,
                ):
                    yield file
            else:
                with rasterio.open(path.absolute(), driver="GTiff") as file:
                    yield file
    except RasterioError as error:
        reason = error.__cause__ or error
        raise InputError(f"{path.name} cannot be read ({reason}). Export it again.") from None


def _ascii_grid(path: Path) -> bytes:
    """The text of an ESRI ASCII grid as GDAL wants it. GDAL would read a word in it as 0."""
    text = read_text(path).strip()
    header = re.match(
        r"(?:\s*(?:ncols|nrows|[xy]llc\w+|cellsize|d[xy]|nodata_value)\s+\S+)+", text, re.I
    )
    if header is None:
        raise InputError(f"{path.name} has no header of an ESRI ASCII grid. Export it again.")
    body = re.sub(r"(?i)\bnan\b", "nan", text[header.end() :])
    if word := re.search(r"[^-+.,\deE\s]\S*", body.replace("nan", "")):
        raise InputError(
            f'{path.name} has "{word[0][:20]}" among its numbers. Use its NODATA_value.'
        )
    return f"{header[0]}{body}\n".encode()


def _sidecar_crs(path: Path) -> str | None:
    prj = next((part for part in companions(path) if part.suffix.lower() == ".prj"), None)
    if prj is None:
        return None
    text = read_text(prj).strip()
    if "[" in text:
        return text
    with rasterio.open(
        path.absolute(), driver="AAIGrid" if path.suffix.lower() == ".asc" else "GTiff"
    ) as file:  # ArcInfo's older form, which GDAL reads
        return file.crs.to_wkt() if file.crs else None


def _band(file: Any, band: int | str | None, name: str) -> int:
    if isinstance(band, str):
        with located(name):
            return 1 + find_name(band, [title or "" for title in file.descriptions], "band")
    data = [i for i, meaning in enumerate(file.colorinterp, 1) if meaning.name != "alpha"]
    if band is None and len(data) == 1:
        return data[0]
    if band is None or band > file.count:
        raise InputError(f"{name} has {file.count} band(s). Choose one, such as band = 1.")
    return band


def _window(file: Any, crs: str, grid: Grid, name: str) -> Window:
    """The pixels under the grid, and enough beyond to see whether the data go on."""
    margin = 2000 * (1 + grid.cell) * np.array([-1, -1, 1, 1])
    west, south, east, north = transform_bounds(grid.bounds + margin, map_crs(grid), crs)
    spans = [(west, east)]
    if parse_crs(crs).is_geographic:  # Longitudes may run from 0 to 360, or wrap in the domain.
        east += 360 * (east < west)
        spans = [(west + turn, east + turn) for turn in (0, -360, 360)]
    found = [w for low, high in spans if (w := _pixels(file, low, south, high, north))]
    if not found:
        swapped = _pixels(file, south, west, north, east)
        advice = "Its longitude and latitude look swapped." if swapped else "Check its CRS."
        raise InputError(f"{name} lies wholly outside the domain. {advice}")
    return rasterio.windows.union(*found)


def _pixels(file: Any, west: float, south: float, east: float, north: float) -> Window | None:
    if not np.isfinite([west, south, east, north]).all():
        return None
    x, y = np.array([west, east, west, east]), np.array([south, south, north, north])
    column, row = _apply(~file.transform, x, y)
    if column.max() < 0 or row.max() < 0 or column.min() > file.width or row.min() > file.height:
        return None
    left, top = max(0, math.floor(column.min()) - 2), max(0, math.floor(row.min()) - 2)
    right = min(file.width, math.ceil(column.max()) + 2)
    return Window(left, top, right - left, min(file.height, math.ceil(row.max()) + 2) - top)
