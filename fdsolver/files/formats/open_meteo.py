"""Open-Meteo's weather data: labels on the place, their values, then names with their units.

The rows keep `utc_offset_seconds` all year, though the file names a zone with summer time.
Radiation is the mean of the step before its time, unless its name says that it is an instant.
"""

from fdsolver.files.formats.head import Head, offset_zone
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "Open-Meteo"
SIGNATURE = r"latitude,longitude,elevation,utc_offset_seconds,.*\n.*\ntime,"

_ALIASES = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "temperature_2m": "temp_air",
}


def read(head: Head) -> Header:
    """The names, with the clock and the place from above them."""
    at = head.header("time,", "a row of names that begins with time")
    fields = []
    for name in head.row(at):
        stem = name.partition(" (")[0].lower()
        is_mean = stem.endswith(("_radiation", "_irradiance"))
        fields.append(Field(name, alias=_ALIASES.get(stem), stamps="end" if is_mean else None))
    seconds = head.number("utc_offset_seconds", at)
    zone = offset_zone(None if seconds is None else seconds / 3600)
    return Header(fields, at, at + 1, Facts(zone=zone, place=head.place(at)))
