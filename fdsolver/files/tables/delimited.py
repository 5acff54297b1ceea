"""CSV, TSV and their kin."""

import csv
import re
from pathlib import Path

from fdsolver.errors import InputError
from fdsolver.files.tables.kinds import VALUES, kind
from fdsolver.files.tables.records import JOINT, MAX_COLUMNS, Records, joined, spread

_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}


def delimited_records(text: str, path: Path, separator: str | None) -> Records:
    rows = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', rows[0], re.I):
        separator, rows[0] = separator or declared[1], ""
    separator = _separator(rows) if separator is None else _NAMED.get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f'separator ({separator}) must be one character, "tab" or "space".')
    commas = separator == ","
    if separator == " ":
        rows = [row.strip().replace("\t", " ") for row in rows]
    elif '"' not in text:
        return Records(rows, range(1, len(rows) + 1), separator, commas)

    # A quotation mark in a comment must not open a cell.
    fed = (
        (row.replace('"', "") if row.startswith("#") and not _whole(row, separator) else row) + "\n"
        for row in rows
    )
    reader = csv.reader(fed, delimiter=separator, skipinitialspace=True)
    found, lines, line = [], [], 1
    unclosed = "a quotation mark opens a cell and is not closed. Close it or remove it."
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, rows[line - 1 : reader.line_num]):
                raise InputError(f"{path}, line {line}: {unclosed}")
            found.append(joined(cells))
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{path}, line {line}: a cell is too long, or {unclosed}") from None
    return Records(found, lines, JOINT, commas)


def _whole(row: str, separator: str) -> bool:
    return row.count('"') % 2 == 0 and row.count(f'{separator}"') * 2 >= row.count('"')


def _swallows_rows(cells: list[str], rows: list[str]) -> bool:
    odd = sum(row.count('"') for row in rows) % 2 == 1
    return odd or any(cell.count("\n") > 20 for cell in cells)


def _separator(rows: list[str]) -> str:
    """The mark that cuts the most numbers and dates out of a sample of rows."""
    filled = [row for row in rows if row.strip()]
    sample = [filled[at][: 10 * MAX_COLUMNS] for at in spread(len(filled), 24)]
    sample = [row for row in sample if not row.startswith("#")] or sample
    best, most = JOINT, -1
    for mark in "\t;,| ":
        if mark == " " and best != JOINT:
            break
        fed = (row.strip(" ") for row in sample)
        split = [next(csv.reader([row], delimiter=mark, skipinitialspace=True), []) for row in fed]
        if best == "\t" and most:  # commas that leave tabs inside the cells only group digits
            split = [cells for cells in split if not any("\t" in cell.strip() for cell in cells)]
        split = [cells for cells in split if len(cells) > 1]
        if len(split) * 3 > len(sample) and (mark != " " or len(split) * 3 > 2 * len(sample)):
            values = sum(kind(cell.strip()) in VALUES for cells in split for cell in cells[:40])
            if values > most:
                best, most = mark, values
    return best
