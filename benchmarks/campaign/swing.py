"""Swing rights by dynamic programming, with Gauss's rule on panels that end at every kink."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.optimize import brentq

import fdsolver as fd
from benchmarks.campaign.piecewise import Known, log_drift
from benchmarks.campaign.quadrature import Function, gauss
from grids.compiled import Array

Price = fd.GBM | fd.LogMeanReversion


def law(price: Price, years: float) -> tuple[float, float, float]:
    """After `years`, the log price `x` is normal about `kept x + shift`, with this spread."""
    if isinstance(price, fd.GBM):
        return 1.0, log_drift(price) * years, price.volatility * math.sqrt(years)
    kept = math.exp(-price.speed * years)
    spread = price.volatility * math.sqrt((1 - kept**2) / (2 * price.speed))
    return kept, (1 - kept) * math.log(price.mean), spread


def swing(
    price: Price, rate: float, strike: float, dates: Sequence[float], rights: int
) -> tuple[Known, Known | None]:
    """The value of `rights` calls, at most one on each date, and today's trigger if it is in reach.

    The errors are the change from a coarser rule on a narrower range.
    """
    (rough, rough_ends), (value, ends) = (
        _induction(price, rate, strike, dates, rights, *rule) for rule in [(8, 10), (9, 12)]
    )
    known = Known(value, abs(value - rough) + 1e-13 * (value + strike))
    if len(ends) == len(rough_ends) == 1 and (change := abs(ends[0] - rough_ends[0])) < 1e-7:
        return known, Known(math.exp(ends[0]), math.exp(ends[0]) * (change + 1e-11))
    return known, None


def _induction(
    price: Price,
    rate: float,
    strike: float,
    dates: Sequence[float],
    rights: int,
    reach: float,
    order: int,
) -> tuple[float, list[float]]:
    """The value, and the log prices at which taking a right today starts or stops to pay."""
    here, gaps = math.log(price.current), np.diff(sorted({0, *dates})).tolist()
    kept, shift, spread = law(price, dates[-1])
    places = [y for x in (here, math.log(strike)) for y in (x, kept * x + shift)]
    width = 3 * law(price, min(gaps))[2]
    even = np.arange(
        min(places) - reach * spread, max(places) + (reach + spread) * spread + width, width
    )

    def nothing(x: Array) -> Array:
        return np.zeros((x.size, rights + 1))

    waiting: Function = nothing  # a column for each number of rights left, from none
    for years in gaps[::-1]:
        kinks = [x for left in range(rights) for x in _ends(waiting, strike, even, left)]
        nodes, weights = gauss(np.unique([*even, *kinks]), order)
        weighted = math.exp(-rate * years) * weights[:, None] * _best(waiting, strike, nodes)
        waiting = partial(_mean, nodes, weighted, *law(price, years))
    if dates[0]:
        return float(waiting(np.array([here]))[0, -1]), []
    value = float(_best(waiting, strike, np.array([here]))[0, -1])
    return value, _ends(waiting, strike, even, rights - 1)


def _mean(
    nodes: Array, weighted: Array, kept: float, shift: float, spread: float, x: Array
) -> Array:
    scores = (nodes - (kept * x + shift)[:, None]) / spread
    return np.exp(-np.minimum(scores**2, 200) / 2) @ weighted / (spread * math.sqrt(2 * math.pi))


def _best(waiting: Function, strike: float, x: Array) -> Array:
    values = waiting(x)
    values[:, 1:] = np.maximum(values[:, 1:], values[:, :-1] + (np.exp(x) - strike)[:, None])
    return values


def _ends(waiting: Function, strike: float, even: Array, left: int) -> list[float]:
    """Where it is as good to take a right, and have `left` more, as to wait."""

    def gain(x: Array) -> Array:
        values = waiting(x)
        return np.exp(x) - strike + values[:, left] - values[:, left + 1]

    return [
        brentq(lambda x: gain(np.array([x]))[0], even[k], even[k + 1], xtol=1e-13)
        for k in np.flatnonzero(np.diff(gain(even) > 0))
    ]
