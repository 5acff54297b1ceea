"""The National Solar Radiation Database, in SAM's CSV format: labels, their values, then names.

`Time Zone` is the clock of the rows, and `Local Time Zone` only that of the site. A row is a moment
within its step, such as the half hour.
"""

from fdsolver.files.cells.labels import plain_number
from fdsolver.files.formats.head import Head, offset_zone, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "NSRDB (SAM CSV)"
_NAMES = row_with("Year", "Month", "Day", "Hour")
SIGNATURE = rf"{row_with('Latitude', 'Time Zone')}\n.*\n{_NAMES}"

# The units that the format takes where the header states none, and the alias.
_KNOWN = {
    "ghi": ("W/m2", "ghi"),
    "dni": ("W/m2", "dni"),
    "dhi": ("W/m2", "dhi"),
    "temperature": ("C", "temp_air"),
    "tdry": ("C", "temp_air"),
    "wind speed": ("m/s", "wind_speed"),
    "wspd": ("m/s", "wind_speed"),
}


def read(head: Head) -> Header:
    """The names, with their units, the clock and the place from the two rows above."""
    at = head.header(_NAMES, "the row of names")
    stated = dict(zip(map(str.lower, head.row(at - 2)), head.row(at - 1), strict=False))
    fields = []
    for name in head.row(at):
        unit, alias = _KNOWN.get(name.lower(), (None, None))
        fields.append(Field(name, stated.get(f"{name.lower()} units") or unit, alias=alias))
    zone = offset_zone(plain_number(stated.get("time zone", "")))
    return Header(fields, at, at + 1, Facts(zone=zone, stamps="within", place=head.place(at)))
