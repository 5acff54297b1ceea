"""Which columns of a table hold its times, and what the clock on the wall said in each row."""

import re
from dataclasses import dataclass, field

import numpy as np

from fdsolver.errors import InputError
from fdsolver.files.tables.dates import (
    DAY,
    HOUR,
    Integers,
    read_days,
    read_offsets,
    read_seconds,
    refuse_swapped,
)
from fdsolver.files.tables.records import TYPED, listed, quoted
from fdsolver.files.tables.shapes import ABSENT, Fields, clock_fields, match_stamp, stamp_fields
from fdsolver.files.tables.table import Table
from fdsolver.files.tables.units import without_unit
from fdsolver.files.tables.zones import plain

ENDING = re.compile(r"(?<![a-z])(end|ending|ende|bis|to|until|til|slut|fin|he)(?![a-z])")
STARTING = re.compile(r"(?<![a-z])(start|starting|begin|beginn|beginning|von|from|fra)(?![a-z])")
_TIMELY = re.compile(r"time|date|datum|dato|zeit|epoch|stamp|unix|utc|^(day|month|period)$")
_PARTS = {
    "year": "year|yr|#?yy|#?yyyy|jahr|år",
    "month": "month|mo|mm|monat|måned",
    "day": "day|dy|dd|tag|dag",
    "hour": r"(\w+ )?(hours?|hr|hh|he|stunde|heure|hora|ora|timme|uur)( (of \w+|end\w*|start\w*|"
    r"beginning|utc))?|time|period|h",
    "minute": "minute|min|mn",
    "zone": "time ?zone|tz|zeitzone|utc offset",
}
_PERIOD = re.compile(r"(settlement |trading )?(periode?|interval)( id| no\.?| number)?|sp")
_TIME_FIELDS = ("hour", "minute", "seconds", "half", "zone", "sign", "zone_hour", "zone_minute")


@dataclass
class Stamps:
    """Times as written, in the file's order, in seconds since 1970."""

    columns: list[str]
    days: Integers
    seconds: Integers
    offsets: Integers
    intervals: bool = False
    yearless: bool = False
    numbered: bool = False  # hours or periods, which may count through a day of 23 or 25 hours
    notes: list[str] = field(default_factory=list)

    @property
    def wall(self) -> Integers:
        return self.days * DAY + self.seconds


