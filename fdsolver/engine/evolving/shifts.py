"""The dates at which a process that depends on time jumps, or changes too briefly for a mesh.

Every mesh of a ladder could step over such a change, and they would all agree on a wrong value.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models import Process
from fdsolver.models.opportunity import MOST_DATES
from grids.compiled import Array

_SAMPLES = 4000
_EVEN_FOR = 10.0  # years, after which the samples thin out
_DEGREE = 5  # of the polynomials that count as gradual change
_MISFIT = 0.02  # of a coefficient's whole range
_MOST_BENDS = 40
_STILL = 1e-9  # a yearly rate whose changes move no result


def shift_dates(price: Process, start: float, end: float) -> tuple[float, ...]:
    """Ascending dates between which the drift and the variance change gradually."""
    if not (price.time_dependent and end > start):
        return ()
    steps = np.arange(-2.0, 3.0)
    prices = price.current + price.unit * steps / 2 if price.unit else price.current * 2**steps

    def rates(time: float) -> Array:
        drift, volatility = np.array(price.coefficients(prices, time)) / (price.unit or prices)
        return np.concatenate([drift, volatility**2])

    shares = np.linspace(1e-9, 1 - 1e-9, _SAMPLES)
    times = start + _EVEN_FOR * np.expm1(shares * math.log1p((end - start) / _EVEN_FOR))
    table = np.array([rates(time) for time in times.tolist()])
    jumps = dict(_jumps(rates, times, table))
    slack = _MISFIT * np.ptp(table, axis=0) + _STILL
    dates = [*jumps.values()]
    for first, stop in pairwise([0, *jumps, times.size]):
        dates += _cuts(times[first:stop], table[first:stop], slack)
    if len(dates) > MOST_DATES:
        raise InputError(
            f"price.drift and price.volatility change abruptly more than {MOST_DATES:,} times in "
            f"{end - start:.4g} years. Average them over longer periods."
        )
    return tuple(sorted(dates))


def bends(shifts: Iterable[float], edges: Iterable[float], start: float, end: float) -> list[float]:
    """The dates on which a plant would meet a shift at one of the `edges` of its working life.

    Its value bends there. Past a few, each bend is slight, and following them costs too much.
    """
    dates = {round(shift - edge, 9) for edge in edges for shift in shifts}
    inside = sorted(date for date in dates if start + 1e-6 < date < end - 1e-6)
    return inside if len(inside) <= _MOST_BENDS else []


def _jumps(
    rates: Callable[[float], Array], times: Array, table: Array
) -> Iterator[tuple[int, float]]:
    """The first sample after each jump, and its date."""
    changes = np.pad(np.abs(np.diff(table, axis=0)), ((1, 1), (0, 0)), constant_values=np.inf)
    sudden = changes[1:-1] > 2 * np.minimum(changes[:-2], changes[2:]) + _STILL
    for k in np.flatnonzero(sudden.any(axis=1)).tolist():
        column = int(np.argmax(changes[k + 1] * sudden[k]))
        (early, late), (before, after) = times[k : k + 2].tolist(), table[k : k + 2, column]
        # A gradual change shrinks with the bracket, and a jump does not.
        while abs(after - before) > changes[k + 1, column] / 4:
            middle = (early + late) / 2
            if late - early < 1e-13 * max(late, 1):
                yield k + 1, late
                break
            between = rates(middle)[column]
            if abs(between - before) > abs(after - between):
                late, after = middle, between
            else:
                early, before = middle, between


def _cuts(times: Array, table: Array, slack: Array) -> list[float]:
    """Halve the stretch until a polynomial follows each column of `table` to within `slack`."""
    if times.size <= 2 * _DEGREE:
        return []
    basis = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, times.size), _DEGREE)
    if np.all(np.abs(basis @ np.linalg.lstsq(basis, table, rcond=None)[0] - table) <= slack):
        return []
    half = times.size // 2
    earlier, later = slice(half + 1), slice(half, None)
    return [
        *_cuts(times[earlier], table[earlier], slack),
        float(times[half]),
        *_cuts(times[later], table[later], slack),
    ]
