"""xlsx workbooks."""

import datetime as dt
import io
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from fdsolver.errors import InputError
from fdsolver.files.tables.kinds import VALUES, kind
from fdsolver.files.tables.records import (
    MAX_BYTES,
    MAX_UNPACKED_BYTES,
    TYPED,
    Records,
    check_size,
    joined,
    listed,
)

_GLANCE = 200  # rows read to tell a sheet of data from a sheet of remarks


def workbook_records(raw: bytes, path: Path, sheet: str | None) -> Records:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to over the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. "
                    "Save the sheet that you need as CSV."
                )
        # These are about styles and extensions. `catch_warnings` is not safe across threads.
        warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
        book = openpyxl.load_workbook(
            io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
        )
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state them wrongly
        page = _sheet(book.worksheets, path, sheet)
        records = _records(page, path)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in the zip, the XML or anywhere in openpyxl
        raise InputError(
            f"{path} is not a sound xlsx workbook ({type(error).__name__}). "
            "If it is a zip archive, unpack it; otherwise save it again as xlsx or CSV."
        ) from None
    if sheet is None and len(book.worksheets) > 1:
        records.notes.append(f'Read the sheet "{page.title}". Set sheet for another.')
    return records


def _records(page: Any, path: Path) -> Records:
    rows, size = [], 0
    for cells in page.iter_rows(values_only=True):
        rows.append(joined(map(_text, cells)))
        size += len(rows[-1])
        check_size(path, len(rows), len(cells))
        if size > MAX_BYTES:
            raise InputError(f"{path} holds over the limit of {MAX_BYTES / 1e6:g} MB of text.")
    return Records(rows, range(1, len(rows) + 1))


def _sheet(pages: list[Any], path: Path, wanted: str | None) -> Any:
    names = listed(page.title for page in pages)
    if wanted is not None:
        part = str(wanted).casefold()
        found = [page for page in pages if page.title.casefold() == part]
        found = found or [page for page in pages if part in page.title.casefold()]
        if len(found) != 1:
            raise InputError(f"{path}: sheet ({wanted}) must name one of {names}.")
        return found[0]
    if len(pages) == 1:
        return pages[0]
    sizes = [_rows_of_values(page) for page in pages]
    for least in (1, 2, _GLANCE // 2):
        found = [page for page, size in zip(pages, sizes, strict=True) if size >= least]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{path} has the sheets {names}. Choose one with sheet.")


def _rows_of_values(page: Any) -> int:
    rows = islice(page.iter_rows(values_only=True, max_col=30), _GLANCE)
    return sum(any(kind(_text(cell)) in VALUES for cell in row) for row in rows)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return f"{TYPED}{value!r}"
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    elif isinstance(value, dt.datetime):
        if value.date() > dt.date(1900, 1, 1):
            rounded = value + dt.timedelta(seconds=0.5)
            return rounded.isoformat(" ", "seconds").removesuffix(" 00:00:00")
        value = value - dt.datetime(1899, 12, 31)  # Excel's 24:00
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
