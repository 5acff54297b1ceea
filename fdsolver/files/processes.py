"""From a table of a case file to a price process."""

from dataclasses import MISSING, fields
from typing import Any

from fdsolver.errors import InputError
from fdsolver.models import GBM, GeometricMeanReversion, LogMeanReversion, MeanReversion, Process
from fdsolver.models.checks import choice

PROCESSES: dict[str, type[Process]] = {
    "gbm": GBM,
    "mean-reversion": MeanReversion,
    "log-mean-reversion": LogMeanReversion,
    "geometric-mean-reversion": GeometricMeanReversion,
}


def build_process(given: dict[str, Any], table: str = "price") -> Process:
    """The process that the keys `given` in `table` describe."""
    terms = dict(given)
    name = terms.pop("process")
    choice(f"{table}.process", name, PROCESSES)
    kind = PROCESSES[name]
    defaults = {field.name: field.default for field in fields(kind)}
    takes = f'{table}.process = "{name}" takes {", ".join(defaults)}'
    for key, value in terms.items():
        if key not in defaults:
            raise InputError(
                f"{table}.{key} ({value:g}) does not belong here: {takes}. Remove it (on the "
                f"command line, --set {table}.{key}=null), or change {table}.process."
            )
    for key, default in defaults.items():
        if default is MISSING and key not in terms:
            raise InputError(f"{table}.{key} is missing: {takes}. Add it.")
    try:
        return kind(**terms)
    except InputError as error:
        raise InputError(str(error).replace("price.", f"{table}.")) from None
