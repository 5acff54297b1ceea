"""Policies for regimes and two factors, and the closed forms that say what they lead to."""

import math

import numpy as np
from scipy.special import comb

import fdsolver as fd
from fdsolver.models import PolicyMap

PLANT = fd.Project(name="up", investment=0, lifetime=1, fixed_cash_flow=1)


def always(*intervals):
    return fd.Policy((0.0,), (tuple(fd.Region(*each) for each in intervals),))


def above(*levels):
    """Act from `levels[i]` upward in regime `i`."""
    return PolicyMap(tuple((always(("up", level, math.inf)),) for level in levels))


def sliced(seconds, *intervals):
    """`intervals[i](second)` lists the intervals in regime `i`."""
    rows = tuple(tuple(always(*each(second)) for second in seconds) for each in intervals)
    return PolicyMap(rows, tuple(seconds))


def above_ratio(*ratios, power=1.0):
    """Act where the price is at least `ratios[i] × second^power`."""
    rules = (lambda p, ratio=ratio: [("up", ratio * p**power, math.inf)] for ratio in ratios)
    return sliced(np.geomspace(0.5, 2, 11), *rules)


def ratio_motion(price, second, correlation, power=1.0):
    """The drift and volatility of `ln(price / second^power)`, for two GBMs."""
    one, other = price.volatility, power * second.volatility
    drift = price.drift - one**2 / 2 - power * (second.drift - second.volatility**2 / 2)
    return drift, math.sqrt(one**2 - 2 * correlation * one * other + other**2)


def two_regimes(prices, rates, **keys):
    """A site whose price follows `prices[i]` in regime `i`, which ends at `rates[i]`."""
    regimes = [
        fd.Regime(name="first", switches={"second": rates[0]}, price=prices[0]),
        fd.Regime(name="second", switches={"first": rates[1]}, price=prices[1]),
    ]
    keys = {"projects": [PLANT], "reinvestment": "none", "discount_rate": 0.1} | keys
    return fd.InvestmentProblem(price=prices[0], regimes=regimes, **keys)


def passage_transform(s, motions, rates, barriers):
    """`E[exp(-s τ)]` in each regime, for a Brownian motion from 0 with `motions[i]` = (drift,
    volatility), where `τ` is when it is first at or over `barriers[i]`. Those ascend.

    Under both barriers it is a sum of two exponentials. Between them the first regime has acted.
    """
    first, second = (
        np.array([v * v / 2, m, -s - rate]) for (m, v), rate in zip(motions, rates, strict=True)
    )
    roots = np.roots(np.polysub(np.polymul(first, second), [rates[0] * rates[1]]))
    rising = roots[roots.real > 0]
    ratios = -np.polyval(first, rising) / rates[0]  # of the second regime's term to the first's
    down, up = sorted(np.roots(second), key=np.real)
    width, base = barriers[1] - barriers[0], rates[1] / (rates[1] + s)
    fade, rise = np.exp(down * width), np.exp(-up * width)
    conditions = [
        [1, 1, 0, 0],
        [*ratios, -1, -rise],
        [*(ratios * rising), -down, -up * rise],
        [0, 0, fade, 1],
    ]
    terms = np.linalg.solve(conditions, [1, base, 0, 1 - base])[:2] * np.exp(-rising * barriers[0])
    return np.array([terms.sum(), terms @ ratios])


def cumulative(transform, year):
    """The distribution function with this Laplace-Stieltjes transform, by Euler summation."""
    k = np.arange(40)
    points = (18.4 + 2j * np.pi * k) / (2 * year)
    terms = (-1.0) ** k * np.array([transform(s) / s for s in points]).real
    sums = math.exp(9.2) / year * (np.cumsum(terms) - terms[0] / 2)
    return sums[-12:] @ comb(11, np.arange(12)) / 2**11
