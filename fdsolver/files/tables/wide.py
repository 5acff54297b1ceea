"""Tables with a row for each day, and its hours or shorter steps in columns."""

import re
from dataclasses import replace

import numpy as np

from fdsolver.files.tables.dates import DAY, HOUR
from fdsolver.files.tables.stamps import Stamps, words
from fdsolver.files.tables.table import Table
from fdsolver.files.tables.units import without_unit

# A word that may come before the number. With any other, the columns may be 24 turbines.
_WORD = r"(?:h[erbh]?|hour(?: ending| beginning)?|stunde|hora|ora|heure|time|period|s?p|qh?|kl\.?)"
# 3A and 3B are the hour that autumn doubles, and so is a name that comes twice.
_AGAIN = r"(?P<again> ?[ab*x])?"
_NUMBERED = re.compile(
    rf"{_WORD}?[ .]?(?P<number>\d{{1,3}})(?:\.0)?{_AGAIN}h?(?: ?q(?P<quarter>[1-4]))?"
)
_TIMED = re.compile(
    rf"{_WORD}? ?(?P<hour>\d\d?){_AGAIN}(?::(?P<minute>\d\d)(?::00)?)?(?P<half> ?[ap]m)?"
    r"(?P<until> ?(?:[-–]|to) ?\d.*)?"
)


def steps_in_columns(table: Table, days: Stamps) -> tuple[list[str], Stamps] | None:
    """The columns that divide each row's day, and the time of each of their cells, row by row."""
    if days.seconds.any() or len(table.columns) < 24:
        return None
    labels = {
        name: words(without_unit(field.name))
        for name, field in table.fields.items()
        if name not in days.columns
    }
    found = _numbered(labels) or _timed(labels)
    if found is None:
        return None
    seconds, side, numbered = found
    return list(seconds), replace(
        days,
        days=np.repeat(days.days, len(seconds)),
        seconds=np.tile(list(seconds.values()), len(days.days)),
        offsets=np.repeat(days.offsets, len(seconds)),
        side=side,
        numbered=numbered,
    )


def _numbered(labels: dict[str, str]) -> tuple[dict[str, int], str, bool] | None:
    """For columns such as 1 to 24 or HE1 to HE24: their seconds since midnight, and their side."""
    numbers = {}
    for name, label in labels.items():
        if found := _NUMBERED.fullmatch(label):
            number, quarter = int(found["number"]), found["quarter"]
            numbers[name] = 4 * (number - 1) + int(quarter) if quarter else number
    distinct = sorted(set(numbers.values()))
    if not distinct or distinct[0] > 1 or distinct[-1] - distinct[0] + 1 != len(distinct):
        return None
    for per_hour in (1, 2, 4):
        if len(distinct) in (24 * per_hour, 25 * per_hour):
            seconds = {name: number * HOUR // per_hour for name, number in numbers.items()}
            return seconds, "end" if distinct[0] else "start", len(numbers) == len(distinct)
    return None


def _timed(labels: dict[str, str]) -> tuple[dict[str, int], str, bool] | None:
    """As `_numbered`, for columns such as 00:30, 1 AM or 00-01."""
    matches = {name: found for name, label in labels.items() if (found := _TIMED.fullmatch(label))}
    seconds = {name: _seconds(found) for name, found in matches.items()}
    times = list(seconds.values())
    if len(times) < 24:
        return None
    if times[-1] == 0:
        seconds[list(seconds)[-1]] = DAY
    distinct = np.unique(list(seconds.values()))
    if len(distinct) < 24 or np.any(np.diff(distinct) * len(distinct) != DAY):
        return None
    return seconds, "end" if distinct[-1] == DAY else "start", False


def _seconds(time: re.Match[str]) -> int:
    """The seconds since midnight of a column's time."""
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + 12 * ("p" in time["half"])
    return hour * HOUR + int(time["minute"] or 0) * 60
