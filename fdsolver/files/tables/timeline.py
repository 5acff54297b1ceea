"""The start and length of each row's step."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.files.cells.records import listed, quoted
from fdsolver.files.cells.shapes import ABSENT
from fdsolver.files.tables import clock as clocks
from fdsolver.files.tables import zones
from fdsolver.files.tables.dates import DAY, HOUR, Integers, day_numbers
from fdsolver.files.tables.stamps import ENDING, STARTING, Stamps, date_columns, read_stamps, words
from fdsolver.files.tables.table import Table
from fdsolver.models.checks import counted

_DAILY = 20 * HOUR  # a day may have 23 hours, and a market may close early
_OF_TIME = re.compile(r"\b(hour|minute|interval|period|quarter|dst|repeated)(flag)?\b")


@dataclass
class Timeline:
    """The table's `rows` in the order of time, and their starts in seconds since 1970."""

    rows: Integers
    starts: Integers
    step: int
    zone: dt.tzinfo | None  # in a typical year, the offset of its bare times
    typical: bool
    notes: list[str]
    ending: bool = False  # the file gave the ends, from which `step` was taken off


def build_timeline(
    table: Table, stamps: Stamps, values: NDArray[np.float64], side: str | None, zone: str | None
) -> Timeline:
    """`side` is the end of its step that a time is, if the user or the format says.

    `zone` is the user's `timezone`.
    """
    given = None if zone is None else zones.parse_zone(zone)
    notes = list(stamps.notes)
    rows, times, step = _in_file_order(stamps.wall)
    if step >= _DAILY:
        step = max(round(step / DAY), 1) * DAY
        times = times - step * (side == "end")
        line = Timeline(rows, times, step, None, stamps.yearless, notes)
        return _sorted(table, stamps, values, line)

    side = side or _side(table, stamps, rows, step, notes)
    ending, offsets = side == "end", stamps.offsets[rows]
    starts = times - times % step if side == "within" else times - step * ending
    named, stated = _own_zone(table, stamps)
    if stamps.yearless or _spliced(starts, step):
        own = dt.UTC if np.all(offsets == 0) else stated or named
        starts, own = _typical(starts, own, given, notes)
        return _sorted(
            table, stamps, values, Timeline(rows, starts, step, own, True, notes, ending)
        )

    wall = clocks.Wall(
        starts, offsets, np.isnan(values[rows]), step, ending, lambda at: table.place(rows[at])
    )
    counted = stamps.numbered and clocks.counted(wall, stamps.days[rows] * DAY, named or given)
    clock = counted or _clock(table, stamps, wall, rows, given)
    notes += [clock.note] if clock.note else []
    real = clock.real
    line = Timeline(rows[real], clock.starts[real], step, clock.zone, False, notes, ending)
    return _sorted(table, stamps, values, line)


def _in_file_order(times: Integers) -> tuple[Integers, Integers, int]:
    """The rows, reversed if the newest is first; their times; and the commonest step."""
    rows = np.arange(len(times))
    if np.sign(np.diff(times)).sum() < 0:
        rows = rows[::-1]
    step = _step(times)
    if 290 <= step < _DAILY and np.any(times % 60):  # a logger's seconds wander
        times = (times + 30) // 60 * 60
        step = _step(times)
    return rows, times[rows], step


def _step(times: Integers) -> int:
    """The commonest distance between times."""
    distances = np.diff(np.sort(times))
    distances, counts = np.unique(distances[distances > 0], return_counts=True)
    return int(distances[counts.argmax()]) if counts.size else DAY


def _side(table: Table, stamps: Stamps, rows: Integers, step: int, notes: list[str]) -> str:
    """Whether the times are the "start" or the "end" of their steps, by what the table shows."""
    names = words(" ".join(stamps.columns))
    if stamps.side or STARTING.search(names):
        return stamps.side or "start"
    if not ENDING.search(names) and not (stamps.seconds.max() >= DAY and stamps.seconds.min() > 0):
        first, last = int(rows[0]), int(rows[-1])
        late = stamps.seconds[first] == step and stamps.offsets[first] != step
        if not late or any(ENDING.search(words(name)) for name in date_columns(table)):
            return "start"
        if stamps.seconds[last] % DAY:
            notes.append(
                "The times begin one step after midnight, and are read as the starts of their "
                'steps. If they are the ends, set stamps to "end".'
            )
            return "start"
        if step >= HOUR:
            raise InputError(
                f"{table.place(first)}: the times begin one step after midnight and stop at "
                'midnight, so each may be the end of its step. Set stamps to "end" or "start".'
            )
    notes.append('Each time is read as the end of its step. If not, set stamps to "start".')
    return "end"


def _own_zone(table: Table, stamps: Stamps) -> tuple[dt.tzinfo | None, dt.tzinfo | None]:
    """The zone that a file names, and the fixed offset that it states."""
    if table.facts.format:
        return table.facts.zone, None
    named = zones.named_zone(table.path, stamps.columns, table.remarks)
    return named, zones.stated_offset(stamps.columns, table.remarks)


