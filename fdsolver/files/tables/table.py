"""A user's table: named columns of text, read as numbers on demand."""

import copy
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.cells.kinds import Kind, kind
from fdsolver.files.cells.numbers import (
    decimal_mark,
    first_doubtful,
    is_missing,
    is_remark,
    parse_numbers,
)
from fdsolver.files.cells.records import (
    JOINT,
    TYPED,
    UNSAVED,
    check_size,
    listed,
    quoted,
    spread,
    unsaved_fault,
)
from fdsolver.files.cells.source import read_records
from fdsolver.files.formats.header import Field
from fdsolver.files.tables.layout import Layout, find_layout
from fdsolver.files.tables.scales import find_scale
from fdsolver.files.tables.spills import absorbed, overlong
from fdsolver.files.tables.units import find_unit, shared_unit, without_unit
from fdsolver.models.checks import counted

# The keys of `read_table`, which the readers of series, curves and plants pass on to it.
TABLE_KEYS = ("sheet", "encoding", "separator", "decimal", "where", "header_row", "format")
_FEW = 0.2  # the share of a column's cells that may be words, and be read as gaps


class Table:
    """`columns` are the names as in the file, and `lines` the file's line of each row.

    `fields` and `facts` hold what a known format says of each column and of the whole file, such
    as its clock and place. `remarks` are the rows outside the table.
    """

    def __init__(self, path: Path, layout: Layout, decimal: str | None) -> None:
        records = layout.records
        self.path = path
        self.fields, self.facts = layout.fields, layout.facts
        self.columns = list(self.fields)
        self.remarks, self.notes = layout.remarks, layout.notes
        self.day_zero = records.day_zero
        self._separator, self._commas = records.separator, records.commas
        self._encoding_assumed = records.encoding_assumed
        self._decimal = decimal
        self._select(records.rows, records.lines, layout.body)

    def column(self, part: str, key: str = "column") -> str:
        """The one column whose name holds `part`, whatever the case. An exact name wins."""
        if part in self.columns:
            return part
        found = self._matching(_folded(str(part)))
        if len(found) > 1:
            found = [name for name in found if self.kind(name) != "empty"] or found
        if len(found) > 1 and key == "column":  # a column of flags is often named after its values
            found = [name for name in found if self.kind(name) == "number"] or found
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.path}: {key} ({part}) fits {listed(found)}. Give more of the name."
            )
        raise InputError(
            f"{self.path}: {key} ({part}) is not among {listed(self.columns, 40)}. Give a part of "
            f"one of these names{self._encoding_advice()}{self.header_advice()}."
        )

    def text(self, name: str) -> list[str]:
        """A column's cells, trimmed. A formula with no saved value keeps its mark, UNSAVED."""
        return [cell.removeprefix(TYPED) for cell in self._cells(name)]

    def numbers(
        self, name: str, errors: Literal["raise", "nan"] = "raise", notes: list[str] | None = None
    ) -> NDArray[np.float64]:
        """A column's numbers, NaN where missing; with `errors="nan"`, also where not a number.

        Given `notes`, words among the numbers are gaps too, and a note there says so. They must be
        few, unless the format is known and so the column is surely one of numbers.
        """
        cells = self._cells(name) if errors == "nan" else self.cells(name)
        mark = self._mark(name, cells)
        values, wrong = parse_numbers(cells, mark, in_percent="%" in name)
        long, cut = self._spilled()
        if errors == "nan":
            values[long + cut] = np.nan
            return values
        self._refuse_spills()
        bad: list[int] = np.flatnonzero(wrong).tolist()
        misspelt = [at for at in bad if not is_remark(cells[at])]
        few = len(bad) <= _FEW * len(cells) or self.facts.format is not None
        if bad and notes is not None and few and not misspelt:
            notes.append(
                f"Read {counted(len(bad), 'cell')} of text under {quoted(name)} as missing: "
                f"{listed(dict.fromkeys(cells[at] for at in bad), 3)} ({self.line(bad[0])})."
            )
        elif bad:
            at = (misspelt or bad)[0]
            way = f' with the decimal mark "{mark}". Correct it, leave it empty, or set decimal.'
            raise InputError(
                f"{self.place(at)}: {quoted(cells[at])} under {quoted(name)} is not a number"
                + (way if misspelt else ". Correct it, or leave it empty.")
            )
        return values

    def unit(self, name: str) -> str | None:
        """A column's own unit, or else the one that the rows above give the whole table."""
        name = self.column(name)
        if (own := self.own_unit(name)) or self.facts.format:
            return own
        return shared_unit(self.remarks, self.columns.index(name))

    def own_unit(self, name: str) -> str | None:
        """The unit that the format, the header or a remark on the column gives it."""
        return self.fields[name].unit or find_unit(name, self.remarks)

    def scale(self, name: str) -> str | None:
        """Words such as "in thousands" that the header or a remark applies to a column."""
        remarks = [] if self.facts.format else self.remarks  # a known format states its units
        return find_scale(self.column(name), self.columns, remarks)

    def refuse_scale(self, name: str, key: str = "unit") -> None:
        """Raise if a column is in thousands or the like. `key` is the way out."""
        if scale := self.scale(name):
            raise InputError(
                f"{self.path}: {quoted(name)} seems to be scaled, by {quoted(scale)}. Set {key} to "
                "what one of its numbers stands for, as in MWh for thousands of kWh."
            )

    def cells(self, name: str) -> list[str]:
        """A column's cells for the reader's own use, with a workbook's numbers marked."""
        cells = self._cells(name)
        if self._separator == JOINT and UNSAVED in "".join(cells):
            at = next(at for at, cell in enumerate(cells) if UNSAVED in cell)
            raise InputError(f"{self.place(at)}: {unsaved_fault(cells[at])}")
        return cells

    def sample(self, name: str) -> list[str]:
        """A few of a column's cells that are not missing."""
        at = self.columns.index(name)
        return [row[at] for row in self._sample if at < len(row) and not is_missing(row[at])]

    def kind(self, name: str) -> Kind:
        """What a column mostly holds."""
        if name not in self._kinds:
            self._kinds[name] = self._usual_kind(name)
        return self._kinds[name]

    def _usual_kind(self, name: str) -> Kind:
        """The commonest kind among a sample of a column's cells."""
        cells = self.sample(name)
        if not cells:
            cells = [cell for cell in self._cells(name) if cell and not is_missing(cell)][:20]
        kinds = [kind(cell) for cell in cells]
        if "number" in kinds and self.fields[name].unit:  # however long a gauge was under "Ice"
            return "number"
        return max(kinds, key=kinds.count) if kinds else "empty"

    def line(self, row: int) -> str:
        """A row's line, for a message."""
        return f"line {self.lines[row]}"

    def place(self, row: int) -> str:
        """A row's file and line, to begin a message."""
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
        self.keep_rows([at for at, cell in enumerate(cells) if cell in wanted])

    def keep_rows(self, kept: Sequence[int]) -> None:
        """Keep only the rows at these positions."""
        self._select(self._rows, self.lines, kept)

    def unpivoted(self, names: list[str], field: Field) -> "Table":
        """A table with a row for each cell under `names`, in the column that `field` describes."""
        self._refuse_spills()
        check_size(self.path, len(self.lines) * len(names))
        others = [name for name in self.columns if name not in names]
        places = {name: at for at, name in enumerate(self.columns)}
        rows = []
        for row in self._rows:
            cells = row.split(self._separator) + [""] * len(places)
            rest = "".join(cells[places[name]][:80] + self._separator for name in others)
            rows += [rest + cells[places[name]] for name in names]
        table = copy.copy(self)
        table.fields = {name: self.fields[name] for name in others} | {field.name: field}
        table.columns = list(table.fields)
        table._select(rows, np.repeat(self.lines, len(names)).tolist(), range(len(rows)))
        table._spills = ([], [])
        return table

    def header_advice(self) -> str:
        """The end of a sentence of advice, for when the header may have been mistaken."""
        return "" if self.facts.format else ", or set header_row if these are not the names"

    def _matching(self, wanted: str) -> list[str]:
        """The columns that a folded name fits, by the strictest test that any passes."""
        spaced = wanted.replace("_", " ")
        whole = re.compile(rf"(?<![^\W_]){re.escape(spaced)}(?!\d)")
        tests: list[Callable[[str], object]] = [
            lambda name: _folded(name) == wanted,
            lambda name: _folded(without_unit(name)) == wanted,
            lambda name: _folded(self.fields[name].alias or "?").replace("_", " ") == spaced,
            # "80" is the height of 80 m, and not that of 180 m.
            lambda name: spaced[-1:].isdigit() and whole.search(_folded(name).replace("_", " ")),
            lambda name: wanted in _folded(name),
            lambda name: spaced in _folded(name).replace("_", " "),
        ]
        return next(filter(None, (list(filter(test, self.columns)) for test in tests)), [])

    def _cells(self, name: str) -> list[str]:
        """A column's cells, with all their marks."""
        at, separator = self.columns.index(self.column(name)), self._separator
        split = (row.split(separator, at + 1) for row in self._rows)
        return [cells[at].strip() if at < len(cells) else "" for cells in split]

    def _refuse_spills(self) -> None:
        """Raise if a row has a cell too many, since its numbers may be in the wrong columns."""
        long, cut = self._spilled()
        if long:
            raise InputError(
                f"{self.place(long[0])} has more cells than the header's {len(self.columns)}. "
                "Quote any cell that holds the separator, as a decimal comma may, or set separator."
            )
        if cut:
            raise InputError(
                f"{self.place(cut[0])}: a comma seems to cut a number in two, and push the rest "
                f"towards {quoted(self.columns[-1])}. Quote such numbers. If the row is right, "
                "remove its extra commas, or name that column for what it holds."
            )

    def _select(self, rows: Sequence[str], lines: Sequence[int], kept: Sequence[int]) -> None:
        """Make the rows at the positions `kept` those of the table."""
        self._rows: list[str] = [rows[at] for at in kept]
        self.lines: list[int] = [lines[at] for at in kept]
        self._sample = self._sampled()
        self._kinds: dict[str, Kind] = {}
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
        """The cells of rows from all over the table."""
        rows = (self._rows[at] for at in spread(len(self._rows), 41))
        return [[cell.strip() for cell in row.split(self._separator)] for row in rows]

    def _mark(self, name: str, cells: list[str]) -> str:
        """A column's decimal mark: as given, as its cells show, or as the other columns do."""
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
        """The end of a sentence of advice, for when the encoding was only assumed."""
        return ", or set encoding if they are misspelt" if self._encoding_assumed else ""


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, object] | None = None,
    header_row: int | None = None,
    format: str | None = None,
) -> Table:
    """The table in a CSV, TSV, xlsx or HTML file. The keys settle what its content does not."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal ({decimal}) must be "." or ",".')
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f'where ({where}) must pair columns with values, as in {{area = "DK1"}}.')
    records = read_records(Path(path), sheet, encoding, separator)
    table = Table(Path(path), find_layout(records, Path(path), format, header_row), decimal)
    for part, value in (where or {}).items():
        table.keep(part, value)
    return table


def _folded(text: str) -> str:
    """A name as it is compared: in lower case, with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
