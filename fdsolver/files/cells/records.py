"""The rows of a file of any format, kept whole so that only the columns needed are split."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from fdsolver.errors import InputError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000

# Text files that hold these control characters are refused, so no cell does.
JOINT = "\x01"  # between cells, where the file's own separator could be inside one
TYPED = "\x02"  # before a workbook's number, whose decimal mark is never in doubt
UNSAVED = "\x03"  # before the address of a formula that has no saved value


@dataclass
class Records:
    """Each row as one string of cells between separators, and its line in the file."""

    rows: list[str]
    lines: Sequence[int]
    separator: str = JOINT
    commas: bool = False  # the file separates cells by commas
    encoding_assumed: bool = False
    is_json: bool = False  # the rows are the lines of a JSON document
    day_zero: dt.date = dt.date(1899, 12, 30)  # from which a spreadsheet counts its days
    after_blank: frozenset[int] = frozenset()  # the rows that followed a blank one
    notes: list[str] = field(default_factory=list)

    def cells(self, row: int) -> list[str]:
        """A row's cells, trimmed."""
        return [cell.strip() for cell in self.rows[row].split(self.separator)]

    def texts(self, row: int) -> list[str]:
        """A row's cells as names or remarks: with single spaces, and no mark on numbers."""
        return [" ".join(cell.replace(TYPED, "").split()) for cell in self.cells(row)]

    def without_blanks(self) -> "Records":
        """The rows that hold anything."""
        empty = self.separator + " \t\xa0"
        blanks = [at for at, row in enumerate(self.rows) if not row.strip(empty)]
        rows: list[str] = []
        lines: list[int] = []
        for before, blank in zip([-1, *blanks], [*blanks, None], strict=True):
            rows += self.rows[before + 1 : blank]
            lines += self.lines[before + 1 : blank]
        spaced = frozenset(blank - count for count, blank in enumerate(blanks))
        return replace(self, rows=rows, lines=lines, after_blank=spaced)


def joined(cells: Iterable[str]) -> str:
    """Cells as one row."""
    return JOINT.join(cells).replace("\n", " ")


def check_size(path: Path, rows: int, columns: int = 0) -> None:
    """Raise if a file has more rows or columns than the limits allow."""
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"{path} is over the limit of {limit:,} {what}. Save a part of it.")


def spread(count: int, size: int = 60) -> list[int]:
    """At most `size` positions from all over a sequence."""
    size = min(size, count)
    return [index * count // size for index in range(size)]


def chosen(names: list[str], sheet: str, path: Path) -> str:
    """The one sheet, or file in an archive, whose name is `sheet` or else holds it."""
    part = str(sheet).casefold()
    found = [name for name in names if name.casefold() == part]
    found = found or [name for name in names if part in name.casefold()]
    if len(found) != 1:
        raise InputError(f"{path}: sheet ({sheet}) must name one of {listed(names)}.")
    return found[0]


def unsaved_fault(cell: str) -> str:
    """What to tell the user of a cell that is marked UNSAVED."""
    return (
        f"cell {cell.rpartition(UNSAVED)[2]} holds a formula with no saved value. Open the "
        "workbook in a spreadsheet, calculate and save it, or type the value."
    )


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    cell = cell.replace(TYPED, "")
    return f'"{cell}"' if len(cell) <= 70 else f'"{cell[:70]}..."'


def listed(names: Iterable[str], most: int = 25) -> str:
    """Names as a message lists them."""
    shown = [quoted(name) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
