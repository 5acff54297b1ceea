"""Load curves from the French network operator Enedis: labels, their values, then the table.

`Horodate` is the end of the step, and `Valeur` the mean over it in the unit under `Unite`.
"""

from zoneinfo import ZoneInfo

from fdsolver.files.formats.head import Head, row_with
from fdsolver.files.formats.header import Facts, Field, Header

TITLE = "Enedis load curve"
_NAMES = row_with("Horodate", "Valeur")
# Daily totals and peaks have the same names, but their dates are no ends of steps.
SIGNATURE = rf"{row_with('Identifiant PRM')}\n(?!.*(?:quotidien|maximale)).*\n{_NAMES}"


def read(head: Head) -> Header:
    """The names, and the unit from above them."""
    at = head.header(_NAMES, "the row Horodate;Valeur")
    units = [text for text in head.texts("Unit[eé]", at) if " " not in text]
    unit = units[0] if units else None
    fields = [Field(name, unit if name.lower() == "valeur" else None) for name in head.row(at)]
    return Header(fields, at, at + 1, Facts(zone=ZoneInfo("Europe/Paris"), stamps="end"))
