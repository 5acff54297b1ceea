"""What a file holds, for a user who does not yet know which keys it needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.cells.records import quoted
from fdsolver.files.tables.codes import Codes, clear_codes
from fdsolver.files.tables.series import TimeSeries, quantity_of, series_of, value_columns
from fdsolver.files.tables.stamps import has_times, read_stamps
from fdsolver.files.tables.table import TABLE_KEYS, Table, read_table
from fdsolver.files.tables.wide import steps_in_columns


@dataclass
class Column:
    """What a column holds, or the `problem` that keeps its numbers from being read."""

    name: str
    kind: str
    unit: str | None
    numbers: NDArray[np.float64] | None = None
    problem: str | None = None


@dataclass
class Survey:
    """A table's columns and, if one was chosen or there is only one, its series."""

    table: Table
    columns: list[Column]
    series: TimeSeries | None
    notes: list[str]


def survey(path: Path, **keys: Any) -> Survey:
    """Takes the keys of `read_series`."""
    table = read_table(path, **{name: keys.pop(name, None) for name in TABLE_KEYS})
    series, notes = None, []
    if not has_times(table) and not keys.keys() - {"column", "missing"}:
        notes.append("No column of dates was found. If there is one, name it with --time-column.")
    elif "column" in keys or _has_one_series(table, keys):
        series = series_of(table, **keys)
    else:
        notes.append("Add --column NAME to see a series: its step, span, clock and gaps.")
    chosen = [table.column(keys["column"])] if "column" in keys and not series else table.columns
    columns = []
    for name in chosen:
        unit = series.unit if series and series.column == name else None
        columns.append(_column(table, name, unit, keys.get("missing"), notes))
    return Survey(table, columns, series, series.notes if series else table.notes + notes)


def _has_one_series(table: Table, keys: dict[str, Any]) -> bool:
    """Whether a table can be read as a series without naming a column."""
    times = read_stamps(table, keys.get("time_column"), keys.get("date_order"))
    return len(value_columns(table, times.columns)) <= 1 or bool(steps_in_columns(table, times))


def _column(table: Table, name: str, unit: str | None, missing: Codes, notes: list[str]) -> Column:
    """What a column holds. Its codes and words for no value are added to `notes`."""
    column = Column(name, table.kind(name), None)
    if column.kind in ("number", "empty"):
        column.unit = table.unit(name)
        try:
            column.numbers = table.numbers(name, notes=notes)
        except InputError as error:
            column.problem = str(error)
        else:
            quantity, codes = quantity_of(unit or column.unit), table.fields[name].missing
            found = clear_codes(column.numbers, quantity, missing, table.line, codes)
            notes += [f"{quoted(name)}: {note}" for note in found]
    return column
