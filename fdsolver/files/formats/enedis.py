"""Load curves from the French network operator Enedis: labels, their values, then the table.

`Horodate` is the end of the step, and `Valeur` the mean over it in the unit under `Unite`.
"""

from zoneinfo import ZoneInfo

from fdsolver.files.formats.head import Head
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "Enedis load curve"
_NAMES = "Horodate,Valeur"
SIGNATURE = rf".*\bCourbe de charge\b.*\n{_NAMES}"


def read(head: Head) -> Header:
    """The names, and the unit from above them."""
    at = head.header(_NAMES, "the row Horodate;Valeur")
    time, value, *others = head.row(at)
    units = [text for text in head.texts("Unit[eé]", at) if " " not in text]
    fields = [Field(time), Field(value, units[0] if units else None), *map(Field, others)]
    return Header(fields, at, at + 1, Facts(zone=ZoneInfo("Europe/Paris"), stamps="end"))