def _clock(
    table: Table, stamps: Stamps, wall: clocks.Wall, rows: Integers, given: dt.tzinfo | None
) -> clocks.Clock:
    """The instants of the rows: by their offsets, by a zone, or by how their clock changes."""
    named, stated = _own_zone(table, stamps)
    if given and isinstance(named or stated, dt.timezone) and not pd.Index(wall.starts).is_unique:
        named = stated = None  # a fixed offset doubles no hour, so the label is wrong
    # UTC, or a format's own offset, is beyond doubt. Any other label is checked against the data.
    certain = named == dt.UTC or named is table.facts.zone
    if isinstance(named, dt.timezone) and certain and np.all(wall.offsets == ABSENT):
        offset = zones.standard_offset(named, zones.RECENT)
        wall = replace(wall, offsets=np.full_like(wall.offsets, offset))
    if np.any(wall.offsets == ABSENT):
        zone = named or stated or given
        return clocks.in_zone(wall, zone, stated) if zone else clocks.inferred(wall)
    return _by_offsets(table, stamps, wall, rows, given or (named if wall.offsets.any() else None))


def _by_offsets(
    table: Table, stamps: Stamps, wall: clocks.Wall, rows: Integers, zone: dt.tzinfo | None
) -> clocks.Clock:
    """The instants of rows with offsets. UTC is shown in `zone`, or as a local column has it."""
    if zone is None and not wall.offsets.any():
        local = _local_offsets(table, stamps)[rows]
        wall = replace(wall, starts=wall.starts + local, offsets=local)
    return clocks.from_offsets(wall, zone)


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


def _spliced(starts: Integers, step: int) -> bool:
    """Whether the times make up one year, from months that are years apart."""
    months = np.unique(starts.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64))
    if len(set(months % 12)) < 12 or np.ptp(months) <= 11:
        return False
    # Months that were joined at midnight in another zone leave a few hours in a second year.
    whole = np.ptp(months) > 12 and 364 * DAY <= len(starts) * step <= 366 * DAY
    return len(months) == 12 or bool(whole and pd.Index(_in_one_year(starts)).is_unique)


def _in_one_year(starts: Integers) -> Integers:
    """The times in 2001, or in 2000 if they need 29 February."""
    index = zones.as_index(starts)
    month, day = index.month.to_numpy(np.int64), index.day.to_numpy(np.int64)
    last, extra = ((month == 2) & (day == each) for each in (28, 29))
    # A few hours of the 29th may be the end of a February that was joined to a leap year's March.
    clash = np.isin(starts[extra] % DAY, starts[last] % DAY).any() or not last.any()
    leap = extra.sum() > 1 and clash
    day = np.where(extra & (not leap), 28, day)
    days, _ = day_numbers(np.full(len(day), 2000 if leap else 2001), month, day)
    return np.asarray(days * DAY + starts % DAY)


def _typical(
    starts: Integers, own: dt.tzinfo | None, given: dt.tzinfo | None, notes: list[str]
) -> tuple[Integers, dt.tzinfo | None]:
    """A typical year's times and their offset: the file's `own`, or the `given` zone's standard."""
    starts = _in_one_year(starts)
    notes.append("A typical year: it has no year, or months from different years.")
    if own is None:
        return starts, None
    old, new = (zones.standard_offset(zone, zones.RECENT) for zone in (own, given or own))
    if given is None and old == 0:
        notes.append("Its times are in UTC. Set timezone to move them to local standard time.")
    elif old and old != new:
        notes.append(f"Its times are moved from {zones.fixed(old)} to {zones.fixed(new)}.")
    year = starts[0].astype("datetime64[s]").astype("datetime64[Y]")
    first, after = (int((year + n).astype("datetime64[s]").astype(np.int64)) for n in (0, 1))
    return first + (starts + new - old - first) % (after - first), zones.fixed(new)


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
    """The error for two rows with one time, with the column that tells them apart if one does."""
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
    return InputError(
        message
        + (
            _where_advice(table, stamps, first, second)
            or "If the clock was put back, set timezone. If the steps are shorter than the times "
            "show, give the whole time in one column. Otherwise remove one."
        )
    )


def _where_advice(table: Table, stamps: Stamps, first: int, second: int) -> str | None:
    """Advice to choose rows by a column that names the series, and is no value or time."""
    names = [
        name
        for name in table.columns[:50]
        if name not in stamps.columns and not _OF_TIME.search(words(name))
    ]
    for name in sorted(names, key=lambda name: table.kind(name) != "word"):
        cells = table.text(name)
        if cells[first] == cells[second] or table.kind(name) not in ("word", "number"):
            continue
        distinct = dict.fromkeys(cells)
        advice = f"Choose rows with where: {quoted(name)} holds {listed(distinct)}."
        if table.kind(name) == "word":
            return advice
        if len(distinct) in (24, 25, 48, 50, 96, 100) and "1" in distinct:
            return (
                f'If {quoted(name)} counts the steps of a day, name it "period". If not: {advice}'
            )
        if _is_key(stamps, cells) and not table.own_unit(name):
            return advice
    return None


def _is_key(stamps: Stamps, cells: list[str]) -> bool:
    """Whether a column has few values, and hardly ever the same one twice at a time."""
    repeats = pd.MultiIndex.from_arrays([stamps.wall, cells]).duplicated().mean()
    return len(set(cells)) <= len(cells) / 10 and bool(repeats < 0.01)
