"""Sharing the land cells out among districts, so that every cell is counted exactly once."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage, sparse

from ..arrays import Floats
from ..errors import warn
from ..files.names import fold
from ..files.table import Table
from ..space.grid import Grid
from .overlap import overlap, simple_parts
from .vector import read_vector

OUTSIDE = "(outside the districts)"
_AROUND = np.ones((3, 3), dtype=bool)


@dataclass(frozen=True, eq=False)
class Zones:
    """The districts, followed by `OUTSIDE` if they leave any land over."""

    names: list[str]
    polygons: list[Any]
    """In the grid's CRS; None for `OUTSIDE`."""
    attributes: dict[str, list[Any]]
    """The file's other columns, where each zone is one feature."""
    shares: sparse.csr_array
    """(zones, land cells). Every column sums to 1."""


def read_zones(path: Path, grid: Grid, by: str | None, layer: str | None) -> Zones:
    """A zone for each feature, or for each value of the column `by`."""
    features = read_vector(path, layer=layer).on(grid)
    table, polygons = features.table, list(features.geometries)
    column = by or _name_column(table)
    names = table.text(column, allow_empty=True) if column else [""] * len(table)
    names = [name or f"feature {line}" for name, line in zip(names, table.lines, strict=True)]
    attributes = {title: table.cells(title) for title in table.header if not by and title != column}
    if by:
        groups: dict[str, list[int]] = {}
        for index, name in enumerate(names):
            groups.setdefault(fold(name), []).append(index)
        names = [names[members[0]] for members in groups.values()]
        polygons = [shapely.union_all(features.geometries[members]) for members in groups.values()]
    polygons = [shapely.MultiPolygon(list(simple_parts([p], "Polygon")[0])) for p in polygons]
    shares, rest = _share_out(overlap(polygons, grid) / grid.cell_area, grid, path.name)
    if missed := [name for name, n in zip(names, shares.sum(axis=1), strict=True) if not n]:
        warn(
            f'{path.name}: {len(missed)} of {len(names)} districts, such as "{missed[0]}", lie on '
            "no land cell and have no figures. They are outside the domain, or need a smaller cell."
        )
    if not rest.any():
        return Zones(names, polygons, attributes, shares)
    warn(
        f"{path.name}: {rest.sum() * grid.cell_area:,.4g} km² of the land "
        f'({100 * rest.mean():.2g}%) lies in no district. It has the row "{OUTSIDE}".'
    )
    shares = sparse.vstack([shares, sparse.csr_array(rest[None])], format="csr")
    attributes = {title: [*cells, None] for title, cells in attributes.items()}
    return Zones([*names, OUTSIDE], [*polygons, None], attributes, shares)


def _name_column(table: Table) -> str | None:
    """The column "name", or else the one with the most different texts, words before codes."""

    def merit(title: str) -> tuple[int, int]:
        texts = {cell for cell in table.cells(title) if isinstance(cell, str)}
        return sum(not any(map(str.isdigit, text)) for text in texts), len(texts)

    best = max(table.header, key=merit, default=None)
    return table.find("name") or (best if best and merit(best)[1] else None)


def _share_out(cover: sparse.csr_array, grid: Grid, name: str) -> tuple[sparse.csr_array, Floats]:
    """The share of each cell for each district, and for none.

    A coastal cell is all land to the model, though districts cover only part of it. So a partly
    covered cell goes wholly to those that cover it, unless it adjoins land that truly has no
    district: a cell that none touches, or an inland cell that is less than half covered.
    """
    covered = cover.sum(axis=0)
    twice = np.maximum(covered - 1, 0).sum()
    if twice > 1e-3 * covered.sum():
        warn(
            f"{name}: its polygons overlap by about {twice * grid.cell_area:,.4g} km². What "
            "happens there is split between them, so that it is counted once."
        )
    inland = grid.pack(ndimage.binary_erosion(grid.land, _AROUND))
    bare = grid.unpack((covered < 1e-6) | (inland & (covered < 0.5))) == 1
    beside_bare = grid.pack(ndimage.binary_dilation(bare, _AROUND))
    partial = beside_bare & (covered < 1 - 1e-6)
    scale = 1 / np.where(partial, 1, covered)
    return sparse.csr_array(cover @ sparse.diags_array(scale)), np.where(partial, 1 - covered, 0)
