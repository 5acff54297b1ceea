"""What one cell looks like: enough to find a table in a file, and its times in the table."""

from typing import Literal

from fdsolver.files.tables.numbers import is_missing, is_number
from fdsolver.files.tables.shapes import match_clock, match_stamp

Kind = Literal["empty", "number", "date", "clock", "word"]
VALUES = ("number", "date", "clock")


def kind(cell: str) -> Kind:
    if len(cell) > 80:
        return "word"
    if is_missing(cell):
        return "empty"
    if is_number(cell):
        return "number"
    if match_clock(cell):
        return "clock"
    return "date" if match_stamp(cell) else "word"
