"""The start and length of each row's step."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.tables import clock as clocks
from fdsolver.files.tables import zones
from fdsolver.files.tables.dates import DAY, HOUR, Integers, day_numbers
from fdsolver.files.tables.records import listed, quoted
from fdsolver.files.tables.shapes import ABSENT
from fdsolver.files.tables.stamps import ENDING, STARTING, Stamps, date_columns, read_stamps, words
from fdsolver.files.tables.table import Table
from fdsolver.models.checks import counted

_DAILY = 20 * HOUR  # a day may have 23 hours, and a market may close early


@dataclass
class Timeline:
    """The table's `rows` in the order of time, and their starts in seconds since 1970."""

    rows: Integers
    starts: Integers
    step: int
    zone: dt.tzinfo | None
    typical: bool
    notes: list[str]


def build_timeline(
    table: Table, stamps: Stamps, values: NDArray[np.float64], side: str | None, zone: str | None
) -> Timeline:
    """`side` and `zone` are the user's `stamps` and `timezone`."""
    given = None if zone is None else zones.parse_zone(zone)
    notes, times = list(stamps.notes), stamps.wall
    rows = np.arange(len(times))
    if np.sign(np.diff(times)).sum() < 0:
        rows = rows[::-1]
    step = _step(times)
    if step >= 290 and np.any(times % 60) and step < _DAILY:  # a logger's seconds wander
        times = (times + 30) // 60 * 60
        step = _step(times)
    times = times[rows]
    if step >= _DAILY:
        step = max(round(step / DAY), 1) * DAY
        times = times - step * (side == "end")
        return _sorted(
            table, stamps, values, Timeline(rows, times, step, None, stamps.yearless, notes)
        )

    ending = side == "end" if side else _ending(table, stamps, rows, step)
    if ending and side is None:
        notes.append('Each time is read as the end of its step. If not, set stamps to "start".')
    starts, offsets = times - step * ending, stamps.offsets[rows]
    named = zones.named_zone(table.path, stamps.columns, table.remarks)
    if stamps.yearless or _spliced(starts):
        if np.all(offsets == 0):
            named = dt.UTC
        starts = _typical(starts, named, given, notes)
        return _sorted(table, stamps, values, Timeline(rows, starts, step, None, True, notes))

    wall = clocks.Wall(
        starts, offsets, np.isnan(values[rows]), step, ending, lambda at: table.place(rows[at])
    )
    counted = stamps.numbered and clocks.counted(wall, stamps.days[rows] * DAY, named or given)
    clock = counted or _clock(table, stamps, wall, rows, named, given)
    notes += [clock.note] if clock.note else []
    line = Timeline(rows[clock.real], clock.starts[clock.real], step, clock.zone, False, notes)
    return _sorted(table, stamps, values, line)


def _step(times: Integers) -> int:
    """The commonest distance between times."""
    distances = np.diff(np.sort(times))
    distances, counts = np.unique(distances[distances > 0], return_counts=True)
    return int(distances[counts.argmax()]) if counts.size else DAY


def _ending(table: Table, stamps: Stamps, rows: Integers, step: int) -> bool:
    names = words(" ".join(stamps.columns))
    if stamps.intervals or STARTING.search(names):
        return False
    if ENDING.search(names) or (stamps.seconds.max() >= DAY and stamps.seconds.min() > 0):
        return True
    if any(ENDING.search(words(name)) for name in date_columns(table)):
        return False
    first, last = int(rows[0]), int(rows[-1])
    if stamps.seconds[first] != step or stamps.seconds[last] % DAY or stamps.offsets[first] == step:
        return False
    if step < HOUR:
        return True
    raise InputError(
        f"{table.place(first)}: the times begin one step after midnight and stop at midnight, so "
        'each may be the end of its step. Set stamps to "end" or "start".'
    )


def _clock(
    table: Table,
    stamps: Stamps,
    wall: clocks.Wall,
    rows: Integers,
    named: dt.tzinfo | None,
    given: dt.tzinfo | None,
) -> clocks.Clock:
    if given and isinstance(named, dt.timezone) and not pd.Index(wall.starts).is_unique:
        named = None  # a fixed offset doubles no hour, so the label is wrong
    if named == dt.UTC and np.all(wall.offsets == ABSENT):
        wall = replace(wall, offsets=np.zeros_like(wall.offsets))
    if np.all(wall.offsets != ABSENT):
        if not wall.offsets.any() and given is None:
            local = _local_offsets(table, stamps)[rows]
            return clocks.from_offsets(
                replace(wall, starts=wall.starts + local, offsets=local), None
            )
        return clocks.from_offsets(wall, given or named)
    stated = zones.stated_offset(table.remarks)
    if zone := named or stated or given:
        return clocks.in_zone(wall, zone, stated)
    return clocks.inferred(wall)


