"""The US National Data Buoy Center's text files: names and units, each row after a `#`.

Times are in UTC. Recent data have `MM` for no value, and historical data a row of nines.
"""

import datetime as dt

from fdsolver.files.formats.head import FormatError, Head
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "NDBC buoy data"
_NAMES = r"#?YY(?:YY)?,MM,DD,hh,mm,"
SIGNATURE = rf"{_NAMES}.*\n#yr,"

_PARTS = ("year", "month", "day", "hour", "minute")
_MISSING = dict.fromkeys(("WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE"), (99,))
_MISSING |= dict.fromkeys(("WDIR", "MWD", "ATMP", "WTMP", "DEWP"), (999,)) | {"PRES": (9999,)}


def read(head: Head) -> Header:
    """The names and their units."""
    at = head.header(_NAMES, "the row that begins #YY MM DD hh mm")
    names = [name.lstrip("#") for name in head.row(at)]
    if not head.row(at + 1)[0].lower().startswith("#yr"):
        raise FormatError("the row of units")
    fields = [Field(name, part=part) for name, part in zip(names, _PARTS, strict=False)]
    for name, unit in list(zip(names, head.row(at + 1, len(names)), strict=False))[len(fields) :]:
        alias = "wind_speed" if name == "WSPD" else None
        fields.append(Field(name, unit or None, _MISSING.get(name, ()), alias))
    return Header(fields, at, at + 2, Facts(zone=dt.UTC))
