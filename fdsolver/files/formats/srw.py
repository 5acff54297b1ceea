"""SAM's wind resource files: the place, a description, and rows of names, units and heights.

One year follows, with no dates. SAM's help on the format says that it holds no time zone, and that
data from the WIND Toolkit are in UTC.
"""

import datetime as dt

from fdsolver.files.cells.labels import plain_number
from fdsolver.files.formats.head import Head, place_at
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "SAM wind resource (srw)"
_NAME = "(?:temp(?:erature)?|pres(?:sure)?|speed|velocity|dir(?:ection)?)"
_NAMES = rf"{_NAME}(?:,{_NAME})+$"
SIGNATURE = rf"{_NAMES}\n\D.*\n\d"


def read(head: Head) -> Header:
    """Columns named by their kind and height, as in "Speed 80 m"."""
    at = head.header(_NAMES, "the row of names")
    names = head.row(at)
    rows = zip(names, head.row(at + 1, len(names)), head.row(at + 2, len(names)), strict=False)
    fields = [Field(f"{name} {height} m", unit or None) for name, unit, height in rows]
    place = place_at(*map(plain_number, head.row(0, 8)[5:8]))
    if head.shows(".*WIND Toolkit"):
        return Header(fields, at, at + 3, Facts(zone=dt.UTC, place=place))
    return Header(fields, at, at + 3, Facts(place=place))
