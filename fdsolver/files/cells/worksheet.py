"""Merged cells and formulas with no saved value, which openpyxl's fast reader shows as empty."""

import io
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from fdsolver.errors import InputError
from fdsolver.files.cells.records import JOINT, MAX_BYTES, TYPED, UNSAVED, check_size

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^<>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_NEVER_CALCULATED = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")


def mend_rows(rows: list[str], archive: zipfile.ZipFile, member: str, path: Path) -> None:
    """Mark the unsaved formulas among a sheet's `rows`, and fill its merged cells."""
    from openpyxl.utils import get_column_letter, range_boundaries

    xml = archive.read(member)
    if _FORMULA.search(xml):
        for row, column in _unsaved(xml, archive):
            address = f"{get_column_letter(column)}{row}"
            _put(rows, row, column, column, UNSAVED + address)
    room = MAX_BYTES
    for span in _MERGED.findall(xml) if b"mergeCell" in xml else ():
        left, top, right, bottom = range_boundaries(span.decode())
        value = "".join("".join(rows[top - 1 : top]).split(JOINT)[left - 1 : left])
        # Words across columns are a title or a heading, which must not pass for a row of names.
        right = right if value.startswith((TYPED, UNSAVED)) else left
        check_size(path, 0, right)
        for row in range(top, min(bottom, len(rows)) + 1):
            if (room := room - (len(value) + 1) * (right - left + 1)) < 0:
                raise InputError(f"{path} has merged cells that fill over {MAX_BYTES / 1e6:g} MB.")
            if rows[row - 1].strip(JOINT):  # a row with nothing of its own only adds height
                _put(rows, row, left, right, value)


def _put(rows: list[str], row: int, left: int, right: int, value: str) -> None:
    """Set a row's cells from column `left` to `right`, all counted from 1."""
    cells = rows[row - 1].split(JOINT)
    cells += [""] * (right - len(cells))
    cells[left - 1 : right] = [value] * (right - left + 1)
    rows[row - 1] = JOINT.join(cells)


def _unsaved(xml: bytes, archive: zipfile.ZipFile) -> list[tuple[int, int]]:
    """The row and column of each formula that no spreadsheet has calculated."""
    saved = _saved_values(xml)
    # XlsxWriter saves 0 for every formula, and asks the spreadsheet to calculate on opening.
    if set(saved.values()) <= {"0", None}:
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        if any(_NEVER_CALCULATED.search(archive.read(name)) for name in books):
            return list(saved)
    return [place for place, value in saved.items() if value is None]


def _saved_values(xml: bytes) -> dict[tuple[int, int], str | None]:
    """The saved value of each formula, by row and column."""
    from openpyxl.utils import coordinate_to_tuple

    saved, row = {}, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                address = cell.get("r")
                column = coordinate_to_tuple(address)[1] if address else column + 1
                if cell.find("{*}f") is not None:
                    is_text = cell.get("t") in ("str", "inlineStr")  # which may well be empty
                    saved[row, column] = cell.findtext("{*}v") or ("" if is_text else None)
            element.clear()
    return saved
