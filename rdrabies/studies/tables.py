"""The tables that studies read: from a file, or from columns in memory."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..files.dates import ORDERS
from ..files.paths import find_file
from ..files.table import Table, read_table
from ..scenario import values as v

USUAL_NAMES = {
    "time": (
        *("date", "time", "start", "start date", "month", "week", "period", "day"),
        *("tanggal", "bulan"),
    ),
    "end": ("end", "end date", "until"),
    "cases": ("cases", "count", "rabid", "positive", "kasus", "jumlah"),
    "district": (
        *("district", "area", "regency", "region", "village"),
        *("kabupaten", "kecamatan", "desa", "wilayah"),
    ),
    "name": ("name", "place", "town", "village", "nama"),
    "lon": ("lon", "longitude", "long", "lng", "bujur"),
    "lat": ("lat", "latitude", "lintang"),
    "x": ("x",),
    "y": ("y",),
}
_READING = {
    "sheet": v.text,
    "decimal": v.choice(".", ","),
    "dates": v.choice(*ORDERS),
    "crs": v.crs,
}


@dataclass(frozen=True, eq=False)
class Source:
    table: Table
    options: dict[str, Any]
    """How to read it, and which column has which role."""
    kind: str

    def column(self, role: str) -> str | None:
        return self.options.get(role) or self.table.find(*USUAL_NAMES[role])

    def only(self, rows: list[int]) -> "Source":
        cells = tuple(self.table.rows[row] for row in rows)
        lines = tuple(self.table.lines[row] for row in rows)
        return replace(self, table=replace(self.table, rows=cells, lines=lines))

    def required(self, role: str) -> str:
        if (title := self.column(role)) is None:
            raise InputError(
                f'{self.table.name} has no column "{USUAL_NAMES[role][0]}". '
                f"{suggest(USUAL_NAMES[role][0], self.table.header)} Rename it, or say which it "
                f"is: --read {self.kind}.{role}=COLUMN, "
                f'or in Python {{"table": ..., "{role}": ...}}.'
            )
        return title


def read_source(given: Any, kind: str, roles: tuple[str, ...], **extra: v.Check) -> Source:
    """`given` is a path, columns by name, or {"table": either of those} with options."""
    options = dict(given) if isinstance(given, Mapping) and "table" in given else {"table": given}
    content = options.pop("table")
    options = v.table(options, {**_READING, **dict.fromkeys(roles, v.text), **extra})
    if isinstance(content, str | os.PathLike):
        table = read_table(find_file(os.fspath(content), Path.cwd()), sheet=options.get("sheet"))
    else:
        table = _from_columns(content, kind)
    table = replace(table, decimal=options.get("decimal"), date_order=options.get("dates"))
    return Source(table, options, kind)


def _from_columns(content: Any, name: str) -> Table:
    try:
        columns = {str(title): [_cell(cell) for cell in cells] for title, cells in content.items()}
        rows = tuple(zip(*columns.values(), strict=True))
    except (AttributeError, TypeError, ValueError):
        rows = ()
    if not rows:
        raise InputError(
            'expected a file, or columns of one length, as in {"date": [...], "cases": [...]}.'
        )
    return Table(name, tuple(columns), rows, tuple(range(1, len(rows) + 1)))


def _cell(cell: Any) -> Any:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]")
    return cell.item() if isinstance(cell, np.generic) else cell
