"""The US Geological Survey's rdb files: comments, names, then a row of widths and types.

See help.waterdata.usgs.gov/faq/about-tab-delimited-output. A column of values is named by its time
series and parameter, as in 70001_00060, and the comments describe it. `tz_cd` is each row's clock.
"""

import re

from fdsolver.files.formats.head import Head, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "USGS rdb"
_NAMES = row_with("agency.cd|site.no")
# Without the row of widths, only a column of discharge shows that the table is still in cubic feet.
SIGNATURE = rf"{_NAMES}\n(?:.*,)?\d+[sdn],\d+[sdn]\b|{row_with('site.no', '[0-9]+_00060.*')}"

_DISCHARGE = "00060"  # always in cubic feet per second
_HOURS_FROM_UTC = {
    **{"UTC": 0, "GMT": 0, "AST": -4, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5},
    **{"MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10},
}
_LEGEND = re.compile(r"#\s*(\d+)\s+(\d{5})\s+(?:-?\d+\s+)*(\D.*)")


def read(head: Head) -> Header:
    """The names, with units from the comments, and the columns of the time and its zone."""
    at = head.header(_NAMES, "the row of names")
    comments = (", ".join(head.row(each)) for each in range(at - 1, max(at - 300, -1), -1))
    entries = filter(None, map(_LEGEND.match, comments))
    legend = {f"{entry[1]}_{entry[2]}": entry[3] for entry in entries}
    names, types = head.row(at), head.row(at + 1)
    has_types = any(re.fullmatch(r"\d+[sdn]", each, re.I) for each in types)
    fields = [_field(name, legend) for name in names]
    zones = {name: f"{hours:+03}:00" for name, hours in _HOURS_FROM_UTC.items()}
    return Header(fields, at, at + 1 + has_types, Facts(zone_names=zones))


def _field(name: str, legend: dict[str, str]) -> Field:
    """A column, described as in "Discharge, cubic feet per second (Mean)"."""
    if part := {"datetime": "date", "tz_cd": "zone"}.get(name.lower()):
        return Field(name, part=part)
    found = re.fullmatch(r"(\d+_(\d{5}))(?:_\d{5})?", name)
    if not found:
        return Field(name)
    if found[2] == _DISCHARGE:
        return Field(name, "ft3/s", alias="discharge")
    what, *details = re.sub(r"\(.*?\)|\[.*?\]", "", legend.get(found[1], "")).split(",")
    units = [each for each in details if " per " in each] or details[-1:] or [""]
    return Field(name, units[0].strip() or None, alias=what.strip() or None)
