"""Bring a series to whole years of hours, saying what that took."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from fdsolver.errors import InputError, warn
from fdsolver.models.checks import counted, number

Series: TypeAlias = "pd.Series[float]"

HOUR = pd.Timedelta(hours=1)
DAY = 24 * HOUR
MAX_GAP_HOURS = 6.0
YEAR_HOURS = 8760
_MOST_FILLED = 0.05  # of all steps


def label(series: Series, role: str) -> str:
    """What to call a series in a message: its file and its role there, if it came from one."""
    role = series.attrs.get("role", role)
    return f"{series.attrs['file']} ({role})" if "file" in series.attrs else role


def complete(series: Series, role: str, max_gap_hours: float = MAX_GAP_HOURS) -> Series:
    """The series on a regular step of an hour or less, with short gaps interpolated.

    Inflow may have steps of up to a day.
    `attrs["line"]`, if there is one, gives the file's line for a time, and `attrs["key"]` the
    series' table in the case.
    """
    longest = number("max_gap_hours", max_gap_hours, at_least=0)
    if not (isinstance(series, pd.Series) and isinstance(series.index, pd.DatetimeIndex)):
        raise InputError(f"{role} must be a pandas Series indexed by the start of each step.")
    name, known = label(series, role), series.astype(float).dropna().sort_index()
    index = pd.DatetimeIndex(known.index)
    if index.has_duplicates:
        raise InputError(
            f"{name} has the time {index[index.duplicated()][0]} twice. Give its index a time zone."
        )
    if len(index) < 2 or not np.isfinite(known.to_numpy()).all():
        raise InputError(f"{name} must hold a year of finite numbers.")
    if role == "inflow":
        known = _held(known, name)
        index = pd.DatetimeIndex(known.index)
    spacing = pd.Series(index[1:] - index[:-1])
    step = pd.Timedelta(spacing.median())
    if HOUR % step or np.any(spacing.to_numpy() % step.to_timedelta64()):
        steps = " to ".join(dict.fromkeys(map(_length, (spacing.min(), spacing.max()))))
        longer = "a day" if role == "inflow" else "an hour"
        raise InputError(
            f"{name} has steps of {steps}, but needs regular ones of {longer} or a whole fraction "
            f"of {longer}. Download {'daily or ' * (role == 'inflow')}hourly data."
        )
    where = f" in {series.attrs['key']}" if "key" in series.attrs else ""
    worst = int(spacing.to_numpy().argmax())
    missing = (spacing.iloc[worst] - step) / HOUR
    if missing > longest:
        raise InputError(
            f"{name}{_line(series, index[worst] + step)}: no values for "
            f"{counted(missing, 'hour')} from {index[worst] + step}. Fill the gap, or set "
            f"max_gap_hours = {missing:g}{where} to bridge it."
        )
    if (spacing > step).any():
        full = known.reindex(pd.date_range(index[0], index[-1], freq=step))
        count = len(full) - len(known)
        if count > _MOST_FILLED * len(full) and longest <= MAX_GAP_HOURS:
            raise InputError(
                f"{name} lacks {count:,} of its {len(full):,} values. Use a fuller series, or set "
                f"max_gap_hours above {MAX_GAP_HOURS:g}{where} to fill them all the same."
            )
        gaps = counted(int((spacing > step).sum()), "gap")
        warn(f"{name}: filled {counted(count, 'missing value')} in {gaps}, by interpolation.")
        known = full.interpolate()
    known.attrs = dict(series.attrs)
    return known


def hourly(series: Series, role: str, max_gap_hours: float = MAX_GAP_HOURS) -> Series:
    """Hourly means, for at least a year. A series with a time zone comes back in UTC."""
    return hourly_means(complete(series, role, max_gap_hours), role, max_gap_hours)


def hourly_means(full: Series, role: str, max_gap_hours: float) -> Series:
    """Return the hourly means of a series with no gaps, which must last a year."""
    index = pd.DatetimeIndex(full.index)
    means = (full if index.tz is None else full.tz_convert("UTC")).resample("h").mean()
    # An hour or two may be lost at the ends, to a time zone or a missing value.
    if len(means) < YEAR_HOURS - max_gap_hours:
        raise InputError(
            f"{label(full, role)}{_line(full, index[-1])}: the data end at {index[-1]}, after "
            f"{counted(len(means), 'hour')}. A whole year (8,760) is needed: set file to a longer "
            "download."
        )
    means.attrs = dict(full.attrs)
    return means


def _held(series: Series, name: str) -> Series:
    """Steps of several hours, up to a day, as hours. A river changes little within a day."""
    index = pd.DatetimeIndex(series.index)
    hours = np.asarray((index[1:] - index[:-1]) / HOUR)
    step = int(np.median(hours))
    if not 1 < step <= 24 or (hours % 1).any() or hours.min() < step - 1:
        return series
    # Summer time makes a step an hour longer or shorter. More than that is a gap.
    lengths = np.append(np.where(hours <= step + 1, hours, step), step).astype(int)
    within = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    warn(f"{name} has steps of {_length(step * HOUR)}. Each value is held over its hours.")
    times = index.repeat(lengths) + pd.to_timedelta(within, unit="h")
    return pd.Series(np.repeat(series.to_numpy(), lengths), times)


def _length(step: pd.Timedelta) -> str:
    size, word = (DAY, "day") if step >= DAY - HOUR else (HOUR, "hour")
    if step < HOUR:
        size, word = HOUR / 60, "minute"
    return counted(round(step / size, 0 if word == "day" else 2), word)


def _line(series: Series, time: pd.Timestamp) -> str:
    return f", line {series.attrs['line'](time)}" if "line" in series.attrs else ""
