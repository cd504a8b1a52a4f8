"""Coordinate systems: reading them, choosing one for a grid, and moving between them."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ..arrays import Floats
from ..errors import InputError, warn
from ..space.grid import Grid

LONLAT = "EPSG:4326"
MAX_DISTORTION = 0.01
"""The largest relative error of a distance on the grid, and so of a speed, that is accepted."""
_UTM_DISTORTION = 0.003


@lru_cache(maxsize=64)
def parse_crs(text: str) -> CRS:
    try:
        crs = CRS.from_user_input(int(text) if text.isdigit() else text).to_2d()
    except ProjError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f'"{text[:80]}" is not a known map CRS. Give a code such as "EPSG:32750", '
            "a PROJ string or WKT."
        )
    return crs


def source_crs(
    name: str, own: str | None, given: str | None, default: str | None, degrees: bool
) -> str:
    """The CRS of a file: the one `given` for it, or else its `own`, or else the `default`."""
    try:
        declared = parse_crs(own) if own and "Undefined" not in own[:40] else None
    except InputError:
        declared = None
    if given is None and own and declared:
        return own
    stated = given or default
    if stated is None:
        guess = f'Its coordinates look like degrees: if so, add crs = "{LONLAT}"'
        advice = guess if degrees else 'Say which it is in, such as crs = "EPSG:32750"'
        raise InputError(f"{name} has no CRS. {advice}, or save it with one.")
    if declared is None and degrees and parse_crs(stated).is_projected:
        raise InputError(
            f"{name} has no CRS, and its coordinates look like degrees, not {stated[:80]}. "
            f'Use crs = "{LONLAT}", or save it with its CRS.'
        )
    if given is None:
        warn(f"{name} has no CRS, and is taken to be in {stated[:80]}.")
    elif declared and not declared.equals(parse_crs(given), ignore_axis_order=True):
        warn(f"{name} declares the CRS {declared.name}, but is read as {given[:80]}, as asked.")
    return stated


def check_degrees(name: str, crs: str, x: Floats, y: Floats) -> None:
    """Refuse coordinates that cannot be the degrees that `crs` says they are."""
    if not parse_crs(crs).is_geographic or not np.size(x):
        return
    widest, highest = np.abs(x).max(), np.abs(y).max()
    if widest <= 361 and highest <= 91:
        return
    if widest <= 90 and highest <= 360:
        raise InputError(
            f"{name} has a latitude of {highest:g}: longitude and latitude look swapped. "
            "Put longitude (east) first."
        )
    raise InputError(
        f"{name} should be in degrees, but has coordinates up to {max(widest, highest):,.0f}. "
        'Say which CRS they are in, such as crs = "EPSG:32750".'
    )


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except ProjError:
        raise InputError(
            f"{parse_crs(source).name} cannot be converted to {parse_crs(target).name}. "
            "Check the CRS."
        ) from None


def transform(x: ArrayLike, y: ArrayLike, source: str, target: str) -> tuple[Floats, Floats]:
    """Coordinates in another CRS, east first. Those it cannot hold become infinite."""
    east, north = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if source != target:
        points = (east.item(), north.item()) if east.size == 1 else (east, north)
        moved = _transformer(source, target).transform(*points)
        east, north = (np.reshape(values, east.shape) for values in moved)
    return east, north


def transform_bounds(bounds: Any, source: str, target: str) -> tuple[float, float, float, float]:
    """The box round a box in another CRS. Across the antimeridian, west exceeds east."""
    west, south, east, north = bounds
    try:
        return _transformer(source, target).transform_bounds(west, south, east, north)
    except ProjError:
        return (np.inf,) * 4


def map_crs(grid: Grid) -> str:
    if grid.crs_wkt is None:
        raise InputError(
            "this needs a domain on the map. Give [domain] a boundary or like, "
            "or give places in km with at."
        )
    return grid.crs_wkt


def lonlat_to_km(grid: Grid, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    """km east and north of the grid's south-west corner."""
    x, y = transform(lon, lat, LONLAT, map_crs(grid))
    return (x - grid.west) / 1000, (y - grid.south) / 1000


def km_to_lonlat(grid: Grid, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    east, north = grid.west + 1000 * np.asarray(x), grid.south + 1000 * np.asarray(y)
    return transform(east, north, map_crs(grid), LONLAT)


def grid_crs(x: Floats, y: Floats, source: str, wanted: str | None) -> str:
    """WKT of a CRS in which metres are true round the points (x, y) of the CRS `source`."""
    every = max(1, len(x) // 200)
    lon, lat = transform(x[::every], y[::every], source, LONLAT)
    if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
        raise InputError(f"its coordinates do not fit {parse_crs(source).name}. Correct its CRS.")
    first = parse_crs(wanted or source)
    fault = _fault(first, lon, lat)
    if fault is None:
        return first.to_wkt()
    local = _local(lon, lat)
    if wanted or first.is_projected:
        warn(f"the CRS {first.name} {fault}, so the grid is in {local.name} instead.")
    if remaining := _fault(local, lon, lat):
        warn(f"the domain is so large that even {local.name} {remaining}, and speeds with them.")
    return local.to_wkt()


def _fault(crs: CRS, lon: Floats, lat: Floats) -> str | None:
    if not crs.is_projected:
        return "is in degrees"
    if any(axis.unit_conversion_factor != 1 for axis in crs.axis_info):
        return f"is not in metres ({crs.axis_info[0].unit_name})"
    if {axis.direction for axis in crs.axis_info} == {"west", "south"}:
        return "has axes that point west and south"
    error = distortion(crs, lon, lat)
    if error <= MAX_DISTORTION:
        return None
    return f"distorts distances here by up to {error:.1%}" if error < 100 else "is for elsewhere"


def distortion(crs: CRS, lon: Floats, lat: Floats) -> float:
    """The largest relative error of a short step on the ellipsoid, from any of these points."""
    step, azimuths = 100.0, np.repeat([0.0, 45.0, 90.0, 135.0], len(lon))
    lon, lat = np.tile(lon, 4), np.tile(lat, 4)
    lon2, lat2, _ = Geod(ellps="WGS84").fwd(lon, lat, azimuths, np.full(len(lon), step))
    x, y = transform([lon, lon2], [lat, lat2], LONLAT, crs.to_wkt())
    if not np.isfinite([x, y]).all():
        return np.inf
    return float(np.abs(np.hypot(x[1] - x[0], y[1] - y[0]) / step - 1).max())


def _local(lon: Floats, lat: Floats) -> CRS:
    """The UTM zone if it fits, or else an equal-area projection centred on the points."""
    unwrapped = lon[0] + (lon - lon[0] + 180) % 360 - 180
    east = ((unwrapped.min() + unwrapped.max()) / 2 + 180) % 360 - 180
    north = (lat.min() + lat.max()) / 2
    utm = CRS.from_epsg((32601 if north >= 0 else 32701) + int((east + 180) // 6))
    if distortion(utm, lon, lat) <= _UTM_DISTORTION:
        return utm
    centred = CRS(f"+proj=laea +lon_0={east:.2f} +lat_0={north:.2f} +datum=WGS84 +units=m")
    return CRS.from_json_dict({**centred.to_json_dict(), "name": "a local equal-area projection"})
