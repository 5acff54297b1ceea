"""NREL's typical meteorological years, TMY3: a row on the station, then names with their units.

Times are the ends of hours in the station's standard time.
"""

from fdsolver.files.cells.labels import plain_number
from fdsolver.files.formats.head import Head, offset_zone, place_at
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "NREL TMY3"
SIGNATURE = r"\d+,.*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),"

_ALIASES = {"ghi": "ghi", "dni": "dni", "dhi": "dhi", "dry-bulb": "temp_air", "wspd": "wind_speed"}
_MISSING = (-9900,)


def read(head: Head) -> Header:
    """The names, with the clock and the place from the station's row."""
    at = head.header(r"Date \(MM/DD/YYYY\),", "the row of names")
    hours, *place = map(plain_number, head.row(at - 1, 7)[-4:])
    fields = [
        Field(name, missing=_MISSING, alias=_ALIASES.get(name.partition(" (")[0].lower()))
        for name in head.row(at)
    ]
    facts = Facts(zone=offset_zone(hours), stamps="end", place=place_at(*place))
    return Header(fields, at, at + 1, facts)
