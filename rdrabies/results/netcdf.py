"""The layout of a result file: flat HDF5 that is also netCDF-4 under CF-1.8."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..space.grid import Grid
from .header import DEFAULT_START, Header, plain
from .variables import Variable, variables

if TYPE_CHECKING:
    import h5py


@dataclass(frozen=True, eq=False)
class Item:
    """A dataset: with its `values` if they are known from the header, or else its `variable`."""

    name: str
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]
    values: NDArray | None = None
    variable: Variable | None = None


def _crs_attributes(grid: Grid) -> dict[str, Any]:
    import pyproj

    attributes = {k: v for k, v in pyproj.CRS(grid.crs_wkt).to_cf().items() if v is not None}
    return attributes | {
        "crs_wkt": grid.crs_wkt,
        "GeoTransform": " ".join(repr(float(number)) for number in grid.geotransform),
        "long_name": "coordinate reference system",
    }


def contents(header: Header, frames: int) -> Iterator[Item]:
    """Every dataset of a result with this many frames, the dimensions first."""
    grid, model, times = header.grid, header.model, header.times[:frames]
    space = ("y", "x")[2 - grid.ndim :]
    placed = {"grid_mapping": "crs", "coordinates": "crs"} if grid.crs_wkt else {}
    clock = {
        "standard_name": "time",
        "long_name": "time",
        "units": f"days since {header.start or DEFAULT_START}",
        "calendar": "proleptic_gregorian",
        "axis": "T",
    }
    yield Item("time", ("time",), clock, times * model._days_per_unit)
    for axis in space:
        names = {"standard_name": f"projection_{axis}_coordinate", "axis": axis.upper()}
        about = {**names, "long_name": f"{axis} of the cell centre", "units": "m"}
        yield Item(axis, (axis,), about, getattr(grid, axis))
    if header.campaigns:
        numbers = np.arange(len(header.campaigns), dtype="i4")
        yield Item("campaign", ("campaign",), {"long_name": "number of the campaign"}, numbers)
    about = {"long_name": f"time from the start, in {model.time_unit}s", "units": "1"}
    yield Item("model_time", ("time",), about, times)
    if grid.crs_wkt:
        yield Item("crs", (), _crs_attributes(grid), np.array(0, "i4"))
    if space:
        about = {"long_name": "1 on land, 0 on water", "units": "1", **placed}
        yield Item("land", space, about, grid.land.astype("i1"))
    by_kind = {
        "frames": ("time", *space),
        "series": ("time",),
        "map": space,
        "campaigns": ("campaign",),
        "number": (),
    }
    for variable in variables(header).values():
        about = {"long_name": plain(variable.long_name), "units": variable.units}
        mapped = placed if variable.kind in ("frames", "map") else {}
        yield Item(variable.name, by_kind[variable.kind], about | mapped, variable=variable)


def stored_type(header: Header, variable: Variable) -> str:
    return "<f4" if header.grid.ndim == 2 and variable.kind in ("frames", "map") else "<f8"


def new_file(stream: BinaryIO, header: Header, complete: bool) -> "h5py.File":
    """Writing through a Python file turns a full disk into an ordinary OSError."""
    import h5py

    # GDAL and ncdump cannot open the newer object formats.
    file = h5py.File(stream, "w", libver=("v108", "v108"), track_order=True)
    file.attrs.update(header.attributes(complete))
    return file


def add_dataset(file: "h5py.File", item: Item, **options: Any) -> "h5py.Dataset":
    dataset = file.create_dataset(item.name, data=item.values, **options)
    dataset.attrs.update(item.attributes)
    if item.variable:
        dataset.attrs["_FillValue"] = np.array([np.nan], dataset.dtype)
    if item.dimensions == (item.name,):
        dataset.make_scale(item.name)
    else:
        for axis, dimension in zip(dataset.dims, item.dimensions, strict=True):
            axis.attach_scale(file[dimension])
    return dataset


def counter(frames: int) -> Item:
    about = {"long_name": "number of frames that hold data", "units": "1"}
    return Item("frames_written", (), about, np.array(frames, "<i4"))
