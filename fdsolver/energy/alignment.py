"""Pair hourly series by time: by instant where they overlap, else by place in the calendar."""

from collections.abc import Mapping
from datetime import timezone as fixed_zone
from datetime import tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fdsolver.energy.series import HOUR, Series, label, say
from fdsolver.errors import InputError
from fdsolver.models.checks import counted

_SLACK = 48  # hours by which a series may miss a year and still count as covering it


def standard_offset(timezone: str | tzinfo | None, series: Mapping[str, Series]) -> pd.Timedelta:
    """The site's offset from UTC without summer time: that of `timezone`, or of the series' own."""
    try:
        zone = ZoneInfo(timezone) if isinstance(timezone, str) else timezone
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'timezone ("{timezone}") is not a name such as "Europe/Oslo".') from None
    indexes = [pd.DatetimeIndex(each.index) for each in series.values()]
    offsets = []
    for index in indexes:
        own = zone or index.tz
        if own is not None:
            noons = (pd.Timestamp(index[0].year, month, 15, 12, tz=own) for month in (1, 7))
            offsets.append(min(pd.Timedelta(noon.utcoffset() or 0) for noon in noons))
    offset = next((each for each in offsets if each), pd.Timedelta(0))
    bare = [role for role, index in zip(series, indexes, strict=True) if index.tz is None]
    if zone is None and offsets:
        for role in bare:
            say(
                f"{label(series[role], role)} names no clock, so its times are read as "
                f"{fixed_zone(offset)} all year, like the other series' standard time. Set "
                "timezone to confirm or change that."
            )
    return offset


def align(series: Mapping[str, Series], offset: pd.Timedelta) -> dict[str, NDArray[np.float64]]:
    """The values of hourly series on the whole years of the first, in the site's standard time."""
    local = {role: _standard(each, offset) for role, each in series.items()}
    first = next(iter(local))
    years = _years(local[first])
    overlaps = [[_covers(each, year) for year in years] for each in local.values()]
    common = [all(row[k] for row in overlaps if any(row)) for k in range(len(years))]
    years = [year for year, shared in zip(years, common, strict=True) if shared or not any(common)]
    if len(local[first]) - sum(map(len, years)) > _SLACK:
        say(
            f"{label(series[first], first)}: only the whole years from {years[0][0]:%Y-%m-%d} to "
            f"{years[-1][-1]:%Y-%m-%d} are used."
        )
    aligned: dict[str, NDArray[np.float64]] = {}
    for role, each in local.items():
        own = _years(each)
        parts, elsewhere = [], 0
        for k, year in enumerate(years):
            values = each.reindex(year).to_numpy(dtype=float, copy=True)
            missing = np.isnan(values)
            if missing.any():
                values[missing] = _by_calendar(each, own[k % len(own)], year[missing])
            parts.append(values)
            elsewhere += int(missing.sum())
        aligned[role] = np.concatenate(parts)
        name = label(series[role], role)
        if elsewhere > _SLACK:
            used = f" It has {len(own)} years, cut to {len(years)}." * (len(own) > len(years))
            say(
                f"{name} does not cover the period of the {first} series, so {elsewhere:,} hours "
                f"are matched by month, day and hour, in standard time.{used}"
            )
        elif elsewhere:
            hours = counted(elsewhere, "hour")
            say(f"{name}: filled {hours} at its ends from its own nearest dates.")
    return aligned


def _standard(series: Series, offset: pd.Timedelta) -> Series:
    index = pd.DatetimeIndex(series.index)
    if index.tz is not None:
        index = (index.tz_localize(None) + offset).floor("h")
    return pd.Series(series.to_numpy(), index.as_unit("s"))


def _years(series: Series) -> list[pd.DatetimeIndex]:
    """The hours of each whole year from the series' start; the first may lack a few at its end."""
    start, end = series.index[0], series.index[-1] + HOUR
    edges = [start, start + pd.DateOffset(years=1)]
    while (following := start + pd.DateOffset(years=len(edges))) <= end + _SLACK * HOUR:
        edges.append(following)
    return [pd.date_range(a, b, freq="h", inclusive="left", unit="s") for a, b in pairwise(edges)]


def _covers(series: Series, year: pd.DatetimeIndex) -> bool:
    slack = _SLACK * HOUR
    return bool(series.index[0] <= year[0] + slack and series.index[-1] >= year[-1] - slack)


def _by_calendar(
    series: Series, source: pd.DatetimeIndex, wanted: pd.DatetimeIndex
) -> NDArray[np.float64]:
    """The values in the year `source` at the same month, day and hour; else on the day before."""
    table = np.full((13 * 31 + 1, 24), np.nan)
    table[source.month * 31 + source.day, source.hour] = series.reindex(source).to_numpy(
        dtype=float
    )
    filled = pd.DataFrame(table).ffill().bfill().to_numpy()
    return np.asarray(filled[wanted.month * 31 + wanted.day, wanted.hour])
