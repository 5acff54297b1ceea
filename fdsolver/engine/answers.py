"""What every kind of solution does with a question: check its date, and shape the answer."""

import sys
from collections.abc import Sequence
from typing import Any

from fdsolver.errors import InputError
from fdsolver.models import Problem
from fdsolver.models.checks import number
from fdsolver.models.opportunity import LONGEST
from grids.compiled import Array


def checked_time(problem: Problem, time: float) -> float:
    """`time`, if one may still act then. Rounding just past the last chance is forgiven."""
    last = problem.last_chance
    time = number("time", time, at_least=0, at_most=LONGEST)
    if last is not None and time > last * (1 + 1e-12):
        raise InputError(f"time ({time:g}) is after the last chance to act ({last:g}).")
    return time if last is None else min(time, last)


def like(result: Array, *given: object, name: str | None = None) -> Any:
    """A float for one point, a Series if one of `given` is a Series, and otherwise the array."""
    if not result.ndim:
        return float(result)
    pandas = sys.modules.get("pandas")  # whoever holds a Series has imported it
    kind = getattr(pandas, "Series", ())
    series: list[Any] = [each for each in given if isinstance(each, kind)]
    if not all(each.index.equals(series[0].index) for each in series[1:]):
        raise InputError(
            "prices and second are Series with different indexes. Align them, or pass arrays to "
            "pair them by position."
        )
    if pandas and series and result.shape == series[0].shape:
        return pandas.Series(result, index=series[0].index, name=name)
    return result


def by_name(names: Sequence[str], rows: Array, *given: object) -> dict[str, Any]:
    return {name: like(row, *given, name=name) for name, row in zip(names, rows, strict=True)}
