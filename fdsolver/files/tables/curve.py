"""A power curve: power against wind speed, irradiance or inflow."""

import os
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fdsolver.errors import InputError
from fdsolver.files.tables.records import listed, quoted
from fdsolver.files.tables.series import value_columns
from fdsolver.files.tables.table import Table, read_table
from fdsolver.files.tables.units import EXAMPLES, conversion

_POWER = re.compile(r"(?:power|leistung|effekt|output|puissance)(?!.*coef)", re.I)
_INPUT = re.compile(r"speed|wind|vind|velocity|irradiance|flow|^(?:v|ws)\b", re.I)


def read_curve(
    path: str | os.PathLike[str],
    *,
    speed_column: str | None = None,
    power_column: str | None = None,
    unit: str | None = None,
    speed_unit: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> "pd.Series[float]":
    """Power in kW by ascending input: m/s, W/m² or m³/s, or as it stands if in no known unit.

    `unit` is that of the power. The result's `attrs` have `"notes"` on what was assumed, and the
    input's `"quantity"` if its unit tells.
    """
    table = read_table(
        path, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal, where=where
    )
    speed = None if speed_column is None else table.column(speed_column, "speed_column")
    power = None if power_column is None else table.column(power_column, "power_column")
    names = [name for name in value_columns(table, []) if name not in (speed, power)]
    if power is None:
        power = _choose(table, names, ("power",), _POWER, "power_column", speed is None)
    if speed is None:
        names = [name for name in names if name != power]
        speed = _choose(
            table, names, ("speed", "irradiance", "flow"), _INPUT, "speed_column", False
        )
    if speed == power:
        raise InputError(f"{table.path}: speed_column and power_column both name {quoted(power)}.")

    inputs, outputs, notes = table.numbers(speed), table.numbers(power), list(table.notes)
    for name, key, given in ((power, "unit", unit), (speed, "speed_unit", speed_unit)):
        if not given:
            table.refuse_scale(name, key)
    unit = unit or table.unit(power)
    to_kilowatts = conversion(unit or "")
    if not to_kilowatts or to_kilowatts[0] != "power" or to_kilowatts[2]:
        fault = f"is in {unit}, which is not a unit of power" if unit else "has no unit"
        raise InputError(f"{table.path}: {quoted(power)} {fault}. Set unit to W, kW or MW.")
    own = conversion(speed_unit or table.unit(speed) or "")
    if speed_unit and not own:
        raise InputError(
            f"speed_unit ({speed_unit}) must be {EXAMPLES['speed']}; W/m2; or {EXAMPLES['flow']}."
        )
    if not own:
        fault = "is in no known unit" if table.unit(speed) else "has no unit"
        notes.append(f"{quoted(speed)} {fault} and is taken as it stands: m/s, W/m2 or m3/s.")
    if (wrong := ~((np.abs(outputs) < 1e30) & (inputs >= 0) & (inputs < 1e30))).any():
        raise InputError(
            f"{table.place(int(wrong.argmax()))}: a point needs a number under {quoted(power)}, "
            f"and one of 0 or more under {quoted(speed)}. Correct the line or remove it."
        )
    order = np.argsort(inputs, kind="stable")
    again = np.diff(inputs[order]) == 0
    if (differs := again & (np.diff(outputs[order]) != 0)).any():
        first, second = order[differs.argmax() :][:2]
        raise InputError(
            f"{table.place(second)} gives another power at {inputs[first]:g} than line "
            f"{table.lines[first]}. Remove one, or choose rows with where."
        )
    order = order[np.append(True, ~again)]
    if len(order) < 2:
        raise InputError(f"{table.path} has one point, and a curve needs two or more.")
    index = pd.Index(inputs[order] * (own[1] if own else 1.0), name=speed)
    curve = pd.Series(outputs[order] * to_kilowatts[1], index, name=power)
    curve.attrs = {"notes": notes, "quantity": own[0] if own else None}
    return curve


def _choose(
    table: Table,
    names: list[str],
    quantities: tuple[str, ...],
    pattern: re.Pattern[str],
    key: str,
    beside_input: bool,
) -> str:
    """The one column with a fitting unit, or else a fitting name, or else the one left."""
    units = {name: conversion(table.unit(name) or "") for name in names}
    found = (
        [name for name, unit in units.items() if unit and unit[0] in quantities]
        or [name for name in names if pattern.search(name)]
        or ([n for n in names if not _INPUT.search(n)][-1:] if beside_input else names)
    )
    unsettled = beside_input and len(names) != 2 and found and not units[found[0]]
    if len(found) != 1 or (unsettled and not pattern.search(found[0])):
        raise InputError(f"{table.path}: set {key} to one of {listed(table.columns)}.")
    return found[0]
