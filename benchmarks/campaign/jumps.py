"""Families of problems in which the price jumps."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

import fdsolver as fd
from benchmarks.campaign import draws, levy
from benchmarks.campaign.draws import between, sign
from benchmarks.campaign.evolving import market, near, tolerances
from benchmarks.campaign.judge import Trial
from benchmarks.campaign.piecewise import Piecewise, call, put

STRIKE = 40.0


def normal_jumps(rng: Generator, most: float = 8) -> fd.NormalJumps:
    """From one in a century to `most` a year. One kind in five has a known size."""
    rate = between(rng, 0.01, most)
    size = min(1, rate**-0.5)
    deviation = 0.0 if rng.random() < 0.2 else size * between(rng, 0.002, 0.5)
    return fd.NormalJumps(rate=rate, mean=size * rng.uniform(-0.9, 0.4), deviation=deviation)


def exponential_jumps(rng: Generator) -> fd.ExponentialJumps:
    """From one in a century to 8 a year. One kind in five goes only one way."""
    chance = float(np.clip(rng.uniform(-0.12, 1.12), 0, 1))
    means = between(rng, 0.005, 0.4), between(rng, 0.005, 0.6)
    return fd.ExponentialJumps(between(rng, 0.01, 8), chance, *means)


def _dated(
    rng: Generator, jumps: fd.NormalJumps | fd.ExponentialJumps, longest: float = 10
) -> tuple[fd.GBM, float, float]:
    """A price near the strike, a discount rate and a term."""
    (price, rate), years = market(rng, calmest=0.02), between(rng, 0.01, longest)
    spread = math.sqrt(years * (price.volatility**2 + jumps.rate * jumps.moments[1]))
    return replace(price, current=near(rng, [STRIKE], spread), jumps=jumps), rate, years


def _on_dates(price: fd.GBM, rate: float, payoff: Piecewise, *dates: float) -> fd.StoppingProblem:
    return fd.StoppingProblem(
        price=price, discount_rate=rate, payoffs={"use": payoff}, decision_dates=dates
    )


def merton(rng: Generator) -> Trial:
    """A call, a put or a digital on one date."""
    price, rate, years = _dated(rng, normal_jumps(rng))
    payoff = [call(STRIKE), put(STRIKE), Piecewise([STRIKE], [0, STRIKE], [0, 0])][rng.integers(3)]
    value = float(levy.merton(payoff, price, rate, years, np.array(price.current)))
    error = 1e-13 * (STRIKE + price.current)
    return Trial(_on_dates(price, rate, payoff, years), *tolerances(rng), value, error, [])


def kou(rng: Generator) -> Trial:
    """A call or a put on one date."""
    price, rate, years = _dated(rng, exponential_jumps(rng))
    capped, error = levy.capped_price(price, rate, years, STRIKE)
    payoff, whole = put(STRIKE), STRIKE
    if rng.random() < 0.5:
        payoff, whole = call(STRIKE), price.current * math.exp(price.drift * years)
    value = math.exp(-rate * years) * whole - capped
    return Trial(_on_dates(price, rate, payoff, years), *tolerances(rng), value, error, [])


def bermudan(rng: Generator) -> Trial:
    """A put under normal jumps on two dates, of which the first may be today."""
    price, rate, years = _dated(rng, normal_jumps(rng, most=2), longest=2)
    first, regions = years * rng.uniform(0.2, 0.7) * (rng.random() < 0.6), []
    if first:
        value = levy.two_date_put(price, rate, STRIKE, first, years)
    else:
        later = float(levy.merton(put(STRIKE), price, rate, years, np.array(price.current)))
        value, end = (
            max(later, STRIKE - price.current),
            levy.put_trigger(price, rate, STRIKE, years),
        )
        regions = [fd.Region("use", 0, end, 0, 1e-13 * STRIKE / (rate * years))]
    problem = _on_dates(price, rate, put(STRIKE), first, years)
    return Trial(problem, *tolerances(rng), value, 1e-12 * STRIKE, regions)


def perpetual(rng: Generator) -> Trial:
    """A call or a put under exponential jumps, which may carry the price past the trigger."""
    (price, rate), side = draws.market(rng), sign(rng)
    price, strike = replace(price, jumps=exponential_jumps(rng)), price.current
    end, blur = levy.perpetual_option(price, rate, strike, side)[1]
    price = replace(price, current=end * math.exp(-side * between(rng, 1e-3, 2)))
    problem = fd.StoppingProblem(
        price=price, discount_rate=rate, payoffs={"use": lambda s: side * (s - strike)}
    )
    region = (
        fd.Region("use", end, math.inf, blur) if side > 0 else fd.Region("use", 0, end, 0, blur)
    )
    value = levy.perpetual_option(price, rate, strike, side)[0]
    return Trial(problem, *draws.tolerances(rng), *value, [region])


FAMILIES = {
    "normal jumps, one date": (merton, 100),
    "exponential jumps, one date": (kou, 100),
    "normal jumps, two dates": (bermudan, 60),
    "exponential jumps, perpetual": (perpetual, 100),
}
