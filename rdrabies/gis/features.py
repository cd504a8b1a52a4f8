"""The raw features of a vector file.

GeoJSON is read without GDAL, which takes longer to load than a small run takes, and which passes
over a mistyped feature without a word.
"""

import json
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ..errors import InputError, located
from ..files.names import find_name
from ..files.paths import companions
from ..files.text import read_text

_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".zip": b"PK", ".gpkg": b"SQLite"}
FORMATS = (".geojson", ".json", *_SIGNATURES)


@dataclass(frozen=True, eq=False)
class Features:
    geometries: np.ndarray
    """Flat, but possibly invalid or None."""
    columns: dict[str, list[Any]]
    crs: str | None
    degrees_by_default: bool = False


def read_features(path: Path, layer: str | None) -> Features:
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"{path.name} is not a known vector format. Use {', '.join(FORMATS)}.")
    if suffix not in _SIGNATURES:
        if layer:
            raise InputError(f"{path.name} has no layers. Remove layer.")
        return _from_geojson(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about flaws that are repaired or reported later
            return _from_gdal(path, suffix, layer)
    except InputError:
        raise
    except (RuntimeError, OSError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path.name} cannot be read ({error}). Export it again.") from None


def _from_geojson(path: Path) -> Features:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. Export it again.") from None
    if not isinstance(document, dict) or not {
        "features",
        "geometry",
        "coordinates",
        "geometries",
    } & {*document}:
        raise InputError(f"{path.name} is not GeoJSON. Export it again as GeoJSON.")
    features = document.get("features", [document])
    geometries, rows = [], []
    for number, feature in enumerate(features if isinstance(features, list) else [features], 1):
        try:
            geometry = feature.get("geometry", feature)
            geometries.append(None if geometry is None else shape(geometry))
            identity = {"id": feature["id"]} if "id" in feature else {}
            rows.append({**identity, **(feature.get("properties") or {})})
        except (ShapelyError, AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"{path.name}: feature {number} has no readable geometry. Correct or delete it."
            ) from None
    titles = dict.fromkeys(title for row in rows for title in row)
    columns = {title: [row.get(title) for row in rows] for title in titles}
    flat = shapely.force_2d(np.array(geometries, dtype=object))
    return Features(flat, columns, _declared_crs(document.get("crs"), path.name), True)


def _declared_crs(member: Any, name: str) -> str | None:
    """The "crs" of the 2008 format, which GIS programs still write."""
    match member:
        case None:
            return None
        case {"properties": {"name": str(crs)}} | str(crs):
            return crs
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    raise InputError(f"{name} does not name its CRS. Export it again with a named one.")


def _from_gdal(path: Path, suffix: str, layer: str | None) -> Features:
    import pyogrio.raw

    # GDAL goes by content, and some of its formats point to other files.
    with path.open("rb") as file:
        if not file.read(8).startswith(_SIGNATURES[suffix]):
            raise InputError(f"{path.name} is damaged, or not a {suffix} file. Save it again.")
    if suffix == ".shp" and ".shx" not in [part.suffix.lower() for part in companions(path)]:
        raise InputError(
            f"{path.stem}.shx is missing. Keep the .shx, .dbf and .prj files beside {path.name}."
        )
    source, layer = _choose_layer(path, layer)
    meta, _, wkb, fields = pyogrio.raw.read(
        source, layer=layer, force_2d=True, datetime_as_string=True
    )
    columns = {title: cells.tolist() for title, cells in zip(meta["fields"], fields, strict=True)}
    return Features(shapely.from_wkb(wkb, on_invalid="fix"), columns, meta["crs"])


def _choose_layer(path: Path, layer: str | None) -> tuple[Any, str | None]:
    import pyogrio

    options: list[tuple[str, str | None]]
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.namelist() if m.lower().endswith(".shp")]
            members = [m for m in members if archive.open(m).read(4) == _SIGNATURES[".shp"]]
        options = [(f"/vsizip/{{{path.absolute()}}}/{member}", None) for member in members]
        names = [Path(member).stem for member in members]
    else:
        names = [name for name, geometry in pyogrio.list_layers(path) if geometry]
        options = [(str(path), name) for name in names]
    if not names:
        raise InputError(f"{path.name} holds no Shapefile or map layer. Check the file.")
    if layer is None and len(names) > 1:
        raise InputError(
            f"{path.name} has several layers: {', '.join(names)}. "
            f'Choose one with layer = "{names[0]}".'
        )
    with located(path.name):
        return options[0 if layer is None else find_name(layer, names, "layer")]
