"""Rights to choose among linear payoffs on a few dates, by formula and by quadrature."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr

import fdsolver as fd
from grids.compiled import Array

Function = Callable[[Array], Array]
_REACH = 60.0  # in log price; an interval that gets this far goes on
_rule = cache(np.polynomial.legendre.leggauss)


class Line(NamedTuple):
    """The payoff `slope S - cost`."""

    name: str
    slope: float
    cost: float


def gauss(breaks: Array, order: int) -> tuple[Array, Array]:
    """Gauss's points and weights on each panel between `breaks`, along their last axis."""
    (points, weights), breaks = _rule(order), np.sort(breaks)
    half, shape = np.diff(breaks)[..., None] / 2, (*breaks.shape[:-1], -1)
    places = breaks[..., :-1, None] + half * (1 + points)
    return places.reshape(shape), (half * weights).reshape(shape)


def discounted_mean(
    later: Function, kinks: Sequence[float], price: fd.GBM, rate: float, years: float, at: Array
) -> Array:
    """`e^{-rT} E[later(S_T)]` from the prices `at`. `later` is smooth between `kinks`."""
    spread = price.volatility * math.sqrt(years)
    centre = np.log(at)[..., None] + price.drift * years - spread**2 / 2
    even = np.arange(-9, 10 + spread, 0.75)
    cuts = ((np.log(kinks) - centre) / spread).clip(even[0], even[-1])
    z, weights = gauss(np.concatenate([even + 0 * centre, cuts], axis=-1), 12)
    weights = weights * np.exp(-z * z / 2 - rate * years) / math.sqrt(2 * math.pi)
    return np.asarray((weights * later(np.exp(centre + spread * z))).sum(axis=-1))


def bermudan(
    lines: Sequence[Line], price: fd.GBM, rate: float, dates: Sequence[float]
) -> tuple[float, list[fd.Region]]:
    """Today's value and intervals. The work grows 300-fold with each date after the first."""
    gaps = np.diff(sorted({0, *dates}))[::-1].tolist()
    regions = _intervals(lines, np.zeros_like)
    waiting: Function = partial(_european, lines, regions, price, rate, gaps[0])
    for years in gaps[1:]:
        ends = [end for r in _intervals(lines, waiting) for end in (r.lower, r.upper)]
        kinks = [end for end in ends if 0 < end < math.inf]
        waiting = partial(
            discounted_mean, partial(_best, lines, waiting), kinks, price, rate, years
        )
    here = np.array(price.current)
    if dates[0]:
        return float(waiting(here)), []
    return float(_best(lines, waiting, here)), _intervals(lines, waiting)


def _best(lines: Sequence[Line], waiting: Function, at: Array) -> Array:
    return np.asarray(np.max([waiting(at), *(b * at - cost for _, b, cost in lines)], axis=0))


def _european(
    lines: Sequence[Line],
    regions: Sequence[fd.Region],
    price: fd.GBM,
    rate: float,
    years: float,
    at: Array,
) -> Array:
    """The best line is a sum of calls, one struck at each kink."""
    spread, forward = price.volatility * math.sqrt(years), at * math.exp(price.drift * years)
    slopes = {line.name: line.slope for line in lines}
    total, slope = np.zeros(at.shape), 0.0
    for region in regions:
        d1 = np.log(forward / region.lower) / spread + spread / 2
        call = forward * ndtr(d1) - region.lower * ndtr(d1 - spread)
        total, slope = total + (slopes[region.name] - slope) * call, slopes[region.name]
    return math.exp(-rate * years) * total


def _intervals(lines: Sequence[Line], waiting: Function) -> list[fd.Region]:
    """Waiting is convex in the price, so each line beats it on one interval at most."""
    found = []
    for name, slope, cost in sorted(lines, key=lambda line: line.slope):
        low = max([cost / slope, *((cost - c) / (slope - b) for _, b, c in lines if b < slope)])
        high = min(
            [math.exp(_REACH), *((c - cost) / (b - slope) for _, b, c in lines if b > slope)]
        )
        if low >= high:
            continue

        def loss(x: float, slope: float = slope, cost: float = cost) -> float:
            return float(waiting(np.array(math.exp(x)))) + cost - slope * math.exp(x)

        span = math.log(low), math.log(high)
        best = minimize_scalar(loss, bounds=span, options={"xatol": 1e-10}).x
        if loss(best) < 0:
            low, high = (x if loss(x) <= 0 else brentq(loss, best, x, xtol=1e-14) for x in span)
            low, high = math.exp(low), math.exp(high) if high < _REACH else math.inf
            found.append(fd.Region(name, low, high, 1e-11 * low, 1e-11 * high))
    return found