def _local_offsets(table: Table, stamps: Stamps) -> Integers:
    """The offsets that a column of local times shows beside one in UTC, or zeros."""
    ends = bool(ENDING.search(words(stamps.columns[0])))
    for name in date_columns(table)[:4]:
        if name in stamps.columns or bool(ENDING.search(words(name))) != ends:
            continue
        try:
            offsets = read_stamps(table, name, None).wall - stamps.wall
        except InputError:  # the column is not needed, so its faults do not matter
            continue
        if np.ptp(offsets) <= HOUR and np.abs(offsets).max() <= 14 * HOUR and offsets.any():
            return offsets
    return np.zeros_like(stamps.days)


def _spliced(starts: Integers) -> bool:
    """Whether each month of the year comes once, and they are from years apart."""
    months = np.unique(starts.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64))
    return len(months) == len(set(months % 12)) == 12 and bool(np.ptp(months) > 11)


def _typical(
    starts: Integers, named: dt.tzinfo | None, given: dt.tzinfo | None, notes: list[str]
) -> Integers:
    index = zones.as_index(starts)
    month, day = index.month.to_numpy(np.int64), index.day.to_numpy(np.int64)
    leap = bool(np.sum((month == 2) & (day == 29)) > 1)
    day = np.where((month == 2) & (day == 29) & (not leap), 28, day)
    days, _ = day_numbers(np.full(len(day), 2000 if leap else 2001), month, day)
    starts = days * DAY + starts % DAY
    notes.append("A typical year: it has no year, or months from different years.")
    if named is not None and given is not None:
        origin = int(np.datetime64("2000" if leap else "2001", "s").astype(np.int64))
        recent = int(np.datetime64("2020", "s").astype(np.int64))
        shift = zones.standard_offset(given, recent) - zones.standard_offset(named, recent)
        return np.asarray(origin + (starts + shift - origin) % ((365 + leap) * DAY))
    if named == dt.UTC:
        notes.append("Its times are in UTC. Set timezone to move them to local standard time.")
    return np.asarray(starts)


def _sorted(table: Table, stamps: Stamps, values: NDArray[np.float64], line: Timeline) -> Timeline:
    """The timeline in order. A time may come again only in a row that is a copy."""
    order = np.argsort(line.starts, kind="stable")
    rows, starts = line.rows[order], line.starts[order]
    again = np.flatnonzero(np.diff(starts) == 0) + 1
    if again.size:
        now, before = values[rows[again]], values[rows[again - 1]]
        differs = (now != before) & ~(np.isnan(now) & np.isnan(before))
        if differs.any():
            at = again[differs.argmax()]
            raise _repeated(table, stamps, *sorted((int(rows[at - 1]), int(rows[at]))))
        line.notes.append(
            f"Left out {counted(again.size, 'row')} with a repeated time and value, "
            f"as on line {table.lines[rows[again[0]]]}."
        )
    return replace(line, rows=np.delete(rows, again), starts=np.delete(starts, again))


def _repeated(table: Table, stamps: Stamps, first: int, second: int) -> InputError:
    message = f"{table.place(second)} has the same time as line {table.lines[first]}. "
    if (
        stamps.yearless
        and abs(second - first) <= 12
        and pd.Index(stamps.wall).duplicated().sum() <= 12
    ):
        return InputError(
            f"{message}If the clock was put back here, add the year to the dates, since summer "
            "time cannot be placed without it. Otherwise remove one."
        )
    names = [name for name in table.columns[:50] if name not in stamps.columns]
    for name in sorted(names, key=lambda name: table.kind(name) != "word"):
        cells = table.cells(name)
        distinct = pd.unique(np.array(cells, dtype=object))
        few = table.kind(name) == "word" or len(distinct) <= min(20, len(cells) / 10)
        if few and cells[first] != cells[second]:
            return InputError(
                f"{message}Choose rows with where: {quoted(name)} holds {listed(distinct)}."
            )
    return InputError(
        f"{message}Remove one, or choose rows with where; if the clock was put back, set timezone."
    )
