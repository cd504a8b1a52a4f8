"""Tables from CSV and xlsx files, with typed columns and errors that name the cell."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..arrays import Floats
from ..errors import InputError, located
from .dates import date_orders, parse_date
from .names import find_name, fold
from .numbers import checked_share, decimal_marks, parse_number, readings
from .rows import Row, read_rows, write_csv

__all__ = ["Table", "read_table", "write_csv"]

T = TypeVar("T")
_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}
_PERCENT_HEADER = re.compile(r"%|\b(percent|percentage|pct|persen)\b")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are found whatever their case and spacing. An empty cell is an error by default."""

    name: str
    header: tuple[str, ...]
    rows: tuple[Sequence[Any], ...]
    lines: tuple[int, ...]
    """The number of each row, as an editor or a spreadsheet shows it."""
    delimiter: str = ""
    decimal: str | None = None
    date_order: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, *names: str) -> str | None:
        """The header of the first of `names` that is there, with or without a unit after it."""
        for name in map(fold, names):
            for strip in (r"$^", r"\s*(\(.*\)|\[.*\]|%)$"):
                for title in self.header:
                    if re.sub(strip, "", fold(title)) == name:
                        return title
        return None

    def place(self, row: int, column: str | None = None) -> str:
        """A row or cell, for a message."""
        return f"{self.name}, row {self.lines[row]}" + (f', column "{column}"' if column else "")

    def cells(self, column: str) -> list[Any]:
        """The column as it was read; None where it is empty."""
        with located(self.name):
            index = find_name(self._title(column), self.header, "column")
        return [row[index] for row in self.rows]

    def text(self, column: str, *, allow_empty: bool = False) -> list[str]:
        """Empty cells, if allowed, are ""."""
        return [t or "" for t in self._typed(column, _as_text, allow_empty, blanks=False)]

    def numbers(self, column: str, *, allow_empty: bool = False, counts: bool = False) -> Floats:
        """Empty cells, if allowed, are NaN. For `counts`, 1.234 is not assumed to be a fraction."""
        decimal = self._decimal(column, counts)
        values = self._typed(column, lambda cell: _as_number(cell, decimal), allow_empty)
        return np.array(values, dtype=float)

    def shares(self, column: str, *, allow_empty: bool = False) -> Floats:
        """From 0 to 1: written 0.7 or 70%, or 70 under a header that says percent."""
        decimal = self._decimal(column, False)
        titled = bool(_PERCENT_HEADER.search(fold(self._title(column))))

        def share(cell: Any) -> float:
            if isinstance(cell, str) and cell.endswith("%"):
                return checked_share(parse_number(cell[:-1], decimal), True)
            number = _as_number(cell, decimal)
            if titled and 0 < number <= 1:
                raise InputError(
                    f"{number:g} could be {number:g}% or {100 * number:g}%. Write it with a % "
                    "sign, or take the percent out of the header."
                )
            return checked_share(number, titled)

        return np.array(self._typed(column, share, allow_empty), dtype=float)

    def dates(self, column: str, *, allow_empty: bool = False) -> list[Any]:
        """Empty cells, if allowed, are None. One date such as 31/10/2010 settles the order."""
        orders = date_orders(self.cells(column))
        order = self.date_order or (min(orders) if orders else None)
        return self._typed(column, lambda cell: parse_date(cell, order), allow_empty)

    def times(self, column: str, *, allow_empty: bool = False) -> list[Any]:
        """Numbers if the column holds only numbers, and otherwise dates."""
        filled = [cell for cell in self.cells(column) if not _is_blank(cell)]
        compact = all(re.fullmatch(r"(19|20)\d{6}", str(cell)) for cell in filled)
        if compact or not all(map(_is_number, filled)):
            return self.dates(column, allow_empty=allow_empty)
        numbers = self.numbers(column, allow_empty=allow_empty)
        serial = (numbers > 20_000) & (numbers < 80_000)  # a spreadsheet's days, 1954 to 2119
        if serial.any() and re.search("date|tanggal|start|end", fold(column)):
            raise InputError(
                f"{self.place(int(serial.argmax()), column)}: {numbers[serial][0]:g} looks like a "
                'spreadsheet\'s day number. Format the column as dates, or call it "time".'
            )
        return [None if math.isnan(number) else float(number) for number in numbers]

    def _title(self, column: str) -> str:
        return column if column in self.header else self.find(column) or column

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(cell for row in self.rows[:2000] for cell in row)

    def _decimal(self, column: str, counts: bool) -> str | None:
        """The decimal mark: as told, as the column shows, or as the rest of the table shows."""
        if self.decimal:
            return self.decimal
        if marks := decimal_marks(self.cells(column)):
            return max(marks)
        if len(self._marks) == 1:
            return max(self._marks)
        return "." if self.delimiter != ";" and not counts and not self._commas(column) else None

    def _commas(self, column: str) -> bool:
        return any(isinstance(cell, str) and "," in cell for cell in self.cells(column))

    def _typed(
        self, column: str, convert: Callable[[Any], T], allow_empty: bool, blanks: bool = True
    ) -> list[T | None]:
        values: list[T | None] = []
        for row, cell in enumerate(self.cells(column)):
            try:
                empty = _is_blank(cell) and (blanks or not isinstance(cell, str))
                if empty and not allow_empty:
                    raise InputError("there is no value. Fill it in, or delete the row.")
                values.append(None if empty else convert(cell))
            except InputError as error:
                raise InputError(f"{self.place(row, self._title(column))}: {error}") from None
        return values


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return fold(cell) in _BLANKS
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def _is_number(cell: Any) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _as_number(cell: Any, decimal: str | None) -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    return parse_number(str(cell), decimal)


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Table:
    """Read a table, passing over empty rows and any title above the header.

    `decimal` ("." or ",") and `date_order` ("day-first" or "month-first") are needed only where
    the table itself leaves them open.
    """
    path = Path(path)
    rows, delimiter = read_rows(path, sheet)
    rows = [row for row in rows if not _is_comment(row[1])]
    start = _header_row(rows)
    if len(rows) < start + 2:
        raise InputError(f"{path.name} has no rows of data. It needs a header and a row or more.")
    header = rows[start][1]
    body = [row for row in rows[start + 1 :] if row[1] != header]
    for line, cells in body:
        if len(cells) > len(header):
            raise InputError(
                f"{path.name}, row {line} has {len(cells)} cells, and the header (row "
                f"{rows[start][0]}) has {len(header)}. Name every column, and put quotes round "
                "any value that holds a comma."
            )
    return Table(
        name=path.name,
        header=tuple("" if title is None else _as_text(title) for title in header),
        rows=tuple(cells + [None] * (len(header) - len(cells)) for _, cells in body),
        lines=tuple(line for line, _ in body),
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
    )


def _is_comment(cells: list[Any]) -> bool:
    return len(cells) == 1 and str(cells[0]).startswith("# ")


def _header_row(rows: list[Row]) -> int:
    """The first row that is about as full as the data. Titles and notes are shorter."""
    filled = [sum(cell is not None for cell in cells) for _, cells in rows[:50]]
    usual = sorted(filled)[len(filled) // 2] if filled else 0
    needed = max(usual, min(2, max(filled, default=0)))
    for index, count in enumerate(filled):
        if count >= needed:
            # A row with a number in it is data, under a header that leaves a column unnamed.
            is_data = any(map(_is_number, rows[index][1]))
            above = index > 0 and filled[index - 1] >= count - 1
            return index - 1 if is_data and above and (count > 2 or index == 1) else index
    return 0
