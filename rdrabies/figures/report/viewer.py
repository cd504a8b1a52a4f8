"""The data behind the report's map, within a fixed size whatever the size of the results.

Cells are merged into blocks, values are rounded to three digits, and frames are dropped until the
rest fits. viewer.js undoes the coding.
"""

import base64
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from numpy.typing import NDArray

from ...arrays import Floats, Ints
from ...results.quantities import Quantity, each_frame, infected, spread_frames, stored
from ...results.result import Result
from ...space.grid import Grid
from ..maps import moment
from ..style import DENSITY_COLOURS, LAND, TIME_COLOURS

if TYPE_CHECKING:
    from ...gis.zones import Zones

_BYTES = 5_000_000
"""For all layers, compressed. Base64 adds a third."""
_MOST_VALUES = 16_000_000
_MOST_BLOCKS, _MOST_ALONG, _MOST_FRAMES, _MOST_LAYERS = 40_000, 1000, 101, 8
_LATTICE = 9


@dataclass(frozen=True, eq=False)
class Blocks:
    """Squares of `side` cells. Those with land are numbered row by row."""

    grid: Grid
    side: int

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.grid.plane_shape
        return -(-rows // self.side), -(-columns // self.side)

    @cached_property
    def _numbering(self) -> tuple[Ints, Ints]:
        row, column = np.divmod(self.grid.indices, self.grid.plane_shape[1])
        places = row // self.side * self.shape[1] + column // self.side
        return np.unique(places, return_inverse=True)

    @property
    def places(self) -> Ints:
        return self._numbering[0]

    @property
    def of_cell(self) -> Ints:
        return self._numbering[1]

    def mean(self, values: NDArray) -> Floats:
        """Over the cells of each block that have a value."""
        packed = self.grid.pack(values)
        known = np.isfinite(packed)
        with np.errstate(invalid="ignore"):
            sums = np.bincount(self.of_cell, np.where(known, packed, 0))
            return sums / np.bincount(self.of_cell, known)


@dataclass(frozen=True, eq=False)
class _Layer:
    about: dict[str, Any]
    codes: NDArray[np.uint16]
    """(frames, blocks). 0 is no value."""


def viewer_data(runs: Mapping[str, Result], zones: Mapping[str, "Zones"]) -> dict[str, Any] | None:
    """None if no run has any space."""
    spatial = {name: run for name, run in runs.items() if run._grid.ndim}
    if not spatial:
        return None
    budget = _BYTES // len(spatial)
    panels = [
        {"name": name, **_panel(run, zones.get(name), budget, _MOST_VALUES // len(spatial))}
        for name, run in spatial.items()
    ]
    ramps = {"density": DENSITY_COLOURS, "days": TIME_COLOURS}
    colours = {
        key: colormaps[name](range(256), bytes=True)[:, :3].tolist() for key, name in ramps.items()
    }
    return {"panels": panels, "colours": colours, "land": LAND}


def _panel(result: Result, zones: "Zones | None", budget: int, values: int) -> dict[str, Any]:
    grid = result._grid
    # Even if nothing compresses, the first and last frames fit.
    blocks = _blocks(grid, min(_MOST_BLOCKS, budget // (5 * _MOST_LAYERS)))
    shown = _quantities(result)
    most = values // (len(blocks.places) * sum(q.timed for q in shown.values()))
    frames = spread_frames(result, min(max(most, 2), _MOST_FRAMES))
    layers = [_layer(result, key, q, blocks, frames) for key, q in shown.items()]
    while True:
        packed = [_packed(layer.codes) for layer in layers]
        if sum(map(len, packed)) <= budget * 4 / 3 or len(frames) <= 2:
            break
        kept = np.append(np.arange(0, len(frames) - 1, 2), len(frames) - 1)
        layers = [replace(x, codes=x.codes[kept]) if x.about["timed"] else x for x in layers]
        frames = frames[kept]
    land = np.zeros(math.prod(blocks.shape), np.uint16)
    land[blocks.places] = 1
    return {
        "line": grid.ndim == 1,
        "shape": blocks.shape,
        "block": blocks.side * grid.cell,
        "height": grid.plane_shape[0] * grid.cell,
        "merged": blocks.side > 1,
        "land": _packed(land[None]),
        "lonlat": _lattice(blocks) if grid.crs_wkt else None,
        "districts": _districts(zones, blocks) if zones else None,
        "start": result.start.isoformat() if result.start else None,
        "unit": [result.model.time_unit, result.model._days_per_unit],
        "days": result._days[frames].tolist(),
        "moments": [moment(result, frame) for frame in frames],
        "thinned": len(frames) < len(result.times),
        "layers": [{**x.about, "codes": text} for x, text in zip(layers, packed, strict=True)],
    }


def _blocks(grid: Grid, most: int) -> Blocks:
    side = max(math.ceil((grid.size / most) ** (1 / grid.ndim)), -(-max(grid.shape) // _MOST_ALONG))
    while len((blocks := Blocks(grid, side)).places) > most:
        side += 1
    return blocks


def _quantities(result: Result) -> dict[str, Quantity]:
    """By keys that are the same in every result."""
    model = result.model
    shown = {"infected": infected(result)}
    if model.infected:
        shown["cases"] = stored(result, ("outcome", "cases"))
        shown["arrival"] = replace(stored(result, "arrival_time"), about="arrival")
    host = model._watched_host
    for c in [c for c in model._compartments if c.name in host and not c.infected][:3]:
        about = f"{c.about}, {c.name}" if c.about else f"animals in {c.name}"
        shown[f"state {c.name}"] = replace(stored(result, ("state", c.name)), about=about)
    if result._header.moves:
        totals = result.summary()
        for key, total, about in (
            ("doses_density", "doses_given", "doses in the whole run"),
            ("culled_density", "animals_culled", "animals culled in the whole run"),
        ):
            if totals[total]:
                shown[key] = replace(stored(result, key), about=about)
    return shown


def _layer(result: Result, key: str, shown: Quantity, blocks: Blocks, frames: Ints) -> _Layer:
    about: dict[str, Any] = {"key": key, "label": shown.label[:80], "timed": shown.timed}
    maps = each_frame(result, shown, frames) if shown.timed else [shown.read(0)]
    if shown.units == "day":
        span = float(result._days[-1]) or 1.0
        step = 1.0 if 100 <= span <= 65_000 else span / 65_000
        codes = [np.nan_to_num(np.floor(blocks.mean(m) / step + 1e-6) + 1) for m in maps]
        about |= {"label": shown.about.capitalize(), "step": step}
        return _Layer(about, np.array(codes, np.uint16))
    threshold = result._header.solver["arrival_threshold"]
    least = math.floor(math.log10(threshold)) - 2
    codes = [_three_digits(blocks.mean(values), least) for values in maps]
    return _Layer(about | {"least": least}, np.array(codes))


def _three_digits(values: Floats, least: int) -> NDArray[np.uint16]:
    """1 for nothing, 2 for less than 10^least, and then 900 codes a decade (1.00 to 9.99)."""
    scaled = np.clip(np.nan_to_num(values) / 10.0**least, 1, 1e70)
    decade = np.floor(np.log10(scaled))
    codes = 3 + 900 * decade + np.round(100 * scaled / 10**decade) - 100
    small = np.isfinite(values) * (1 + (values > 0))
    return np.where(values >= 10.0**least, codes, small).astype(np.uint16)


def _packed(codes: NDArray[np.uint16]) -> str:
    """Differences between frames, then between blocks, with low and high bytes kept apart."""
    zero = np.uint16(0)
    changes = np.diff(np.diff(codes, axis=0, prepend=zero).ravel(), prepend=zero)
    planes = (changes + np.uint16(128)).astype("<u2").view(np.uint8).reshape(-1, 2).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()


def _lattice(blocks: Blocks) -> list[Any]:
    """Longitude and latitude at even steps from the north-west corner, to interpolate between."""
    from ...gis.projection import km_to_lonlat

    grid, steps = blocks.grid, np.linspace(0, blocks.side * blocks.grid.cell, _LATTICE)
    x, y = np.meshgrid(steps * blocks.shape[1], grid.shape[0] * grid.cell - steps * blocks.shape[0])
    lon, lat = km_to_lonlat(grid, x, y)
    lon = lon[0, 0] + (lon - lon[0, 0] + 180) % 360 - 180
    return np.nan_to_num([lon, lat], posinf=0).round(5).tolist()


def _districts(zones: "Zones", blocks: Blocks) -> dict[str, Any] | None:
    """The district with the most of each block."""
    from scipy import sparse

    shares = zones.shares.tocoo()
    by_block = sparse.csr_array((shares.data, (blocks.of_cell[shares.col], shares.row)))
    used, codes = np.unique(np.ravel(by_block.argmax(axis=1)), return_inverse=True)
    if len(used) > len(codes) / 8 + 100:  # Too small to see, and their names would fill the file.
        return None
    names = [zones.names[zone][:60] for zone in used]
    return {"names": names, "codes": _packed(codes.astype(np.uint16)[None])}
