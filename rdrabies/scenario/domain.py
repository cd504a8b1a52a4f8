"""From [domain] to a grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError, warn
from ..space.grid import Grid
from .cache import cached
from .inputs import Inputs
from .limits import check_size, round_step

if TYPE_CHECKING:
    from ..gis.site import Site

_CELLS_ACROSS = {1: 1000, 2: 300}
"""The most that the default cell gives along the longer side."""


@dataclass(frozen=True, eq=False)
class Domain:
    grid: Grid
    key: str
    """Equal for equal domains."""
    site: "Site | None" = None

    def on_map(self) -> "Site":
        if self.site is None:
            raise InputError(
                "GIS data and lonlat need a domain on the map. Give [domain] a boundary or like."
            )
        return self.site


def resolve_domain(
    table: Mapping[str, Any], inputs: Inputs, frames: int, compartments: int
) -> Domain:
    if not table:
        return Domain(Grid.patch(), "")
    key, edges = inputs.key(table), table.get("edges", "closed")
    if "length" in table or "size" in table:
        sides = tuple(table.get("size") or [table["length"]])
        cell = table.get("cell") or _dividing_cell(sides)
        check_size(sides, cell, frames, compartments)
        shape = [_count(side, cell) for side in reversed(sides)]
        return Domain(Grid(np.ones(shape, dtype=bool), cell, edges), key)
    if edges == "periodic":
        raise InputError('a map does not wrap round. Use edges = "closed" or "absorbing".')

    def choose_cell(width: float, height: float, own: float | None) -> float:
        cell = table.get("cell") or own or round_step(max(width, height, 1e-9) / _CELLS_ACROSS[2])
        if cell > 1.001 * max(width, height):
            raise InputError(
                f"cell = {cell:g} is larger than the domain, {width:.3g} by {height:.3g} km. "
                "The cell is in km."
            )
        check_size((width, height), cell, frames, compartments)
        return cell

    def build() -> "Site":
        from ..gis.site import site_from_polygons, site_from_raster

        crs = table.get("crs")
        if "like" in table:
            from ..gis.raster import read_raster

            raster = read_raster(
                inputs.path(table["like"]), band=table.get("band"), default_crs=crs
            )
            site = site_from_raster(raster, crs, choose_cell)
        else:
            from ..gis.vector import read_vector

            layer = read_vector(
                inputs.path(table["boundary"]), layer=table.get("layer"), default_crs=crs
            )
            site = site_from_polygons(layer.selected(table.get("select")), crs, choose_cell)
        return replace(site, grid=replace(site.grid, edges=edges))

    site = cached(("site", key), build)
    grid = site.grid
    check_size(tuple(n * grid.cell for n in grid.shape), grid.cell, frames, compartments)
    return Domain(grid, key, site)


def _dividing_cell(sides: tuple[float, ...]) -> float:
    """A default cell that fits the shortest side a whole number of times."""
    cell, shortest = round_step(max(sides) / _CELLS_ACROSS[len(sides)]), min(sides)
    count = math.ceil(shortest / cell - 1e-9) or 1
    return cell if math.isclose(count * cell, shortest) else shortest / count


def _count(side: float, cell: float) -> int:
    if cell > side * (1 + 1e-9):
        raise InputError(f"cell = {cell:g} is larger than a side of {side:g}. Both are in km.")
    count = round(side / cell)
    if not math.isclose(count * cell, side, rel_tol=1e-6):
        warn(
            f"{side:g} km is not a whole number of cells of {cell:g} km; {count * cell:g} is used."
        )
    return count
