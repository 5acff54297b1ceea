"""Months, quarters and years by their labels, as in 2000.01, 2000Q1, Jan-27 and Cal-27."""

import re

import numpy as np
import pandas as pd

from fdsolver.files.cells.shapes import month_number
from fdsolver.files.tables.dates import with_century

_CENTURY = r"(?P<year>(?:1[89]|2[01])\d\d)"
_YEAR = r"[-/ ']{0,2}(?P<year>(?:19|20)?\d\d)"
_LABELS = [
    re.compile(label, re.I)
    for label in (
        rf"{_CENTURY}(?:[.,](?=\d)|(?=\d\d))(?P<month>0?[1-9]|1[0-2])",
        rf"{_CENTURY}[-:/ ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4]){_YEAR}",
        rf"(?P<quarter>[1-4])q{_YEAR}",
        rf"(?:cal|eno?yr|yr|y){_YEAR}",
        rf"(?P<name>[^\W\d_]{{3,10}})\.?{_YEAR}",
    )
]
_AHEAD = re.compile(r"(\d{1,3}) ?(d|w|m|q|y|days?|weeks?|months?|quarters?|years?)", re.I)
IN_A_YEAR = {"month": 12, "quarter": 4, "week": 365.25 / 7, "day": 365.25}
_BY_INITIAL = {word[0]: count for word, count in IN_A_YEAR.items()} | {"y": 1}


def period_starts(labels: list[str]) -> pd.DatetimeIndex | None:
    """The first day of each period, or None unless every label names one."""
    labels = _with_octobers(labels)
    parts = [found for label in labels if (found := _label_parts(label))]
    months = [_month(part) or 0 for part in parts]
    if not labels or len(parts) < len(labels) or not all(months):
        return None
    if all("name" in part for part in parts) and np.mean(np.diff(months, prepend=0) == 0) > 0.5:
        return None  # Jan 27 and Jan 28 are days
    years = with_century(np.array([int(part["year"]) for part in parts]))
    return pd.DatetimeIndex([f"{y}-{m:02}-01" for y, m in zip(years, months, strict=True)])


def _with_octobers(labels: list[str]) -> list[str]:
    """Labels with the zero back that 2000.10 loses as a number; none if they are decimal years."""
    if any(re.fullmatch(r"\d{4}[.,]0[1-9]", label) for label in labels):
        return [re.sub(r"^(\d{4}[.,]1)$", r"\g<1>0", label) for label in labels]
    return [] if all(re.fullmatch(r"\d{4}[.,]\d", label) for label in labels) else labels


def _label_parts(label: str) -> dict[str, str]:
    """A label's year, and its month, quarter or month's name; nothing if it is no period."""
    found = next(filter(None, (each.fullmatch(label) for each in _LABELS)), None)
    return found.groupdict() if found else {}


def years_ahead(labels: list[str]) -> list[float] | None:
    """Maturities such as 6M and 2Y in years, or None unless every label is one."""
    found = [each for label in labels if (each := _AHEAD.fullmatch(label))]
    years = [int(each[1]) / _BY_INITIAL[each[2][0].lower()] for each in found]
    return years if len(years) == len(labels) else None


def counts_periods(labels: list[str]) -> bool:
    """Whether what follows the mark counts quarters, weeks or days, and is no part of a year."""
    found = [each for label in labels if (each := re.fullmatch(r"\d{4}[.,](\d+)", label))]
    if len(found) < max(len(labels) / 2, 2):
        return False
    digits = max(len(each[1]) for each in found)
    counts = np.array([float(each[1].ljust(digits, "0")) for each in found])
    return bool(np.any(np.abs(np.diff(counts)) == 1) and counts.max() < 0.55 * 10.0**digits)


def _month(part: dict[str, str]) -> int | None:
    """The first month of the period with these parts."""
    if "name" in part:
        return month_number(part["name"].lower())
    return int(part["month"]) if "month" in part else 3 * int(part.get("quarter", 1)) - 2
