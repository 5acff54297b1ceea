"""NREL's WIND Toolkit: labels and values on the site, then names with their heights and units.

`Data Timezone` is the clock of the rows, and `Site Timezone` only that of the site. A row is a
moment within its step, such as the half hour.
"""

from fdsolver.files.formats.head import Head, offset_zone
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "NREL WIND Toolkit"
SIGNATURE = r".*\bData Timezone\b.*\n(?:.*\n)?Year,Month,Day,Hour,"


def read(head: Head) -> Header:
    """The names, with the clock and the place from above them."""
    at = head.header("Year,Month,Day,Hour,", "the row of names")
    zone = offset_zone(head.number("Data Timezone", at))
    facts = Facts(zone=zone, stamps="within", place=head.place(at))
    return Header([Field(name) for name in head.row(at)], at, at + 1, facts)
