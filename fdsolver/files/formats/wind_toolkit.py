"""NREL's WIND Toolkit: labels and values on the site, then names with their heights and units.

`Data Timezone` is the clock of the rows, and `Site Timezone` only that of the site. A row is a
moment within its step, such as the half hour.
"""

from fdsolver.files.formats.head import Head, offset_zone, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "NREL WIND Toolkit"
_NAMES = row_with("Year", "Month", "Day", "Hour")
SIGNATURE = rf"{row_with('Data Timezone')}\n(?:.*\n)?{_NAMES}"


def read(head: Head) -> Header:
    """The names, with the clock and the place from above them."""
    at = head.header(_NAMES, "the row of names")
    zone = offset_zone(head.number("Data Timezone", at))
    facts = Facts(zone=zone, stamps="within", place=head.place(at))
    return Header([Field(name) for name in head.row(at)], at, at + 1, facts)
