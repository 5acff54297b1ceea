"""Families of payoffs and cash flows with kinks and jumps, of barriers, and of cash dividends."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

import fdsolver as fd
from benchmarks.campaign import draws
from benchmarks.campaign.draws import between
from benchmarks.campaign.evolving import market, near, tolerances
from benchmarks.campaign.judge import Trial
from benchmarks.campaign.piecewise import (
    Known,
    Piecewise,
    abandonment,
    call,
    knock_out,
    log_drift,
    lognormal_mean,
    put,
)
from benchmarks.campaign.quadrature import discounted_mean
from grids.compiled import Array

NOTHING = Piecewise([], [0], [0])


def _setting(rng: Generator) -> tuple[fd.GBM, float, float, float]:
    """A price, a discount rate, a term from a day to 20 years, and the log return's spread."""
    (price, rate), years = market(rng, calmest=0.01), between(rng, 1 / 365, 20)
    return price, rate, years, min(price.volatility * math.sqrt(years), 1)


def _level(rng: Generator, price: fd.GBM, spread: float, side: int) -> float:
    """A price on that side of today's, from very close to three spreads away."""
    distance = between(rng, 1e-3, 1) if rng.random() < 0.3 else rng.uniform(0.1, 3)
    return price.current * math.exp(side * spread * distance)


def _exact(name: str, low: float, high: float) -> fd.Region:
    return fd.Region(name, low, high, 1e-14 * low, 1e-14 * high)


def touch(rng: Generator) -> Trial:
    """A sum on reaching a level, either of two levels, or a range as narrow as 0.1%."""
    (price, rate, years, spread), prize = _setting(rng), between(rng, 1e-2, 1e6)
    low, high = (_level(rng, price, spread, side) for side in (-1, 1))
    kind, width = rng.integers(5), 1 + between(rng, 1e-3, 0.2)
    ranges = [
        [(0, low)],
        [(high, math.inf)],
        [(0, low), (high, math.inf)],
        [(low / width, low)],
        [(high, high * width)],
    ][kind]
    levels = (0 if kind in (1, 4) else low), (math.inf if kind in (0, 3) else high)
    problem = fd.StoppingProblem(
        price=price,
        discount_rate=rate,
        payoffs={"touch": lambda s: prize * sum((s >= a) & (s <= b) for a, b in ranges)},
        expiry=years,
    )
    value = knock_out(NOTHING, price, rate, years, levels, (prize, prize))
    return Trial(problem, *tolerances(rng), *value, [_exact("touch", *ends) for ends in ranges])


def capped(rng: Generator) -> Trial:
    """An American capped call, or a butterfly from below its peak.

    The payout is too low for use below the cap, so each is a call that is knocked out there.
    """
    price, rate, years, spread = _setting(rng)
    cap = _level(rng, price, spread, 1)
    strike = cap * math.exp(-spread * between(rng, 0.03, 3))
    price = replace(price, drift=rate - rng.choice([0, rng.uniform(0, 0.9)]) * rate * strike / cap)
    payoff, regions = (lambda s: np.minimum(s, cap) - strike), [_exact("use", cap, math.inf)]
    if rng.random() < 0.5:
        payoff, regions = (lambda s: np.maximum(cap - strike - np.abs(s - cap), 0)), None
    problem = fd.StoppingProblem(
        price=price, discount_rate=rate, payoffs={"use": payoff}, expiry=years
    )
    value = knock_out(call(strike), price, rate, years, (0, cap), (0, cap - strike))
    return Trial(problem, *tolerances(rng), *value, regions)


def _jagged(rng: Generator, centre: float, spread: float) -> Piecewise:
    """A payoff of 0 or more with one to five breaks about `centre`: steps, or slopes and jumps."""
    count = int(rng.integers(1, 6))
    steps = np.cumsum([between(rng, 0.02, 2) for _ in range(count)])
    breaks = centre * np.exp(spread * (steps - steps.mean() + rng.normal()))
    starts = rng.uniform(0, 1, count + 1) * ((np.arange(count + 1) + rng.integers(2)) % 2)
    if rng.random() < 0.4:
        return Piecewise(breaks, starts, np.zeros(count + 1))
    ends = np.where(rng.random(count) < 0.5, starts[1:], rng.uniform(0, 1, count))
    lefts = np.append(0, breaks)
    slopes = np.append((ends - starts[:-1]) / np.diff(lefts), rng.integers(2) / centre)
    return Piecewise(breaks, starts - slopes * lefts, slopes)


def jagged(rng: Generator) -> Trial:
    """Digitals, and other piecewise-linear payoffs, on one date."""
    price, rate, years, spread = _setting(rng)
    payoff = _jagged(rng, price.current * math.exp(log_drift(price) * years), spread)
    problem = fd.StoppingProblem(
        price=price, discount_rate=rate, payoffs={"use": payoff}, decision_dates=[years]
    )
    return Trial(problem, *tolerances(rng), *knock_out(payoff, price, rate, years), [])


