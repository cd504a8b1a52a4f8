"""Reading polygons, lines and points, with their attributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import shapely

from ..arrays import Bools
from ..errors import InputError, suggest, warn
from ..files.names import fold
from ..files.table import Table
from ..space.grid import Grid
from .features import read_features
from .overlap import simple_parts
from .projection import (
    LONLAT,
    check_degrees,
    map_crs,
    parse_crs,
    source_crs,
    transform,
    transform_bounds,
)

_KINDS = {
    "polygons": ("Polygon", shapely.multipolygons),
    "lines": ("LineString", shapely.multilinestrings),
    "points": ("Point", shapely.multipoints),
}


@dataclass(frozen=True, eq=False)
class Layer:
    """Valid, flat geometries of one kind, each with a row of `table`. Some may be empty."""

    geometries: np.ndarray
    table: Table
    crs: str

    def __len__(self) -> int:
        return len(self.geometries)

    def label(self, index: int) -> str:
        """A feature, for a message: by the text column that best tells features apart."""
        columns = zip(self.table.header, zip(*self.table.rows, strict=True), strict=False)
        named = [
            (len(set(map(str, cells))), title, cells[index])
            for title, cells in columns
            if isinstance(cells[index], str) and not any(map(str.isdigit, cells[index]))
        ]
        if not named:
            return f"feature {self.table.lines[index]}"
        _, title, name = max(named)
        return f'{title} "{name}"'

    def matching(self, column: str, values: Sequence[object]) -> Bools:
        """The features whose `column` is one of `values`, each of which must occur."""
        features, chosen = self.features_by_name(column), np.zeros(len(self), dtype=bool)
        for value in values:
            if fold(value) not in features:
                names = self.table.text(column, allow_empty=True)
                advice = suggest(value, dict.fromkeys(filter(None, names)))
                raise InputError(f'{self.table.name} has no "{value}" in "{column}". {advice}')
            chosen[features[fold(value)]] = True
        return chosen

    def features_by_name(self, column: str) -> dict[str, list[int]]:
        """The features that bear each name in `column`, by the name as `fold` spells it."""
        if column not in self._names:
            features: dict[str, list[int]] = {}
            for index, name in enumerate(self.table.text(column, allow_empty=True)):
                features.setdefault(fold(name), []).append(index)
            self._names[column] = features
        return self._names[column]

    @cached_property
    def _names(self) -> dict[str, dict[str, list[int]]]:
        return {}

    def selected(self, select: Mapping[str, Sequence[object]] | None) -> "Layer":
        """The features that have one of the listed values in every listed column."""
        if not select:
            return self
        chosen = np.flatnonzero(np.all([self.matching(*item) for item in select.items()], axis=0))
        if not len(chosen):
            raise InputError(f"no feature of {self.table.name} meets all of select. Loosen it.")
        rows = tuple(self.table.rows[i] for i in chosen)
        lines = tuple(self.table.lines[i] for i in chosen)
        return Layer(self.geometries[chosen], replace(self.table, rows=rows, lines=lines), self.crs)

    def to_crs(self, crs: str) -> "Layer":
        """Geometries that the CRS cannot hold become empty."""
        if parse_crs(crs).equals(parse_crs(self.crs)):
            return replace(self, crs=crs)
        # An edge that is straight in one CRS is curved in another, so long ones get more points.
        longest = 0.02 if parse_crs(self.crs).is_geographic else 2000.0
        geometries = self.geometries.copy()
        long = shapely.length(geometries) > longest
        steps = np.maximum(longest, shapely.length(geometries[long]) / 1e5)
        geometries[long] = shapely.segmentize(geometries[long], steps)
        points, owner = shapely.get_coordinates(geometries, return_index=True)
        points = np.column_stack(transform(points[:, 0], points[:, 1], self.crs, crs))
        lost = ~np.isfinite(points).all(axis=1)
        geometries = shapely.set_coordinates(geometries, np.where(lost[:, None], 0.0, points))
        geometries[owner[lost]] = shapely.Polygon()
        return Layer(_repaired(geometries), self.table, crs)

    def on(self, grid: Grid) -> "Layer":
        """In the CRS of the grid, which some of it must reach. What is far away becomes empty."""
        crs, box = map_crs(grid), shapely.box(*grid.bounds)
        west, south, east, north = transform_bounds(grid.bounds, crs, self.crs)
        near = np.ones(len(self), dtype=bool)
        if parse_crs(self.crs).is_geographic and west < east:
            # A projection turns shapes on the far side of the Earth inside out.
            around = shapely.box(west - 10, south - 10, east + 10, north + 10)
            turned = shapely.transform(around, lambda points: points + np.array([360, 0]))
            near = shapely.intersects(self.geometries, around | turned)
        nearby = replace(self, geometries=np.where(near, self.geometries, shapely.Polygon()))
        layer = nearby.to_crs(crs)
        if shapely.dwithin(layer.geometries, box, 1000 * grid.cell).any():
            return layer
        swapped = shapely.intersects(self.geometries, shapely.box(south, west, north, east)).any()
        advice = "Its longitude and latitude look swapped." if swapped else "Check its CRS."
        raise InputError(f"{self.table.name} lies wholly outside the domain. {advice}")


def read_vector(
    path: Path,
    kind: str = "polygons",
    *,
    layer: str | None = None,
    crs: str | None = None,
    default_crs: str | None = None,
) -> Layer:
    """Read "polygons", "lines" or "points". As lines, polygons give their outlines.

    `crs` overrides the file's own; `default_crs` serves if it has none.
    """
    features = read_features(path, layer)
    raw, own = features.geometries, features.crs
    x, y = shapely.get_coordinates(raw).T
    if not len(x):
        raise InputError(f"{path.name} has no features with a geometry. Check the file.")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError(f"{path.name} has coordinates that are not numbers. Correct them.")
    degrees = bool(np.abs(x).max() <= 360 and np.abs(y).max() <= 90)
    if own is None and features.degrees_by_default and np.abs([x, y]).max() <= 361:
        own = LONLAT
    crs = source_crs(path.name, own, crs, default_crs, degrees)
    check_degrees(path.name, crs, x, y)
    columns = [
        [cell.strip() or None if isinstance(cell, str) else cell for cell in cells]
        for cells in features.columns.values()
    ]
    rows = tuple(zip(*columns, strict=True)) or ((),) * len(raw)
    table = Table(path.name, tuple(features.columns), rows, tuple(range(1, len(raw) + 1)))
    return Layer(_of_kind(raw, kind, path.name), table, crs)


def _repaired(geometries: np.ndarray) -> np.ndarray:
    broken = ~shapely.is_valid(geometries)
    geometries[broken] = shapely.make_valid(
        geometries[broken], method="structure", keep_collapsed=False
    )
    return geometries


def _of_kind(raw: np.ndarray, kind: str, name: str) -> np.ndarray:
    single, join = _KINDS[kind]
    if kind == "lines":
        raw = np.where(shapely.get_dimensions(raw) == 2, shapely.boundary(raw), raw)
    parts, owner = simple_parts(raw, single)
    geometries = np.full(len(raw), shapely.Polygon(), dtype=object)
    if len(parts):
        join(parts, indices=owner, out=geometries)
    broken = int((~shapely.is_valid(geometries)).sum())
    empty = int(shapely.is_empty(_repaired(geometries)).sum())
    if empty == len(raw):
        found = sorted({geometry.geom_type for geometry in raw if geometry is not None})
        raise InputError(
            f"{name} has no usable {kind} (it holds {', '.join(found) or 'nothing'}). "
            f"Give a file of {kind}."
        )
    if broken:
        warn(f"{name}: {broken} invalid geometries were repaired.")
    if empty:
        warn(f"{name}: {empty} of its {len(raw)} features have no {kind}, and are left out.")
    return geometries
