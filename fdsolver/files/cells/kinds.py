"""What one cell looks like: enough to find a table in a file, and its times in the table."""

from typing import Literal

from fdsolver.files.cells.numbers import is_missing, is_number
from fdsolver.files.cells.records import UNSAVED
from fdsolver.files.cells.shapes import match_clock, match_stamp

Kind = Literal["empty", "number", "date", "clock", "word"]
VALUES = ("number", "date", "clock")


def kind(cell: str) -> Kind:
    """What a cell holds."""
    if len(cell) > 80:
        return "word"
    if is_missing(cell):
        return "empty"
    if is_number(cell) or cell.startswith(UNSAVED):
        return "number"
    if match_clock(cell):
        return "clock"
    return "date" if match_stamp(cell) else "word"
