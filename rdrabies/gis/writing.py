"""Writing cloud-optimised GeoTIFFs, GeoPackages and GeoJSON."""

import datetime
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import RdrabiesError
from ..space.grid import Grid

MAX_BANDS = 5000
"""GDAL holds one tile of every band in memory at once."""


@contextmanager
def _gdal() -> Iterator[None]:
    """GDAL's bindings have no common, public class for a failure to write."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            yield
    except (RdrabiesError, MemoryError):
        raise
    except Exception as error:
        raise OSError(str(error.__cause__ or error)) from error


def write_cog(
    path: Path,
    grid: Grid,
    bands: Iterable[NDArray],
    band_tags: Sequence[Mapping[str, str]],
    tags: Mapping[str, str],
) -> None:
    """float32, with NaN as nodata. Each band's tags hold its "name"; `tags` hold the "units".

    The COG driver can only copy, so the bands first go one by one to a file beside `path`.
    """
    import rasterio
    import rasterio.shutil

    plain, (height, width) = path.with_name(f"{path.name}.plain"), grid.shape
    block = 256 if len(band_tags) <= 200 else 128
    packing = {"compress": "deflate", "bigtiff": "if_safer"}
    profile = {
        **{"width": width, "height": height, "count": len(band_tags), "crs": grid.crs_wkt},
        **{"transform": rasterio.Affine.from_gdal(*grid.geotransform), "nodata": np.nan},
        **{"dtype": "float32", "interleave": "band", "zlevel": 1, **packing},
        **{"tiled": True, "blockxsize": block, "blockysize": block},
    }
    with _gdal(), rasterio.Env(GDAL_CACHEMAX=2**28):
        with rasterio.open(plain, "w", driver="GTiff", **profile) as file:
            file.update_tags(**tags)
            for number, (values, own) in enumerate(zip(bands, band_tags, strict=True), 1):
                file.write(values.astype("float32"), number)
                file.update_tags(number, **own)
                file.set_band_description(number, own["name"])
                file.set_band_unit(number, tags["units"])
        options = {"blocksize": block, "predictor": "yes", "resampling": "average", **packing}
        rasterio.shutil.copy(plain, path, driver="COG", **options)
        with rasterio.open(path) as file:  # A full disk can go unreported when GDAL closes a file.
            file.read(file.count)
    plain.unlink()


def write_features(
    path: Path,
    layer: str,
    kind: str,
    geometries: Sequence[Any],
    columns: Mapping[str, Sequence[Any]],
    crs: str | None,
) -> None:
    """A GeoPackage in `crs`, or GeoJSON in WGS84, by the file's name. `kind` is a multi type."""
    import pyogrio.raw
    import shapely

    # GDAL before 3.7, as in many a QGIS, warns about GeoPackage 1.4.
    options: dict[str, Any] = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}}
    if path.suffix.lower() != ".gpkg":
        options = {"driver": "GeoJSON", "layer_options": {"RFC7946": "YES"}}
    shapes = shapely.to_wkb(np.array(geometries, dtype=object))
    fields = [_field(values) for values in columns.values()]
    with _gdal():
        pyogrio.raw.write(
            *(path, shapes, fields, list(columns)),
            **{"layer": layer, "geometry_type": kind, "crs": crs, "promote_to_multi": True},
            **options,
        )
        if pyogrio.read_info(path, force_feature_count=True)["features"] != len(shapes):
            raise OSError("the file came out incomplete")


def _field(values: Sequence[Any]) -> NDArray:
    """A typed column, in which None becomes null."""
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, datetime.date) for value in present):
        return np.array(values, dtype="datetime64[D]")
    if all(isinstance(value, int | float) for value in present):
        whole = bool(present) and all(isinstance(value, int) for value in values)
        return np.array(values, dtype="i8" if whole else "f8")
    return np.array([None if value is None else str(value) for value in values], dtype=object)
