"""Tables out, as CSV or xlsx. Text stays text: a spreadsheet never runs it as a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from pathlib import Path

from fdsolver.errors import InputError
from fdsolver.files.output import check_destination, write_whole

Cell = str | int | float | None

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 1_048_576


def check_table_path(path: Path) -> None:
    """Refuse a path that `write_table` would, before any work is spent on the table."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"Cannot write a table to {path}. End the name with .csv or .xlsx.")
    check_destination(path)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a header and rows, whole or not at all. None and NaN leave a cell empty."""
    check_table_path(path)
    cells = [[_cell(value) for value in row] for row in (columns, *rows)]
    if path.suffix.lower() == ".csv":
        write_whole(path, _csv(cells))
    elif len(cells) > _SHEET_ROWS:
        raise InputError(f"{len(cells):,} rows do not fit the sheet of {path}. Write a .csv file.")
    else:
        write_whole(path, _xlsx(cells))


def _cell(value: object) -> Cell:
    if value is None:
        return None
    if isinstance(value, Real) and not isinstance(value, bool):
        if isinstance(value, Integral):
            return int(value)
        return None if math.isnan(value) else float(value)
    return _UNWRITABLE.sub(lambda found: repr(found[0])[1:-1], str(value))


def _csv(rows: list[list[Cell]]) -> bytes:
    """CSV has no types, so text that opens like a formula gets a leading apostrophe."""
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    text = stream.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _xlsx(rows: list[list[Cell]]) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    sheet = book.worksheets[0]
    for down, row in enumerate(rows, 1):
        for across, value in enumerate(row, 1):
            if isinstance(value, float) and math.isinf(value):
                value = str(value)  # a sheet has no infinity
            cell = sheet.cell(down, across, value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl takes "=..." for a formula, "#N/A" for an error
                cell.number_format = "@"  # and it stays text when the cell is edited
    sheet.freeze_panes = "A2"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
