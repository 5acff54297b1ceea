"""Open-Meteo's weather data: labels on the place, their values, then names with their units.

The rows keep `utc_offset_seconds` all year, though the file names a zone with summer time.
Radiation is the mean of the step before its time, unless its name says that it is an instant.
"""

from fdsolver.files.formats.head import Head, offset_zone, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "Open-Meteo"
_NAMES = row_with("time")
SIGNATURE = rf"{row_with('latitude', 'utc_offset_seconds')}\n.*\n{_NAMES}"

_ALIASES = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "temperature_2m": "temp_air",
}


def read(head: Head) -> Header:
    """The names, with the clock and the place from above them."""
    at = head.header(_NAMES, "a row of names with time")
    fields = []
    for name in head.row(at):
        stem = name.partition(" (")[0].lower()
        is_mean = stem.endswith(("_radiation", "_irradiance"))
        fields.append(Field(name, alias=_ALIASES.get(stem), stamps="end" if is_mean else None))
    seconds = head.number("utc_offset_seconds", at)
    zone = offset_zone(None if seconds is None else seconds / 3600)
    return Header(fields, at, at + 1, Facts(zone=zone, place=head.place(at)))
