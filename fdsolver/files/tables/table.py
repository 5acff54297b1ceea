"""A user's table: named columns of text, read as numbers on demand."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.tables.kinds import Kind, kind
from fdsolver.files.tables.layout import find_layout
from fdsolver.files.tables.numbers import decimal_mark, first_doubtful, is_missing, parse_numbers
from fdsolver.files.tables.records import TYPED, Records, listed, quoted, spread
from fdsolver.files.tables.scales import find_scale
from fdsolver.files.tables.source import read_records
from fdsolver.files.tables.spills import absorbed, overlong
from fdsolver.files.tables.units import find_unit, without_unit


class Table:
    """`columns` are the names as in the file, and `lines` the file's line of each row."""

    def __init__(self, path: Path, records: Records, decimal: str | None) -> None:
        layout = find_layout(records, path)
        self.path = path
        self.columns = layout.columns
        self.remarks = layout.remarks
        self.notes = records.notes + layout.notes
        self._separator, self._commas = records.separator, records.commas
        self._encoding_assumed = records.encoding_assumed
        self._decimal = decimal
        self._select(records.rows, records.lines, layout.body)

    def column(self, part: str, key: str = "column") -> str:
        """The one column whose name holds `part`, whatever the case. An exact name wins."""
        if part in self.columns:
            return part
        wanted = _folded(str(part))
        found = (
            [name for name in self.columns if _folded(name) == wanted]
            or [name for name in self.columns if _folded(without_unit(name)) == wanted]
            or [name for name in self.columns if wanted in _folded(name)]
        )
        if len(found) > 1:
            found = [name for name in found if not all(map(is_missing, self.cells(name)))] or found
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.path}: {key} ({part}) fits {listed(found)}. Give more of the name."
            )
        raise InputError(
            f"{self.path}: {key} ({part}) is not among {listed(self.columns)}. "
            f"Give a part of one of these names{self._encoding_advice()}."
        )

    def text(self, name: str) -> list[str]:
        """A column's cells, trimmed."""
        cells = [cell.removeprefix(TYPED) for cell in self.cells(name)]
        if self._encoding_assumed:
            for at, cell in enumerate(cells):
                if re.search(r"[^\x00-\x7f\xa0€£]", cell):
                    raise InputError(
                        f"{self.place(at)}: the file is not UTF-8, so {quoted(cell)} may be "
                        "misspelt. Set encoding: cp1252 if it looks right."
                    )
        return cells

    def numbers(self, name: str, errors: Literal["raise", "nan"] = "raise") -> NDArray[np.float64]:
        """A column's numbers, NaN where missing; with `errors="nan"`, also where not a number."""
        cells = self.cells(name)
        mark = self._mark(name, cells)
        values, wrong = parse_numbers(cells, mark)
        long, cut = self._spilled()
        if errors == "nan":
            values[long + cut] = np.nan
        elif long:
            raise InputError(
                f"{self.place(long[0])} has more cells than the header's {len(self.columns)}. "
                "Quote any cell that holds the separator, as a decimal comma may, or set separator."
            )
        elif cut:
            raise InputError(
                f"{self.place(cut[0])}: a comma seems to cut a number in two, and push the rest "
                f"towards {quoted(self.columns[-1])}. Quote such numbers. If the row is right, "
                "remove its extra commas, or name that column for what it holds."
            )
        elif wrong.any():
            at = int(wrong.argmax())
            raise InputError(
                f"{self.place(at)}: {quoted(cells[at])} under {quoted(name)} is not a number with "
                f'the decimal mark "{mark}". Correct it, leave it empty, or set decimal.'
            )
        return values

    def unit(self, name: str) -> str | None:
        """The unit that the header, or a remark above or below the table, gives a column."""
        return find_unit(self.column(name), self.remarks)

    def scale(self, name: str) -> str | None:
        """Words such as "in thousands" that the header or a remark applies to a column."""
        return find_scale(self.column(name), self.columns, self.remarks)

    def refuse_scale(self, name: str, key: str = "unit") -> None:
        if scale := self.scale(name):
            raise InputError(
                f"{self.path}: {quoted(name)} seems to be scaled, by {quoted(scale)}. Set {key} to "
                "what one of its numbers stands for, as in MWh for thousands of kWh."
            )

    def cells(self, name: str) -> list[str]:
        """A column's cells for the reader's own use, with a workbook's numbers marked."""
        at, separator = self.columns.index(self.column(name)), self._separator
        split = (row.split(separator, at + 1) for row in self._rows)
        return [cells[at].strip() if at < len(cells) else "" for cells in split]

    def sample(self, name: str) -> list[str]:
        """A few of a column's cells that are not missing."""
        at = self.columns.index(name)
        return [row[at] for row in self._sample if at < len(row) and not is_missing(row[at])]

    def kind(self, name: str) -> Kind:
        """What a column mostly holds."""
        cells = self.sample(name)
        if not cells:
            cells = [cell for cell in self.cells(name) if cell and not is_missing(cell)][:20]
        kinds = [kind(cell) for cell in cells]
        return max(kinds, key=kinds.count) if kinds else "empty"

    def line(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def place(self, row: int) -> str:
        return f"{self.path}, {self.line(row)}"

    def keep(self, part: str, value: object) -> None:
        """Keep only the rows that hold `value` in a column, whatever the case."""
        name = self.column(part, "where")
        cells = [cell.removeprefix(TYPED) for cell in self.cells(name)]
        distinct = dict.fromkeys(cells)
        spellings = {_folded(str(value))}
        if isinstance(value, float):
            spellings.add(f"{value:g}")
        wanted = {cell for cell in distinct if _folded(cell) in spellings}
        if not wanted:
            raise InputError(
                f"{self.path}: no row has {quoted(str(value))} under {quoted(name)}. "
                f"Set where to one of {listed(distinct)}{self._encoding_advice()}."
            )
        kept = [at for at, cell in enumerate(cells) if cell in wanted]
        self._select(self._rows, self.lines, kept)

    def _select(self, rows: Sequence[str], lines: Sequence[int], kept: Sequence[int]) -> None:
        self._rows: list[str] = [rows[at] for at in kept]
        self.lines: list[int] = [lines[at] for at in kept]
        self._sample = self._sampled()
        self._spills: tuple[list[int], list[int]] | None = None

    def _spilled(self) -> tuple[list[int], list[int]]:
        """The rows that are too long, and those with a number cut in two, for every column."""
        if self._spills is None:
            self._spills = (
                overlong(self._rows, self._separator, len(self.columns)),
                absorbed(self._rows, self._separator, self.columns) if self._commas else [],
            )
        return self._spills

    def _sampled(self) -> list[list[str]]:
        rows = (self._rows[at] for at in spread(len(self._rows), 41))
        return [[cell.strip() for cell in row.split(self._separator)] for row in rows]

    def _mark(self, name: str, cells: list[str]) -> str:
        if mark := self._decimal or decimal_mark(cells):
            return mark
        if (at := first_doubtful(cells)) is None:
            return "."
        others = {decimal_mark(self.sample(other)) for other in self.columns} - {None}
        if len(others) == 1:
            return others.pop() or "."
        if self._commas and not others and not any("," in cell for cell in cells):
            return "."
        raise InputError(
            f"{self.place(at)}: {quoted(cells[at])} under {quoted(name)} may hold a decimal mark "
            'or a thousands mark. Set decimal to "." or ",".'
        )

    def _encoding_advice(self) -> str:
        return ", or set encoding if they are misspelt" if self._encoding_assumed else ""


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, object] | None = None,
) -> Table:
    """The table in a CSV, TSV, xlsx or HTML file. The keys settle what its content does not."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal ({decimal}) must be "." or ",".')
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f'where ({where}) must pair columns with values, as in {{area = "DK1"}}.')
    table = Table(Path(path), read_records(Path(path), sheet, encoding, separator), decimal)
    for part, value in (where or {}).items():
        table.keep(part, value)
    return table


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
