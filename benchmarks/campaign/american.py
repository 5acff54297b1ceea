"""The American put and its boundary from Kim's integral equation, which needs no grid of prices.

The boundary is found by collocation, as in Andersen, Lake and Offengenden (2016). Here the nodes
are spaced in the logarithm of time, so that a boundary that settles in an hour of a century shows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import expit, ndtr

from benchmarks.campaign.quadrature import gauss
from grids.compiled import Array


class Put(NamedTuple):
    """A put with a strike of 1, at a positive `rate`."""

    rate: float
    dividend: float
    volatility: float
    years: float

    def scores(self, log_ratio: Array | float, years: Array) -> tuple[Array, Array]:
        """Black and Scholes's `d2` and `d1`."""
        spread = self.volatility * np.sqrt(years)
        middle = (log_ratio + (self.rate - self.dividend) * years) / spread
        return middle - spread / 2, middle + spread / 2

    def european(self, spot: float) -> float:
        d2, d1 = self.scores(math.log(spot), np.array(self.years))
        cash, asset = (math.exp(-each * self.years) for each in (self.rate, self.dividend))
        return float(cash * ndtr(-d2) - spot * asset * ndtr(-d1))


class Answer(NamedTuple):
    value: float
    value_error: float
    boundary: float
    boundary_error: float


def american_put(put: Put, spot: float) -> Answer:
    """The errors are twice the change from a coarser collocation."""
    found = []
    for nodes in 28, 44:
        boundary = _log_boundary(put, nodes)
        today = math.exp(boundary(np.array([put.years]))[0])
        found.append((1 - spot if spot <= today else _value(put, spot, boundary, nodes), today))
    (rough_value, rough_end), (value, end) = found
    return Answer(value, 2 * abs(value - rough_value) + 1e-15, end, 2 * abs(end - rough_end))


def _log_boundary(put: Put, nodes: int) -> Callable[[Array], Array]:
    """The logarithm of the boundary, as a function of the years to go."""
    rate, dividend, volatility, years = put
    start = math.log(min(1, rate / dividend)) if dividend > 0 else 0.0
    quick = min(years, (volatility / (abs(rate - dividend) + volatility**2)) ** 2) / 1000
    length = math.asinh(math.sqrt(years / quick))
    points = chebyshev.chebpts2(nodes + 1)
    fit = np.linalg.inv(chebyshev.chebvander(points, nodes))[:, 1:]

    def basis(to_go: Array) -> Array:
        place = 2 * np.arcsinh(np.sqrt(to_go / quick)) / length - 1
        return chebyshev.chebvander(place, nodes) @ fit

    to_go = quick * np.sinh(length * (points[1:] + 1) / 2) ** 2
    t, step = np.linspace(-3.1, 3.1, 5 * nodes, retstep=True)  # the tanh-sinh rule
    ahead, behind = (to_go[:, None] * expit(side * np.pi * np.sinh(t)) for side in (1, -1))
    weights = step * np.pi * np.cosh(t) * ahead * behind / to_go[:, None]
    table = basis(behind.ravel())
    interest, payout = (each * weights * np.exp(-each * ahead) for each in (rate, dividend))
    depth = volatility * np.sqrt(np.minimum(to_go, 1000 * quick)) / 2  # of the boundary, in logs
    for _ in range(300):
        later = np.sqrt(np.abs(table @ depth**2)).reshape(ahead.shape)
        d2, d1 = put.scores(later - depth[:, None], ahead)
        last2, last1 = put.scores(start - depth, to_go)
        cash = np.exp(-rate * to_go) * ndtr(last2) + (interest * ndtr(d2)).sum(axis=1)
        asset = np.exp(-dividend * to_go) * ndtr(last1) + (payout * ndtr(d1)).sum(axis=1)
        before, depth = depth, np.abs(start - np.log(cash / asset))
        if np.abs(depth - before).max() < 1e-7 * 0.8**nodes * depth[-1]:
            break
    return lambda left: start - np.sqrt(np.abs(basis(left) @ depth**2))


def _value(put: Put, spot: float, boundary: Callable[[Array], Array], order: int) -> float:
    """The European value, and what is earned while the price is below the boundary."""
    rate, dividend, volatility, years = put
    halves = 0.5 ** np.arange(1, 40)
    breaks = [years * halves, years * (1 - halves), np.linspace(0, years, 20)]
    if rate != dividend:  # a steady price crosses the boundary all at once
        times = np.linspace(0, years, 2001)
        gap = boundary(years - times) - math.log(spot) - (rate - dividend) * times
        for time in times[np.flatnonzero(np.diff(gap > 0))]:
            width = volatility * math.sqrt(time) / abs(rate - dividend) + years / 8000
            breaks.append(time + width * np.arange(-12, 13))
    ahead, weights = gauss(np.concatenate(breaks).clip(0, years), order // 3)
    ahead, weights = ahead[weights > 0], weights[weights > 0]
    d2, d1 = put.scores(math.log(spot) - boundary(years - ahead), ahead)
    earned = rate * np.exp(-rate * ahead) * ndtr(-d2)
    earned -= dividend * spot * np.exp(-dividend * ahead) * ndtr(-d1)
    return put.european(spot) + float(weights @ earned)
