"""The Dutch weather service's hourly and daily data: a legend, then names after a `#`.

The legend gives the units, mostly tenths, and says that hour 5 runs from 04:00 to 05:00 UT.
"""

import datetime as dt
import re

from fdsolver.files.formats.head import Head, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "KNMI station data"
SIGNATURE = _NAMES = row_with("#? ?STN", "YYYYMMDD")

_PARTS = {"YYYYMMDD": "date", "HH": "hour", "H": "hour"}
# These hold also where the legend has been cut off.
_UNITS = dict.fromkeys(("FH", "FF", "FX", "FG", "FHVEC", "FHX", "FHN", "FXX"), "0.1 m/s")
_UNITS |= {"Q": "J/cm2"}
_ALIASES = {"FH": "wind_speed", "FG": "wind_speed", "Q": "ghi"}
_LEGEND = re.compile(r"#? ?(\w+) ?[=:].*?\(in ([^()]+)\)")


def read(head: Head) -> Header:
    """The names, with units from the legend."""
    at = head.header(_NAMES, "the row with STN and YYYYMMDD")
    entries = filter(None, (_LEGEND.match(",".join(head.row(each))) for each in range(at)))
    units = {entry[1]: entry[2] for entry in entries} | _UNITS
    fields = []
    for name in (cell.lstrip("# ") for cell in head.row(at)):
        key = name.upper()
        fields.append(Field(name, units.get(key), alias=_ALIASES.get(key), part=_PARTS.get(key)))
    hourly = any(field.part == "hour" for field in fields)
    return Header(fields, at, at + 1, Facts(zone=dt.UTC, stamps="end" if hourly else None))
