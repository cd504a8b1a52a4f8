"""The raw cells of a CSV or xlsx file, and writing CSV."""

import csv
import datetime
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError, OutputError, located
from .names import find_name
from .text import read_bytes, read_text

Row = tuple[int, list[Any]]
"""A row's number as the user sees it, and its cells up to the last filled one. Empty is None."""


def read_rows(path: Path, sheet: str | None = None) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter ("" for a workbook)."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path.name}: {suffix} files are not read. Save it as .xlsx or CSV.")
    raw, delimiter = (_workbook(path, sheet), "") if suffix in (".xlsx", ".xlsm") else _csv(path)
    rows = [(number, _trimmed(cells)) for number, cells in raw]
    return [row for row in rows if row[1]], delimiter


def _trimmed(cells: Iterable[Any]) -> list[Any]:
    row = [(c.replace("\u200b", "").strip() or None) if isinstance(c, str) else c for c in cells]
    while row and row[-1] is None:
        row.pop()
    return row


def _csv(path: Path) -> tuple[list[Row], str]:
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else max("\t;,|", key=lambda d: _regularity(text, d))
    if not _regularity(text, delimiter)[0] and not declared:
        delimiter = ","
    # Unpadded, so that strict reading trips only on a quote that is never closed.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.M)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    try:
        rows.extend((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        line = rows[-1][0] + 1 if rows else 1
        raise InputError(f"{path.name}, row {line}: {error}. Check its quotes.") from None
    return rows, delimiter


def _regularity(text: str, delimiter: str) -> tuple[int, bool]:
    """How many of the first rows this delimiter cuts into the same number of cells."""
    reader = csv.reader(io.StringIO(text[:100_000]), delimiter=delimiter, skipinitialspace=True)
    widths = Counter(len(cells) for cells in islice(reader, 200) if len(cells) > 1)
    return max(widths.values(), default=0), delimiter != ","


def _workbook(path: Path, sheet: str | None) -> list[Row]:
    import openpyxl

    content = io.BytesIO(read_bytes(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not used
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                if sheet or page.sheet_state == "visible":
                    page.reset_dimensions()  # Some programs write them wrongly.
                    sheets[page.title] = list(enumerate(map(_trimmed, page.values), 1))
    except Exception:  # openpyxl passes on whatever zipfile and the XML parser raise.
        raise InputError(
            f"{path.name} is not a readable workbook. Save it again as .xlsx, with no password."
        ) from None
    if sheet:
        with located(path.name):
            return list(sheets.values())[find_name(sheet, list(sheets), "sheet")]
    filled = {name: rows for name, rows in sheets.items() if any(len(c) > 1 for _, c in rows)}
    if len(filled) > 1:
        raise InputError(
            f"{path.name} has several sheets: {', '.join(filled)}. "
            f'Choose one with sheet = "{next(iter(filled))}".'
        )
    return next(iter((filled or sheets).values()), [])


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV in which no text can act as a spreadsheet formula. NaN and None are empty."""
    try:
        with open(path, "w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(_inert, header))
            writer.writerows(map(_inert, row) for row in rows)
    except OSError as error:
        raise OutputError(f"{path} cannot be written: {error.strerror}.") from None


def _inert(cell: Any) -> object:
    if hasattr(cell, "item"):
        cell = cell.item()
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, int | float | datetime.date):
        return cell
    # Spreadsheets also split at semicolons and tabs, depending on the locale.
    return re.sub(r'(^|[;\t\r\n])(?=[\s"]*[-=+@])', r"\1'", str(cell))
