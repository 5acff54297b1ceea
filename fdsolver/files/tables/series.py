"""One column of a user's table as a series in time."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.tables.codes import Codes, adds_up, clear_codes, refuse_impossible
from fdsolver.files.tables.dates import HOUR, ORDERS
from fdsolver.files.tables.records import listed, quoted
from fdsolver.files.tables.stamps import read_stamps
from fdsolver.files.tables.steps import lay_out
from fdsolver.files.tables.table import Table, read_table
from fdsolver.files.tables.timeline import build_timeline
from fdsolver.files.tables.units import EXAMPLES, QUANTITIES, conversion
from fdsolver.files.tables.zones import as_index


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """A column in time.

    `values` ascend by the start of each step, in a time zone when the instants are known, and are
    NaN in gaps. A `typical` year has no real dates, and is put in 2001 (2000 with 29 February).
    `unit` is the unit as read, and `notes` say what was assumed.
    """

    values: "pd.Series[float]"
    typical: bool
    column: str
    unit: str | None
    step: pd.Timedelta
    notes: list[str]
    path: Path
    _lines: NDArray[np.int64] = field(repr=False)

    def line(self, position: int) -> int:
        """The file's line for a position in `values`; in a gap, that of the row before it."""
        return int(self._lines[position])


def read_series(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    unit: str | None = None,
    quantity: str | None = None,
    where: Mapping[str, object] | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: str | None = None,
    stamps: str | None = None,
    missing: Codes = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> TimeSeries:
    """A series from a file, converted if `quantity` is given.

    A "price" is then per MWh, a "speed" in m/s, "power" in kW, "irradiance" in W/m² and a "flow"
    in m³/s. `missing` is a number, or a list of them, that stands for no value. The other keys
    settle what the file's content does not.
    """
    table = read_table(
        path, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal, where=where
    )
    return series_of(
        table, column, unit, quantity, timezone, time_column, date_order, stamps, missing
    )


def series_of(
    table: Table,
    column: str | None = None,
    unit: str | None = None,
    quantity: str | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: str | None = None,
    stamps: str | None = None,
    missing: Codes = None,
) -> TimeSeries:
    for key, value, choices in (
        ("quantity", quantity, tuple(QUANTITIES)),
        ("date_order", date_order, tuple(ORDERS)),
        ("stamps", stamps, ("start", "end")),
    ):
        if value is not None and value not in choices:
            raise InputError(f"{key} ({value}) must be one of {listed(choices)}.")
    times = read_stamps(table, time_column, date_order)
    name = _only_column(table, times.columns, quantity) if column is None else table.column(column)
    values, notes = table.numbers(name), list(table.notes)
    if quantity and not unit:
        table.refuse_scale(name)
    elif scale := table.scale(name):
        notes.append(f"The file says {quoted(scale)}, by which the numbers are not multiplied.")
    unit = _unit(table, name, unit, notes)
    measured = quantity or quantity_of(unit)
    notes += clear_codes(values, measured, missing, table.line)
    if np.isnan(values).all():
        raise InputError(f"{table.path}: {quoted(name)} holds no numbers. Choose another column.")
    factor, per_step = _factor(table, name, unit, quantity, notes)

    line = build_timeline(table, times, values, stamps, timezone)
    steps = lay_out(table, line)
    if per_step and steps.step > 24 * HOUR:
        raise InputError(f"{table.path}: {unit} in steps of over a day cannot be read as power.")
    with np.errstate(over="ignore"):
        laid = np.where(steps.covered > 0, values[steps.rows], np.nan) * factor
        if per_step:
            laid *= HOUR / np.maximum(steps.covered, 1)
    if (huge := np.abs(laid) > 1e30).any():
        raise InputError(
            f"{table.place(steps.rows[huge.argmax()])}: the number under {quoted(name)} is too "
            "large to be a measurement. Correct it, or leave it empty."
        )
    refuse_impossible(table, values, steps.rows, laid, quantity)
    if measured == "power" and adds_up(values[line.rows], line.starts):
        fault = (
            f"{quoted(name)} hardly ever falls, like a meter's running total. A series needs each "
            "step's own energy: give the next reading less this one."
        )
        if per_step:
            raise InputError(f"{table.path}: {fault}")
        notes.append(fault)
    index = as_index(steps.starts).as_unit("ns")
    if line.zone is not None:
        index = index.tz_localize("UTC").tz_convert(line.zone)
    return TimeSeries(
        values=pd.Series(laid, index, name=name),
        typical=line.typical,
        column=name,
        unit=unit,
        step=pd.Timedelta(seconds=steps.step),
        notes=notes + line.notes,
        path=table.path,
        _lines=np.asarray(table.lines)[steps.rows],
    )


def value_columns(table: Table, times: list[str]) -> list[str]:
    """The columns of numbers, but for those of the times and a count of the rows."""
    names = [name for name in table.columns if name not in times and table.kind(name) == "number"]
    first = table.columns[0]
    if first in names[:-1] and re.fullmatch(r"column 1|unnamed: 0|index|id|no\.?|#", first, re.I):
        return names[1:] if np.all(np.diff(table.numbers(first, "nan")) == 1) else names
    return names


def _only_column(table: Table, times: list[str], quantity: str | None) -> str:
    names = value_columns(table, times)
    if len(names) == 1:
        return names[0]
    kinds = {name: quantity_of(table.unit(name)) for name in names}
    fitting = [name for name in names if quantity and kinds[name] == quantity]
    if len(fitting) == 1:
        table.notes.append(f"Read {quoted(fitting[0])}, the one column with a unit of {quantity}.")
        return fitting[0]
    if names:
        raise InputError(f"{table.path} has numbers under {listed(fitting or names)}. Set column.")
    others = [name for name in table.columns if name not in times]
    if len(others) == 1:
        return others[0]  # whose first bad cell is then reported
    raise InputError(
        f"{table.place(0)}: no column of numbers was found among {listed(table.columns)}. "
        "Set column, or separator if the columns are cut wrongly."
    )


def quantity_of(unit: str | None) -> str | None:
    """What a unit measures, if it is a known one."""
    found = conversion(unit or "")
    return found[0] if found else None


def _unit(table: Table, name: str, given: str | None, notes: list[str]) -> str | None:
    own = table.unit(name)
    beside = [n for n in table.columns if re.fullmatch("units?|einheit|enhed|uom", n, re.I)]
    if own is None and len(beside) == 1:
        units = sorted(set(table.cells(beside[0])) - {""})
        if len(units) > 1:
            raise InputError(
                f"{table.path}: {quoted(beside[0])} holds {listed(units)}. Choose rows with where."
            )
        own = units[0] if units else None
    if given and own and conversion(own) not in (None, conversion(given)):
        notes.append(f"The file says {own}, but unit says {given}, which is used.")
    return given or own


def _factor(
    table: Table, name: str, unit: str | None, quantity: str | None, notes: list[str]
) -> tuple[float, bool]:
    if quantity is None:
        return 1.0, False
    found = conversion(unit or "")
    if found and found[0] == quantity:
        return found[1:]
    doubtful = found or "kwh" in name.lower()
    if quantity == "price" and re.fullmatch(r"[A-Z]{3}|[€$£]|", unit or "") and not doubtful:
        notes.append(f"{quoted(name)} is taken as a price per MWh. If it is not, set unit.")
        return 1.0, False
    if quantity == "flow" and not found:
        notes.append(f"{quoted(name)} is taken as a flow in m3/s. If it is not, set unit.")
        return 1.0, False
    fault = f"is in {unit}, which is not a known unit of {quantity}" if unit else "has no unit"
    raise InputError(f"{table.path}: {quoted(name)} {fault}. Set unit, as in {EXAMPLES[quantity]}.")
