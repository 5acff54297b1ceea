"""The rows of a file of any format, kept whole so that only the columns needed are split."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fdsolver.errors import InputError

MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000

# Text files that hold these control characters are refused, so no cell does.
JOINT = "\x01"  # between cells, where the file's own separator could be inside one
TYPED = "\x02"  # before a workbook's number, whose decimal mark is never in doubt


@dataclass
class Records:
    """Each row as one string of cells between separators, and its line in the file."""

    rows: list[str]
    lines: Sequence[int]
    separator: str = JOINT
    commas: bool = False  # the file separates cells by commas
    encoding_assumed: bool = False
    notes: list[str] = field(default_factory=list)

    def cells(self, row: int) -> list[str]:
        return [cell.strip() for cell in self.rows[row].split(self.separator)]


def joined(cells: Iterable[str]) -> str:
    return JOINT.join(cells).replace("\n", " ")


def check_size(path: Path, rows: int, columns: int = 0) -> None:
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
        if count > limit:
            raise InputError(f"{path} is over the limit of {limit:,} {what}. Save a part of it.")


def spread(count: int, size: int = 60) -> list[int]:
    """At most `size` positions from all over a sequence."""
    size = min(size, count)
    return [index * count // size for index in range(size)]


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    cell = cell.replace(TYPED, "")
    return f'"{cell}"' if len(cell) <= 70 else f'"{cell[:70]}..."'


def listed(names: Iterable[str], most: int = 25) -> str:
    shown = [quoted(name) for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