def words(name: str) -> str:
    """A name in lower case, with its words apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()


def date_columns(table: Table) -> list[str]:
    """The columns of dates, the best first: in UTC or with offsets, and not ends of steps."""
    names = [name for name in table.columns if table.sample(name) and table.kind(name) == "date"]

    def rank(name: str) -> tuple[bool, bool, bool]:
        cells = table.sample(name)
        found = match_stamp(cells[-1])
        parts = found.groupdict() if found else {}
        exact = re.search("utc|gmt", plain(name), re.I) or parts.get("sign") or parts.get("zone")
        return len(set(cells)) == 1, bool(ENDING.search(words(name))), not exact

    return sorted(names, key=rank)


def has_times(table: Table) -> bool:
    timely = any(_TIMELY.search(words(n)) and _counts_time(table, n) for n in table.columns)
    bare = len(table.lines) in (8760, 8784, 17520, 17568, 35040, 35136)
    return bool(date_columns(table)) or timely or bare or "month" in _parts(table)


def read_stamps(table: Table, time_column: str | None, order: str | None) -> Stamps:
    parts = _parts(table)
    timely = [n for n in table.columns if _TIMELY.search(words(n)) and _counts_time(table, n)]
    if time_column is not None:
        name = table.column(time_column, "time_column")
    else:
        name = next(iter(date_columns(table) + timely), "")
    if name and (name not in parts.values() or table.kind(name) == "date" or name in timely):
        columns, cells = [name], _date_cells(table, name)
    elif "month" in parts or "year" in parts:
        columns, cells = _joined_parts(table, parts)
    else:
        return _numbered_rows(table, parts)

    def cite(at: int) -> str:
        return f"{table.place(at)}: {quoted(' '.join(table.cells(n)[at] for n in columns))}"

    fields = stamp_fields(cells)
    _check(table, fields, cells, columns[0], "a date, as 2024-01-31 13:00 is")
    numbered = False
    untimed = not np.any(fields["hour"] > 0)
    periods = _periods(table) if untimed else None
    if untimed and not periods and (clock := _clock_column(table, parts, columns)):
        columns.append(clock)
        times = _plain(table, clock)
        if "minute" in parts and table.kind(clock) == "number":
            columns.append(parts["minute"])
            times = [f"{h}:{m:0>2}" for h, m in zip(times, _plain(table, columns[-1]), strict=True)]
        elif table.kind(clock) == "number" and max(map(len, times)) in (3, 4):
            times = [time.zfill(4) if time else "" for time in times]
        if "zone" in parts:
            times = _with_zones(times, _plain(table, parts["zone"]))
        own = clock_fields(times)
        _check(table, own, times, clock, "a time of day, as 13:00 is")
        fields |= {key: own[key] for key in (*_TIME_FIELDS, "until")}
        numbered = bool(np.all(own["minute"] == ABSENT) and np.all(own["half"] == ABSENT))
    elif "zone" in parts and np.all(fields["hour"] != ABSENT):
        zoned = stamp_fields(_with_zones(cells, _plain(table, parts["zone"])))
        fields = zoned if np.all(zoned["matched"] == 1) else fields

    notes: list[str] = []
    days = read_days(fields, order, columns[0], cite, notes)
    refuse_swapped(days, cite)
    seconds = read_seconds(fields, cite, 25 if numbered else 24)
    offsets, intervals = read_offsets(fields)
    if periods:
        columns.append(periods[0])
        seconds, intervals, numbered = periods[1], True, True
    yearless = bool(fields["year"][0] == ABSENT)
    return Stamps(columns, days, seconds, offsets, intervals, yearless, numbered, notes)


def _check(table: Table, fields: Fields, cells: list[str], name: str, what: str) -> None:
    if (wrong := fields["matched"] != 1).any():
        at = int(wrong.argmax())
        raise InputError(
            f"{table.place(at)}: {quoted(cells[at])} under {quoted(name)} is not {what}. "
            "Correct the line, or name another column with time_column."
        )


def _with_zones(cells: list[str], zones: list[str]) -> list[str]:
    known = {zone for zone in set(zones) if match_stamp(f"2000-01-01 00:00 {zone}")}
    return [f"{c} {zone}" if zone in known else c for c, zone in zip(cells, zones, strict=True)]


def _plain(table: Table, name: str) -> list[str]:
    cells = (cell.removeprefix(TYPED).lstrip("'") for cell in table.cells(name))
    return [cell.removesuffix(".0") if cell[:-2].isdigit() else cell for cell in cells]


def _parts(table: Table) -> dict[str, str]:
    """The columns named as parts of a date."""
    found: dict[str, str] = {}
    for before, name in zip(["", *table.columns], table.columns, strict=False):
        if without_unit(name) == "mm" and without_unit(before).lower() == "hh":
            found.setdefault("minute", name)
        for part, pattern in _PARTS.items():
            if re.fullmatch(pattern, words(without_unit(name))):
                found.setdefault(part, name)
    return found


def _counts_time(table: Table, name: str) -> bool:
    """Whether a column's numbers could be 20240131, Unix times or a spreadsheet's days."""
    cells = [cell.removeprefix(TYPED) for cell in table.sample(name)]
    shape = r"\d{8,14}(\.0+)?|[2-6]\d{4}([.,]\d+)?|\d\d?\.\d\d?\.?"
    return bool(cells) and all(re.fullmatch(shape, cell) for cell in cells)


def _date_cells(table: Table, name: str) -> list[str]:
    cells = _plain(table, name)
    compact = r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}|\d\d?\.\d\d?\.?"
    if not _counts_time(table, name) or re.fullmatch(compact, cells[0]):
        return cells
    counts = table.numbers(name)
    if (middle := np.nanmedian(counts)) < 1e5:
        counts = (counts - 25569) * DAY  # a spreadsheet counts days from 30 December 1899
    elif middle > 1e11:
        counts = counts / 1000
    sound = np.abs(counts) < 1e10
    moments = np.where(sound, counts, 0).round().astype(np.int64).astype("datetime64[s]")
    texts = np.datetime_as_string(moments, timezone="naive" if middle < 1e5 else "UTC").tolist()
    return [text if ok else cell for text, ok, cell in zip(texts, sound, cells, strict=True)]


def _joined_parts(table: Table, parts: dict[str, str]) -> tuple[list[str], list[str]]:
    present = [part for part in ("year", "month", "day") if part in parts]
    year, month, day = (
        _plain(table, parts[part]) if part in parts else [absent] * len(table.lines)
        for part, absent in (("year", ""), ("month", "1"), ("day", "1"))
    )
    names = "jan feb mar apr may jun jul aug sep oct nov dec"
    spelt = {f"{n:0{w}}": name for n, name in enumerate(names.split(), 1) for w in (1, 2)}
    rows = zip(year, month, day, strict=True)
    cells = [f"{d} {spelt.get(m, m)} {y}".strip() for y, m, d in rows]
    return [parts[part] for part in present], cells


def _clock_column(table: Table, parts: dict[str, str], used: list[str]) -> str | None:
    names = [n for n in table.columns if n not in used and table.sample(n)]
    clocks = [name for name in names if table.kind(name) == "clock"]
    clocks.sort(key=lambda name: bool(ENDING.search(words(name))))
    if clocks:
        return clocks[0]
    hour = parts.get("hour")
    return hour if hour in names and table.kind(hour or "") == "number" else None


def _periods(table: Table) -> tuple[str, Integers] | None:
    """A column that numbers a day's half hours or quarters, and their seconds since midnight."""
    if any(table.kind(name) == "clock" for name in table.columns if table.sample(name)):
        return None
    for name in table.columns:
        if _PERIOD.fullmatch(words(without_unit(name))):
            counts = table.numbers(name, "nan")
            for per_hour in (2, 4):
                longest = np.array([23, 24, 25]) * per_hour
                if counts.min() == 1 and counts.max() in longest and not np.any(counts % 1):
                    return name, (counts.astype(np.int64) - 1) * (HOUR // per_hour)
    return None


def _numbered_rows(table: Table, parts: dict[str, str]) -> Stamps:
    """A whole year of bare numbers, perhaps beside a count of the hours."""
    count = len(table.lines)
    per_hour = next((n for n in (1, 2, 4) if count in (8760 * n, 8784 * n)), None)
    if per_hour is None or any(table.kind(name) != "number" for name in table.columns):
        raise InputError(
            f"{table.place(0)}: no column of dates was found among {listed(table.columns)}. "
            "Name it with time_column, or set separator if the columns are cut wrongly."
        )
    columns = [parts["hour"]] if "hour" in parts else []
    if columns and (broken := np.diff(table.numbers(columns[0])) != 1 / per_hour).any():
        raise InputError(
            f"{table.place(int(broken.argmax()) + 1)}: {quoted(columns[0])} does not count the "
            "hours of a year in order. Add a column of dates."
        )
    days, seconds = np.divmod(np.arange(count) * (HOUR // per_hour), DAY)
    start = np.datetime64("2001-01-01" if count % 8760 == 0 else "2000-01-01").astype(np.int64)
    note = f"There are no dates, so the {count} rows are taken as one year from 1 January."
    return Stamps(columns, days + start, seconds, np.full(count, ABSENT), True, True, False, [note])
