"""What a file holds, for a user who does not yet know which keys it needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.tables.codes import Codes, clear_codes
from fdsolver.files.tables.records import quoted
from fdsolver.files.tables.series import TimeSeries, quantity_of, series_of, value_columns
from fdsolver.files.tables.stamps import has_times, read_stamps
from fdsolver.files.tables.table import Table, read_table


@dataclass
class Column:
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
    names = ("sheet", "encoding", "separator", "decimal", "where")
    table = read_table(path, **{name: keys.pop(name, None) for name in names})
    series, notes = None, []
    if has_times(table) or keys.keys() - {"column", "missing"}:
        times = read_stamps(table, keys.get("time_column"), keys.get("date_order")).columns
        if "column" in keys or len(value_columns(table, times)) <= 1:
            series = series_of(table, **keys)
        else:
            notes.append("Add --column NAME to see a series: its step, span, clock and gaps.")
    else:
        notes.append("No column of dates was found. If there is one, name it with --time-column.")
    chosen = [table.column(keys["column"])] if "column" in keys and not series else table.columns
    columns = []
    for name in chosen:
        unit = series.unit if series and series.column == name else None
        column, coded = _column(table, name, unit, keys.get("missing"))
        columns.append(column)
        notes += [f"{quoted(name)}: {note}" for note in coded]
    return Survey(table, columns, series, series.notes if series else table.notes + notes)


def _column(table: Table, name: str, unit: str | None, missing: Codes) -> tuple[Column, list[str]]:
    column = Column(name, table.kind(name), None)
    if column.kind in ("number", "empty"):
        column.unit = table.unit(name)
        try:
            column.numbers = table.numbers(name)
        except InputError as error:
            column.problem = str(error)
        else:
            quantity = quantity_of(unit or column.unit)
            return column, clear_codes(column.numbers, quantity, missing, table.line)
    return column, []