def barriers(rng: Generator) -> Trial:
    """A call or a put on one date, with one barrier or two, and rebates or none."""
    price, rate, years, spread = _setting(rng)
    kind, found, levels, rebates = rng.integers(3), [], [0, math.inf], [0.0, 0.0]
    for k in [[0], [1], [0, 1]][kind]:
        levels[k] = _level(rng, price, spread, 2 * k - 1)
        rebates[k] = price.current * spread * rng.uniform(0, 2) * (rng.random() < 0.6)
        found.append(fd.Barrier(**{("below", "above")[k]: levels[k]}, rebate=rebates[k]))
    payoff = (call, put)[rng.integers(2)](price.current * math.exp(spread * rng.normal()))
    problem = fd.StoppingProblem(
        price=price,
        discount_rate=rate,
        payoffs={"use": payoff},
        decision_dates=[years],
        barriers=found,
    )
    value = knock_out(payoff, price, rate, years, tuple(levels), tuple(rebates))
    return Trial(problem, *tolerances(rng), *value, [])


def rough_flow(rng: Generator) -> Trial:
    """A perpetual right to leave a business whose cash flow rises with kinks and jumps."""
    (price, rate), count = draws.market(rng), int(rng.integers(1, 5))
    unit, size = price.current, between(rng, 1e-3, 1e6)
    breaks = unit * np.exp(np.cumsum([between(rng, 0.02, 1) for _ in range(count)]))
    slopes = size / unit * rng.uniform(0.1, 2, count + 1) * (rng.random(count + 1) < 0.6)
    jumps = size * rng.uniform(0.05, 1, count) * ((rng.random(count) < 0.6) | (slopes[1:] == 0))
    constants = np.cumsum([0, *(jumps - np.diff(slopes) * breaks)])
    running_cost = rng.uniform(0.1, 0.95) * (constants[-1] + slopes[-1] * 1.5 * breaks[-1])
    flow = Piecewise(breaks, constants - running_cost, slopes)
    # So steep a rise may be ahead that one never leaves, at any price that a number can hold.
    try:
        end = abandonment(flow, price, rate)[1]
    except ValueError:
        return rough_flow(rng)
    price = replace(price, current=near(rng, [end.value, *breaks.tolist()], 0.2))
    problem = fd.StoppingProblem(
        price=price, discount_rate=rate, payoffs={"exit": lambda _: 0}, cash_flow=flow
    )
    regions = [fd.Region("exit", 0, end.value, 0, end.error)]
    return Trial(problem, *draws.tolerances(rng), *abandonment(flow, price, rate)[0], regions)


def dividend_call(
    price: fd.GBM, strike: float, years: float, date: float, amount: float, american: bool
) -> Known:
    """The price grows at the discount rate, so the call is used early only at `date`."""
    rate, left = price.drift, years - date
    spread = price.volatility * math.sqrt(left)

    def kept(s: Array) -> Array:
        centre = np.log(np.maximum(s - amount, 1e-30)) + log_drift(price) * left
        return math.exp(-rate * left) * lognormal_mean(call(strike), centre, spread)

    def best(s: Array) -> Array:
        return np.maximum(kept(s), s - strike) if american else kept(s)

    def gain(x: float) -> float:
        return float(math.exp(x) - strike - kept(np.array(math.exp(x))))

    ends = math.log(strike / 2), math.log(strike) + 12
    kinks = [math.exp(brentq(gain, *ends, xtol=1e-14))] if gain(ends[1]) > 0 else []
    found = []
    for step in 1, 0.6:
        bends = amount + strike * np.exp(spread * np.arange(-12, 12, step) - rate * left)
        here = np.array(price.current)
        found.append(discounted_mean(best, [*kinks, amount, *bends], price, rate, date, here))
    return Known(float(found[1]), float(abs(found[1] - found[0])) + 1e-13 * price.current)


def dividend(rng: Generator) -> Trial:
    """An American or a European call, with one dividend of 0.1% to 30% of the price."""
    price, rate, years, spread = _setting(rng)
    price, american = replace(price, drift=rate), rng.random() < 0.7
    date, amount = years * rng.uniform(0.02, 0.98), price.current * between(rng, 1e-3, 0.3)
    strike = near(rng, [price.current, price.current - amount], spread)
    problem = fd.StoppingProblem(
        price=price,
        discount_rate=rate,
        payoffs={"call": lambda s: s - strike},
        dividends={date: amount},
        **({"expiry": years} if american else {"decision_dates": [years]}),
    )
    value = dividend_call(price, strike, years, date, amount, american)
    return Trial(problem, *tolerances(rng), *value, [])


FAMILIES = {
    "touch": (touch, 100),
    "capped call, butterfly": (capped, 100),
    "piecewise payoff": (jagged, 100),
    "piecewise cash flow": (rough_flow, 100),
    "barriers": (barriers, 100),
    "cash dividend": (dividend, 100),
}
