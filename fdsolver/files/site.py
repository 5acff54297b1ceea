"""From `[site]` and a project's curve or generation file to its energy."""

import math
import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from fdsolver import energy
from fdsolver.energy.series import MAX_GAP_HOURS, Series, complete, say
from fdsolver.errors import InputError, collecting_notes
from fdsolver.files.schema import FileTable, ProjectTable, SeriesTable, SiteTable
from fdsolver.files.tables import read_curve, read_series
from fdsolver.models import EnergySplit, Tariff
from fdsolver.models.checks import choice, number

_QUANTITIES = {"spot": "price", "wind": "speed", "irradiance": "irradiance", "inflow": "flow"}
_CURVE_KEYS = ("hub_height", "resource", "cut_out", "capacity_kw", "rated_kw")
_known: dict[object, tuple[EnergySplit, list[str]]] = {}


def site_energy(
    site: SiteTable, project: ProjectTable, tariff: Tariff | None, folder: Path
) -> EnergySplit:
    """Remembered while the files stay as they are, so that a sweep reads and aligns them once."""
    tables = [v for _, v in (*site, *project) if isinstance(v, FileTable) and v.file is not None]
    plant = project.given((*_CURVE_KEYS, "power_curve", "generation"))
    key = repr(
        (site, plant, tariff and tariff.metering, [_stamp(folder, table) for table in tables])
    )
    if key not in _known:
        with collecting_notes() as notes:
            found = _split(site, project, tariff, folder)
        if len(_known) > 1000:
            _known.clear()
        _known[key] = found, notes
    found, notes = _known[key]
    for note in notes:
        say(note)
    return found


def _split(
    site: SiteTable, project: ProjectTable, tariff: Tariff | None, folder: Path
) -> EnergySplit:
    gap = MAX_GAP_HOURS if site.max_gap_hours is None else site.max_gap_hours

    def series(role: str, table: SeriesTable) -> Series:
        if table.file is None:
            raise InputError(f'site.{role} needs a file, as in {{ file = "{role}.csv" }}.')
        options = table.given()
        for key in ("file", "scale", "height", "constant"):
            options.pop(key, None)
        options = {"timezone": site.timezone, "quantity": _QUANTITIES.get(role, "power")} | options
        read = _read(read_series, _stamp(folder, table), _frozen(options))
        for note in read.notes:
            say(f"{table.file}: {note}")
        values: Series = read.values * number(
            f"{role}.scale", 1.0 if table.scale is None else table.scale
        )
        values.attrs = {
            "file": table.file,
            "role": role,
            "line": lambda time: read.line(values.index.searchsorted(time, side="right") - 1),
        }
        return values

    if project.generation is not None:
        if extra := project.given((*_CURVE_KEYS, "power_curve")):
            raise InputError(f"generation is the output itself, so remove {', '.join(extra)}.")
        output = series("generation", project.generation)
    else:
        output = _through_curve(
            site, project, folder, lambda *which: complete(series(*which), which[0], gap)
        )
    load: pd.Series[float] | float = 0.0
    if site.load is not None:
        load = site.load.constant if site.load.constant is not None else series("load", site.load)
    spot = series("spot", site.spot)
    return energy.split(
        output, spot, load, tariff=tariff, timezone=site.timezone, max_gap_hours=gap
    )


def _through_curve(
    site: SiteTable,
    project: ProjectTable,
    folder: Path,
    series: Callable[[str, SeriesTable], Series],
) -> Series:
    table, present = project.power_curve, site.given(("wind", "irradiance", "inflow"))
    if table is None or table.file is None:
        raise InputError('power_curve is missing. Add one, as in power_curve = "curve.csv".')
    role = project.resource or ("wind" if project.hub_height is not None else None)
    if role is None and len(present) == 1:
        (role,) = present
    choice("resource", role, ("wind", "irradiance", "inflow"))
    if role not in present:
        raise InputError(f"site.{role} is missing. Add it under [site].")
    resource = series(str(role), present[str(role)])
    if site.wind is not None and role == "wind":
        if project.hub_height is None:
            raise InputError("hub_height is missing. Add it, in the unit of site.wind.height.")
        shear = 1 / 7 if site.shear_exponent is None else site.shear_exponent
        resource = energy.at_height(resource, site.wind.height, project.hub_height, shear)
    options = {key: value for key, value in table.given().items() if key != "file"}
    curve = _read(read_curve, _stamp(folder, table), _frozen(options))
    for note in curve.attrs.get("notes", ()):
        say(f"{table.file}: {note}")
    if (kind := curve.attrs["quantity"]) not in (None, _QUANTITIES[str(role)]):
        raise InputError(
            f"{table.file} gives power by {kind}, which does not fit site.{role}. Check "
            "power_curve and resource."
        )
    # More sun or water than a curve shows is spilt; more wind stops the turbine.
    terms = {"cut_out": None if role == "wind" else math.inf}
    terms |= project.given(("cut_out", "capacity_kw", "rated_kw"))
    output = energy.power(resource, curve, **terms)
    lost = int((resource > curve.index.max()).sum()) / len(resource)
    if role == "wind" and project.cut_out is None and lost > 0.005:
        say(
            f"{table.file} ends at {curve.index.max():g} m/s, and {lost:.1%} of the time the "
            "wind is stronger, which counts as no power. Set cut_out if the turbine keeps running."
        )
    return output


def _stamp(folder: Path, table: FileTable) -> tuple[Path, int, int]:
    path = folder / os.path.expanduser(table.file or "")
    try:
        status = path.stat()
    except (OSError, ValueError):
        return path, 0, 0  # the reader says what is wrong
    return path, status.st_mtime_ns, status.st_size


def _frozen(options: dict[str, Any]) -> tuple[tuple[str, Any], ...]:
    hashable = {k: tuple(v.items()) if isinstance(v, dict) else v for k, v in options.items()}
    return tuple((k, tuple(v) if isinstance(v, list) else v) for k, v in hashable.items())


@lru_cache(maxsize=32)
def _read(
    reader: Callable[..., Any], stamp: tuple[Path, int, int], options: tuple[tuple[str, Any], ...]
) -> Any:
    return reader(stamp[0], **{k: dict(v) if k == "where" else v for k, v in options})
