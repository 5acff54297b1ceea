"""The ways in which dates and times are written, and their fields read a column at a time.

A cell's shape is its text with every digit made 0. A column has few shapes, so each is matched
once, and the digits of all its cells are then cut from one array at the places that matched.
"""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

ABSENT = -9999
Fields = dict[str, NDArray[np.int64]]

_MONTHS = (
    "january januar januari janvier enero jänner",
    "february februar februari février febrero",
    "march märz mrz marts mars maart mrt marzo",
    "april avril abril",
    "may mai maj mei mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august augusti augustus août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember desember décembre diciembre",
)
_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1}
_OFFSETS |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cdt": -5}
_OFFSETS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)(?P<s>[-/.]) ?(?P<month>00?)(?P=s) ?(?P<day>00?)\.?",
    r"(?P<first>00?)(?P<s>[-/.]) ?(?P<second>00?)(?P=s) ?(?P<year>0000|00)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"{_DAY}[-./ ]{{0,2}}{_NAME}[-/, ]{{0,2}}(?P<year>0000|00)",
    rf"{_NAME}[- ]{_DAY}[-, ]{{1,2}}(?P<year>0000)",
    rf"(?P<year>0000)[- ]{_NAME}[- ]{_DAY}",
    r"(?P<year>0000)[-/m](?P<month>00?)",
    r"(?P<month>00?)[-/](?P<year>0000)",
    rf"{_NAME}[- ](?P<year>0000)",
    r"(?P<first>00?)[-/.](?P<second>00?)\.?",
    rf"{_DAY}[-./ ]{{0,2}}{_NAME}",
    rf"{_NAME} {_DAY}",
)
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
# The hour that autumn doubles may bear a mark: 2A and 2B, 02X, 02:00* or 02:00 DST. The order of
# the rows tells the two apart all the same.
_TIME = (
    r"(?P<hour>00?)[abx]?(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<seconds>00)(?:[.,]0+)?)?)?"
    rf"{_HALF}(?: ?\*| dst)?"
)
_ZONE = (
    rf"(?: ?\(?(?P<zone>{'|'.join(_OFFSETS)})\)?)?"
    r"(?: ?(?P<sign>[-+])(?:(?<=(?:utc|gmt) .) (?=0$))?"  # "UTC - 5" is no interval
    r"(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
)
_UNTIL = r"(?P<until>(?:(?(hour) ?[-–—/] ?| [-–—] )| to | bis )(?:[^\W\d_]{3,10} )?0.*)?"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,? )?"
_STAMPS = [
    re.compile(
        rf"{_WEEKDAY}{date}(?:(?:,? +(?:kl\.? ?)?|[t:_]){_TIME}(?: uhr| ?h)?{_ZONE})?{_UNTIL}"
    )
    for date in _DATES
]
_STAMPS.append(re.compile(_DATES[2] + r"(?P<hour>00)(?P<minute>00)?(?P<seconds>00)?"))
_CLOCK = re.compile(r"(?:kl\.? ?)?" + _TIME + r"(?: uhr| ?h)?" + _ZONE + _UNTIL)
_ZEROS = str.maketrans("123456789\xa0\u202f", "000000000  ")
_DIGITS = ("year", "month", "day", "first", "second", "hour", "minute", "seconds")
_DIGITS_OF_ZONE = ("zone_hour", "zone_minute")


def match_stamp(cell: str) -> re.Match[str] | None:
    """The match of a cell's shape, if it is a date with or without a time."""
    return _stamp(cell.translate(_ZEROS).lower())


def match_clock(cell: str) -> bool:
    """Whether a cell is a time of day, or a span of hours, that could not be a date."""
    shape = cell.translate(_ZEROS).lower()
    found = _CLOCK.fullmatch(shape)
    if not found or re.match(r"00?[-/.]00?[-/. ]+0|000|00?/", shape):
        return False
    return bool(":" in shape or found["half"] or re.fullmatch(r"(kl.*)?00? ?[-–] ?00?", shape))


def stamp_fields(cells: list[str]) -> Fields:
    """The fields of cells that hold dates."""
    return _fields(cells, _stamp)


def clock_fields(cells: list[str]) -> Fields:
    """The fields of cells that hold times of day."""
    return _fields(cells, _CLOCK.fullmatch)


@lru_cache(maxsize=1024)
def _stamp(shape: str) -> re.Match[str] | None:
    """The first way of writing a date that fits a shape."""
    for pattern in _STAMPS:
        found = pattern.fullmatch(shape)
        if found and ("name" not in pattern.groupindex or month_number(found["name"])):
            return found
    return None


def month_number(name: str) -> int | None:
    """The number of the one month whose name, in some language, begins so."""
    found = [at for at, names in enumerate(_MONTHS, 1) if f" {name}" in f" {names}"]
    return found[0] if len(found) == 1 else None


def _fields(cells: list[str], match: Callable[[str], re.Match[str] | None]) -> Fields:
    """Each field of each cell, ABSENT where it has none. `matched` is 1 for a sound cell."""
    cells = [cell if len(cell) <= 80 else "?" for cell in cells]
    text = "\n".join(cells)
    shapes = text.translate(_ZEROS).replace("İ", "?").lower().split("\n")
    codes, distinct = pd.factorize(np.array(shapes, dtype=object))
    letters = np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(letters == ord("\n")) + 1])
    names = (*_DIGITS, *_DIGITS_OF_ZONE, "matched", "half", "zone", "sign", "until")
    fields = {name: np.full(len(cells), ABSENT, dtype=np.int64) for name in names}
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(distinct[:5000], groups, strict=False):
        if (found := match(shape)) is None:
            continue
        fields["matched"][rows] = 1
        for name, part in found.groupdict().items():
            if part is None or name == "s":
                continue
            if name == "name":
                fields["month"][rows] = month_number(part) or ABSENT
            elif name == "zone":
                fields[name][rows] = _OFFSETS[part]
            elif name in ("half", "sign", "until"):
                fields[name][rows] = -1 if part in ("a", "-") else 1
            else:
                digits = letters[starts[rows, None] + np.arange(*found.span(name))] - ord("0")
                fields[name][rows] = digits @ 10 ** np.arange(len(part))[::-1]
    return fields
