"""What the columns of a file usually hold, by which a row is told from a title or a header."""

from collections import Counter

from fdsolver.files.cells.kinds import VALUES, Kind, kind
from fdsolver.files.cells.records import Records, spread

MARGIN = 500  # rows of preamble or footer


class Pattern:
    """Taken from rows sampled all over the file, from the position `start` on.

    `usual` holds the kind of each column of numbers or times, and `date` is the first column of
    dates. In a `listing`, as of plants, each row begins with a name.
    """

    def __init__(self, records: Records, start: int = 0) -> None:
        self.records = records
        rows = (records.cells(start + at) for at in spread(len(records.rows) - start, 40))
        kinds = [list(map(kind, row)) for row in rows if not row[0].startswith("# ")]
        kinds = [row for row in reversed(kinds) if not set(row).isdisjoint(VALUES)]
        self.width = Counter(map(len, kinds)).most_common(1)[0][0] if kinds else 1
        self.usual = {at: usual for at in range(self.width) if (usual := _usual(kinds, at))}
        self.date = next((at for at, usual in self.usual.items() if usual == "date"), None)
        self.listing = self.date is None and 0 not in self.usual

    def count(self, row: int) -> tuple[int, int]:
        """How many of a row's cells hold their column's usual kind, and how many hold words."""
        cells = self.records.cells(row)
        pairs = [(kind(cells[at]), usual) for at, usual in self.usual.items() if at < len(cells)]
        return sum(own == usual for own, usual in pairs), sum(own == "word" for own, _ in pairs)

    def is_data(self, row: int) -> bool:
        """Whether a row is like the usual ones."""
        cells = self.records.cells(row)
        if self.date is not None:
            if self.date >= len(cells) or kind(cells[self.date]) != "date":
                return False
            if len(cells) == self.width:
                return True
        alike, words = self.count(row)
        return alike > words

    def has_names(self, row: int) -> bool:
        """Whether a row has mostly words where the data have values."""
        alike, words = self.count(row)
        return words > 2 * alike and not self.is_data(row)

    def names_all(self, row: int) -> bool:
        """Whether a row has a word wherever the data have a value, and is no comment."""
        return self.count(row)[1] == len(self.usual) and not self.is_comment(row)

    def is_comment(self, row: int) -> bool:
        """Whether a row begins with the mark of a comment."""
        return self.records.rows[row].startswith("#")


def filled(cells: list[str]) -> list[str]:
    """The cells that are not empty."""
    return [cell for cell in cells if cell]


def _usual(kinds: list[list[Kind]], column: int) -> Kind | None:
    """The kind of value that a column mostly holds, if over a quarter of the rows fill it."""
    seen = Counter(row[column] for row in kinds if column < len(row) and row[column] != "empty")
    most = seen.most_common(1)[0][0] if seen.total() * 4 > len(kinds) else None
    return most if most in VALUES else None
