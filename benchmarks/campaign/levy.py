"""Options on a GBM with jumps: Merton's series, a Fourier integral, and sums of powers."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.stats import poisson

import fdsolver as fd
from benchmarks.campaign.piecewise import ROUNDING, Known, Piecewise, lognormal_mean, put
from benchmarks.campaign.quadrature import discounted_mean
from grids.compiled import Array


def _sides(jumps: fd.ExponentialJumps) -> list[tuple[float, float]]:
    """The probability and the signed mean of the jumps up, and of those down."""
    return [(jumps.up_probability, jumps.up_mean), (1 - jumps.up_probability, -jumps.down_mean)]


def exponent(price: fd.GBM, power: Array) -> Array:
    """`ln E[(S_1 / S_0)^power]`, continued to complex powers and beyond its poles."""
    jumps = price.jumps

    def growth(z: Array) -> Array:
        if isinstance(jumps, fd.NormalJumps):
            return np.expm1(z * jumps.mean + (z * jumps.deviation) ** 2 / 2)
        return sum(chance * z * mean / (1 - z * mean) for chance, mean in _sides(jumps) if chance)

    diffusion = power * (price.drift + (power - 1) * price.volatility**2 / 2)
    return diffusion + jumps.rate * (growth(power) - power * growth(1.0))


def _mixture(price: fd.GBM, years: float) -> tuple[Array, Array, Array]:
    """For each number of normal jumps: its chance, and the log return's mean and spread."""
    jumps = price.jumps
    growth = math.expm1(jumps.mean + jumps.deviation**2 / 2)
    most = jumps.rate * years * max(1, 1 + growth)  # a call weighs paths by their price
    counts = np.arange(poisson.isf(1e-15, most) + 2)
    lean = price.drift - jumps.rate * growth - price.volatility**2 / 2
    spreads = np.sqrt(price.volatility**2 * years + counts * jumps.deviation**2)
    return poisson.pmf(counts, jumps.rate * years), lean * years + counts * jumps.mean, spreads


def merton(payoff: Piecewise, price: fd.GBM, rate: float, years: float, at: Array) -> Array:
    """`payoff` on one date, from the prices `at`, under normal jumps."""
    return _series(payoff, *_mixture(price, years), math.exp(-rate * years), at)


def _series(
    payoff: Piecewise, chances: Array, means: Array, spreads: Array, discount: float, at: Array
) -> Array:
    return discount * lognormal_mean(payoff, np.log(at)[..., None] + means, spreads) @ chances


def put_trigger(price: fd.GBM, rate: float, strike: float, years: float) -> float:
    """Below this price, a put is better used now than on one later date."""
    later = partial(_series, put(strike), *_mixture(price, years), math.exp(-rate * years))
    return brentq(lambda s: strike - s - later(s), 1e-9 * strike, 2 * strike, xtol=1e-14 * strike)


def two_date_put(price: fd.GBM, rate: float, strike: float, first: float, last: float) -> float:
    """A Bermudan put under normal jumps, by quadrature for each count of jumps until `first`."""
    gap = last - first
    chances, means, spreads = _mixture(price, gap)
    later = partial(_series, put(strike), chances, means, spreads, math.exp(-rate * gap))
    # The later value bends within a few spreads of each price that jumps would take to the strike.
    sharp = spreads < _mixture(price, first)[2][-1] / 2
    bends = -means[sharp, None] + spreads[sharp, None] * np.array([-7, -3, 0, 3, 7])
    kinks = [put_trigger(price, rate, strike, gap), *(strike * np.exp(bends.ravel()))]
    total = 0.0
    for chance, mean, spread in zip(*_mixture(price, first), strict=True):
        given = replace(price, jumps=None, volatility=spread / math.sqrt(first), drift=0)
        start = np.array(price.current * math.exp(mean + spread**2 / 2))
        total += chance * discounted_mean(
            lambda s: np.maximum(strike - s, later(s)), kinks, given, rate, first, start
        )
    return float(total)


def capped_price(price: fd.GBM, rate: float, years: float, strike: float) -> Known:
    """The worth of `min(S, strike)` on a date, by Fourier inversion along `Re z = 1/2`.

    The trapezoidal rule converges geometrically; the error is the change from a longer step.
    """
    found, moneyness = [], math.log(price.current / strike)
    for step in 0.09, 0.07:
        z = 0.5 + 1j * np.arange(step / 2, 9 / (price.volatility * math.sqrt(years)), step)
        terms = np.exp(z * moneyness + years * (exponent(price, z) - rate)).real / np.abs(z) ** 2
        found.append(strike * step / math.pi * float(terms.sum()))
    return Known(found[1], abs(found[1] - found[0]) + 10 * ROUNDING * (strike + price.current))


def perpetual_option(price: fd.GBM, rate: float, strike: float, side: int) -> tuple[Known, Known]:
    """The value and the trigger of a call (`side` 1) or a put (-1) under exponential jumps.

    Both follow from the law of the furthest that the log price gets before a time that comes at
    the discount rate. That is a mixture of exponentials, one for each root of `exponent = rate`.
    """
    chance, mean = _sides(price.jumps)[side < 0]

    def root(start: float, end: float) -> float:
        return brentq(lambda z: exponent(price, z) - rate, start, end, xtol=1e-300, maxiter=500)

    if chance:
        pole = 1 / mean
        betas = np.array([root(0, pole * (1 - 1e-15)), root(pole * (1 + 1e-15), side * 1e12)])
        weights = (1 - betas * mean) * betas[::-1] / (betas[::-1] - betas)
    else:
        betas, weights = np.array([root(0, side * 1e12)]), np.ones(1)
    trigger = strike * float(weights @ (betas / (betas - 1)))
    # The roots lose digits where the terms of the exponent cancel.
    terms = rate + price.jumps.rate + price.volatility**2
    blur = 10 * ROUNDING * terms / min(rate, rate - price.drift)
    distance = math.log(price.current / trigger)
    if side * distance >= 0:
        return Known(side * (price.current - strike), 0.0), Known(trigger, blur * trigger)
    parts = strike * weights * np.exp(betas * distance) / np.abs(betas - 1)
    error = blur * float(parts @ (1 + np.abs(betas) * (1 + abs(distance))))
    return Known(float(parts.sum()), error), Known(trigger, blur * trigger)
