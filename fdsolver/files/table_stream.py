"""Tables too long to hold, written row by row under the rules of `table_output`."""

import codecs
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fdsolver.errors import InputError
from fdsolver.files.table_output import _SHEET_ROWS, _cell, _csv, check_table_path

Rows = Iterable[Iterable[object]]


def check_table_size(path: Path, rows: int) -> None:
    """Refuse a path that cannot take that many rows under a header."""
    check_table_path(path)
    if path.suffix.lower() == ".xlsx" and rows >= _SHEET_ROWS:
        raise InputError(f"{rows:,} rows do not fit the sheet of {path}. Write a .csv file.")


def csv_line(row: Iterable[object]) -> bytes:
    """One row in UTF-8, with its line ending."""
    return _csv([[_cell(value) for value in row]]).removeprefix(codecs.BOM_UTF8)


def stream_table(path: Path, columns: Sequence[str], rows: Callable[[], Rows]) -> None:
    """Write whole or not at all, and the same bytes each time. `rows` is called twice.

    The caller must be the only writer: the draft has a fixed name, so that one left by a killed
    process is cleared by the next.
    """
    count, plain = 0, all(map(str.isascii, columns))
    for row in rows():
        count += 1
        plain = plain and all(str(_cell(cell)).isascii() for cell in row if isinstance(cell, str))
    check_table_size(path, count)
    target = Path(os.path.realpath(path))  # write through a link, do not replace it
    draft = target.with_name(f".{target.name}.fdsolver-tmp")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            if path.suffix.lower() == ".csv":
                file.write(b"" if plain else codecs.BOM_UTF8)  # Excel needs the mark
                file.writelines(map(csv_line, chain([columns], rows())))
            else:
                _write_sheet(file, chain([columns], rows()))
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _write_sheet(file: BinaryIO, rows: Rows) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.writer.excel import ExcelWriter

    book = Workbook(write_only=True)
    book.properties.created = book.properties.modified = datetime(1980, 1, 1)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"

    def typed(given: object) -> Any:
        if (value := _cell(given)) is None:
            return None
        cell = WriteOnlyCell(sheet, str(value))  # given a float, openpyxl drops its 17th digit
        if isinstance(value, str) or abs(value) == math.inf:
            cell.data_type, cell.number_format = "s", "@"
        else:
            cell.data_type = "n"
        return cell

    for row in rows:
        sheet.append([typed(value) for value in row])
    with tempfile.TemporaryFile() as dated:
        ExcelWriter(book, ZipFile(dated, "w", ZIP_DEFLATED)).save()
        with ZipFile(dated) as source, ZipFile(file, "w") as undated:
            for name in source.namelist():
                entry = ZipInfo(name)
                entry.compress_type = ZIP_DEFLATED
                with source.open(name) as old, undated.open(entry, "w") as new:
                    shutil.copyfileobj(old, new)
