"""Functions of a GBM that are linear between breaks: their worth on a date, or for ever."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr

import fdsolver as fd
from grids.compiled import Array

ROUNDING = 2e-15  # relative, of a term that takes a few operations


class Known(NamedTuple):
    """A number and its absolute error."""

    value: float
    error: float


class Piecewise(NamedTuple):
    """`constants[k] + slopes[k] S` up to `breaks[k]`; the last piece has no end."""

    breaks: Sequence[float]
    constants: Sequence[float]
    slopes: Sequence[float]

    def __call__(self, prices: Array) -> Array:
        piece = np.searchsorted(self.breaks, prices)
        return np.take(self.constants, piece) + np.take(self.slopes, piece) * prices

    def terms(
        self, low: float = 0.0, high: float = math.inf
    ) -> Iterator[tuple[float, int, float, float]]:
        """Each `factor S^power` between those prices, with the logarithms of its own ends."""
        with np.errstate(divide="ignore"):
            ends = np.log(np.clip([0, *self.breaks, math.inf], low, high)).tolist()
        for power, factors in enumerate([self.constants, self.slopes]):
            for factor, start, end in zip(factors, ends, ends[1:], strict=False):
                if factor and start < end:
                    yield factor, power, start, end


def call(strike: float) -> Piecewise:
    return Piecewise([strike], [0, -strike], [0, 1])


def put(strike: float) -> Piecewise:
    return Piecewise([strike], [strike, 0], [-1, 0])


def log_drift(price: fd.GBM) -> float:
    return price.drift - price.volatility**2 / 2


def powers(price: fd.GBM, rate: float) -> tuple[float, float]:
    """The positive and the negative `β` for which `e^{-rt} S^β` is a martingale."""
    lean, variance = log_drift(price), price.volatility**2
    far = -lean - math.copysign(math.sqrt(lean**2 + 2 * rate * variance), lean)
    roots = far / variance, -2 * rate / far
    return max(roots), min(roots)


def log_moment(power: float, centre: Array, spread: Array, start: float, end: float) -> Array:
    """`ln E[e^{power X}; start < X < end]` for a normal `X`, accurate far into both tails."""
    low, high = ((each - centre) / spread - power * spread for each in (start, end))
    near, far = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
    with np.errstate(divide="ignore"):
        chance = near + np.log(-np.expm1(far - near))
    return power * centre + (power * spread) ** 2 / 2 + chance


def lognormal_mean(payoff: Piecewise, centre: Array, spread: Array) -> Array:
    """`E[payoff(e^X)]` for a normal `X`."""
    return sum(c * np.exp(log_moment(p, centre, spread, *ends)) for c, p, *ends in payoff.terms())


def knock_out(
    payoff: Piecewise,
    price: fd.GBM,
    rate: float,
    years: float,
    levels: tuple[float, float] = (0.0, math.inf),
    rebates: tuple[float, float] = (0.0, 0.0),
) -> Known:
    """`payoff` on a date, unless the price first reaches one of `levels`, which pays its rebate.

    The density of the paths that survive is a sum of mirror images. The rebates are worth what they
    would be with no end, less what those paths would still get after the date.
    """
    here, lean = math.log(price.current), log_drift(price)
    spread = price.volatility * math.sqrt(years)
    low, high = math.log(levels[0]) if levels[0] else -math.inf, math.log(levels[1])
    sides = [k for k, level in enumerate((low, high)) if math.isfinite(level)]
    walls = [(low, high)[k] for k in sides]

    shifts, signs = np.array([0, *(2 * (wall - here) for wall in walls[:1])]), np.array([1, -1])
    signs = signs[: shifts.size]
    if len(walls) == 2:
        count = math.ceil(5 * spread / (high - low)) + 1
        periods = 2 * (high - low) * np.arange(-count, count + 1)
        shifts, signs = np.add.outer(shifts, periods).ravel(), signs.repeat(periods.size)
    weights = shifts * lean / price.volatility**2 - rate * years

    # Each term is `factor (S / e^origin)^power` between two log prices.
    terms = [(*term, 0.0) for term in payoff.terms(*levels)]
    parts, sizes = [], []
    if any(rebates):
        betas = np.array(powers(price, rate))[::-1][sides]
        factors = np.linalg.solve(
            np.exp(betas * np.subtract.outer(walls, walls)), np.take(rebates, sides)
        )
        terms += [(-c, b, low, high, w) for c, b, w in zip(factors, betas, walls, strict=True)]
        parts.append(factors * np.exp(betas * (here - np.array(walls))))
        sizes.append(1 + np.abs(betas) * (1 + abs(here)))
    for factor, power, start, end, origin in terms:
        centres = here - origin + shifts + lean * years
        moments = log_moment(power, centres, spread, start - origin, end - origin)
        parts.append(factor * signs * np.exp(weights + moments))
        # Large exponents cancel, and a rounded log price moves a narrow density.
        exponents = np.abs(weights) + np.abs(power * centres) + (power * spread) ** 2
        sizes.append(1 + exponents + (1 + abs(here)) * (abs(power) + 1 / spread))
    if not parts:
        return Known(0.0, 0.0)
    found = np.concatenate(parts)
    return Known(float(found.sum()), ROUNDING * float(np.abs(found) @ np.concatenate(sizes)))


def _weighted(flow: Piecewise, beta: float, at: float, low: float, high: float) -> Array:
    """The terms of `∫ (at / S)^β flow(S) dS / S` from `low` to `high`."""
    found = []
    for factor, power, start, end in flow.terms(low, high):
        heavy = start if power < beta else end
        decay = abs(power - beta)
        peak = math.exp(power * heavy + beta * (math.log(at) - heavy))
        found.append(-factor * peak * math.expm1(-decay * (end - start)) / decay)
    return np.array(found)


def perpetuity(flow: Piecewise, price: fd.GBM, rate: float, floor: float = 0.0) -> Known:
    """The worth of `flow` a year, by Green's function, if it counts only above `floor`."""
    (up, down), at = powers(price, rate), price.current
    sides = _weighted(flow, up, at, at, math.inf), _weighted(flow, down, at, floor, at)
    terms = np.concatenate(sides) * 2 / (price.volatility**2 * (up - down))
    # `β - 1` loses digits as the drift nears the rate, and a high power magnifies a rounded price.
    loss = up / (up - 1) + (up - down) * (1 + abs(math.log(at)))
    return Known(float(terms.sum()), ROUNDING * loss * float(np.abs(terms).sum()))


def abandonment(flow: Piecewise, price: fd.GBM, rate: float) -> tuple[Known, Known]:
    """The value and the trigger of a free exit from a `flow` that turns positive once."""
    up = powers(price, rate)[0]

    def prospects(x: float) -> Array:
        return _weighted(flow, up, math.exp(x), math.exp(x), math.inf)

    x = brentq(lambda x: prospects(x).sum(), -60, 60, xtol=1e-15)
    slope = (prospects(x + 1e-8).sum() - prospects(x - 1e-8).sum()) / 2e-8
    blur = ROUNDING * (1 + abs(x) + up / (up - 1) * np.abs(prospects(x)).sum() / slope)
    trigger = Known(math.exp(x), math.exp(x) * blur)
    if price.current <= trigger.value:
        return Known(0.0, 0.0), trigger
    return perpetuity(flow, price, rate, trigger.value), trigger
