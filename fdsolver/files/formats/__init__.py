"""Publishers' formats, each known by its signature and read by a file of its own.

A format is a module with a `TITLE`, a `SIGNATURE` (a pattern for `Head.shows`), and a function
`read(head)` that returns a `Header`. It says what the columns, units, clock and codes are. The
rows are then parsed as those of any table, so that every fault is reported with its line.
"""

from dataclasses import replace
from pathlib import Path
from types import ModuleType

from fdsolver.errors import InputError
from fdsolver.files.cells.records import Records, listed
from fdsolver.files.formats import (
    aemo,
    enedis,
    epw,
    knmi,
    ndbc,
    nsrdb,
    omie,
    open_meteo,
    pvgis,
    srw,
    tmy3,
    toa5,
    usgs,
    wind_toolkit,
)
from fdsolver.files.formats.head import FormatError, Head
from fdsolver.files.formats.header import Header

GENERAL = "table"  # the name under which `format` asks for the general reader
FORMATS: dict[str, ModuleType] = {
    "aemo": aemo,
    "enedis": enedis,
    "epw": epw,
    "knmi": knmi,
    "ndbc": ndbc,
    "nsrdb": nsrdb,
    "omie": omie,
    "open-meteo": open_meteo,
    "pvgis": pvgis,
    "srw": srw,
    "tmy3": tmy3,
    "toa5": toa5,
    "usgs": usgs,
    "wind-toolkit": wind_toolkit,
}


def known_header(
    records: Records, path: Path, format: str | None, chosen: int | None
) -> Header | None:
    """The header of a file in the named `format`, or in the one that its signature shows.

    None stands for any other table. `chosen` is the position of the user's `header_row`.
    """
    if format not in (None, GENERAL, *FORMATS):
        raise InputError(f"format ({format}) must be one of {listed([GENERAL, *FORMATS])}.")
    head = Head(records, path, chosen)
    shown = next((name for name, each in FORMATS.items() if head.shows(each.SIGNATURE)), None)
    name = "pvgis" if records.is_json else format or shown
    if name is None or name == GENERAL:
        if shown:
            records.notes.append(
                f"The file looks like {FORMATS[shown].TITLE}. As a plain table, it loses that "
                "format's units and clock. Leave out format to keep them."
            )
        return None
    try:
        header: Header = FORMATS[name].read(head)
    except FormatError as error:
        way = "leave out format" if format else f'set format to "{GENERAL}" and state the unit'
        raise InputError(
            f"{path} is read as {FORMATS[name].TITLE}, but lacks {error}. Use the file as "
            f"downloaded, or {way}."
        ) from None
    return replace(header, facts=replace(header.facts, format=name))
