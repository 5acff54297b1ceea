"""Families of problems in which time, or a second factor, matters."""

import math
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

import fdsolver as fd
from benchmarks.campaign.american import Put, american_put
from benchmarks.campaign.draws import between
from benchmarks.campaign.judge import Trial
from benchmarks.campaign.quadrature import Line, bermudan, discounted_mean
from fdsolver import analytic

HOUR = 1 / 8760


def tolerances(rng: Generator) -> tuple[float, float]:
    return between(rng, 1e-8, 1e-3), between(rng, 1e-5, 1e-2)


def market(rng: Generator, calmest: float = 0.001) -> tuple[fd.GBM, float]:
    """A price and a discount rate. One drift in five is within 0.003 of that rate."""
    rate = rng.uniform(0.01, 0.12)
    gap = between(rng, 0.0005, 0.003) if rng.random() < 0.2 else rng.uniform(0.003, 0.13)
    return fd.GBM(current=40, drift=rate - gap, volatility=between(rng, calmest, 1)), rate


def near(rng: Generator, places: list[float], spread: float) -> float:
    """A price within a few `spread`s of one of `places` or, one time in five, far from it."""
    distance = 1.2 if rng.random() < 0.2 else min(spread, 1)
    return float(rng.choice(places)) * math.exp(distance * rng.normal())


def draw_projects(
    rng: Generator, price: fd.GBM, rate: float, fixed: bool = True
) -> tuple[fd.InvestmentProblem, list[Line]]:
    """One to six projects that each lead at some price, some only just, and their NPVs."""
    projects, lines = [], []
    slope, kink = 25.0, 40.0
    cost = slope * kink
    for k in range(rng.integers(1, 7)):
        life = between(rng, 1, 100)
        annuity, growing = (-math.expm1(-r * life) / r for r in (rate, rate - price.drift))
        income = fixed * rng.uniform(-0.3, 1) * cost
        terms = {"fixed_cash_flow": income / annuity, "price_exposure": slope / growing}
        projects.append(fd.Project(name=f"p{k}", investment=cost + income, lifetime=life, **terms))
        lines.append(Line(f"p{k}", slope, cost))
        gain, kink = slope * between(rng, 0.02, 2), kink * (1 + between(rng, 0.05, 5))
        slope, cost = slope + gain, cost + gain * kink
    problem = fd.InvestmentProblem(
        price=price, discount_rate=rate, projects=projects, reinvestment="none"
    )
    return problem, lines


def ends(regions: list[fd.Region] | tuple[fd.Region, ...]) -> list[float]:
    return [end for r in regions for end in (r.lower, r.upper) if 0 < end < math.inf]


def priced(problem: fd.InvestmentProblem, current: float) -> fd.InvestmentProblem:
    return replace(problem, price=replace(problem.price, current=current))


def put(rng: Generator) -> Trial:
    rate, years = between(rng, 0.005, 0.15), between(rng, HOUR, 100)
    dividend = 0.0 if rng.random() < 0.4 else rng.uniform(0, 0.12)
    terms = Put(rate, dividend, between(rng, 0.001, 1), years)
    places = [1, 1, min(1, rate / max(dividend, rate))]
    spot = near(rng, places, terms.volatility * math.sqrt(years))
    value, value_error, end, end_error = (100 * each for each in american_put(terms, spot))
    problem = fd.StoppingProblem(
        price=fd.GBM(current=100 * spot, drift=rate - dividend, volatility=terms.volatility),
        discount_rate=rate,
        payoffs={"put": lambda s: 100 - s},
        expiry=years,
    )
    regions = [fd.Region("put", 0, end, 0, end_error)]
    return Trial(problem, *tolerances(rng), value, value_error, regions)


def call(rng: Generator) -> Trial:
    """An expiring right to one project. It is a put with the two rates exchanged."""
    (price, rate), years = market(rng), between(rng, HOUR, 100)
    problem, ((name, slope, cost), *_) = draw_projects(rng, price, rate)
    strike, payout = cost / slope, rate - price.drift
    places = [strike, strike, strike * max(1, rate / payout)]
    spot = near(rng, places, price.volatility * math.sqrt(years))
    mirror = american_put(Put(payout, rate, price.volatility, years), strike / spot)
    end, size = strike / mirror.boundary, slope * spot
    regions = [fd.Region(name, end, math.inf, end * mirror.boundary_error / mirror.boundary)]
    problem = replace(priced(problem, spot), projects=problem.projects[:1], expiry=years)
    return Trial(problem, *tolerances(rng), size * mirror.value, size * mirror.value_error, regions)


def dates(rng: Generator) -> Trial:
    """Several projects on one to three dates and, half the time, today as well."""
    (price, rate), years = market(rng), between(rng, HOUR, 50)
    problem, lines = draw_projects(rng, price, rate)
    today, gaps = rng.random() < 0.5, rng.uniform(1, 3, rng.integers(1, 4))
    times = [0.0] * today + (years * gaps.cumsum() / gaps.sum())[
        today * (gaps.size == 3) :
    ].tolist()
    kinks = [40, *((b.cost - a.cost) / (b.slope - a.slope) for a, b in pairwise(lines))]
    spot = near(rng, kinks, price.volatility * math.sqrt(years)) * math.exp(-price.drift * years)
    value, regions = bermudan(lines, replace(price, current=spot), rate, times)
    problem = replace(priced(problem, spot), decision_dates=times)
    return Trial(problem, *tolerances(rng), value, 1e-12 * (value + problem.scale), regions)


def delayed(rng: Generator) -> Trial:
    """A perpetual right that starts later."""
    (price, rate), years = market(rng), between(rng, 0.01, 50)
    problem = draw_projects(rng, price, rate)[0]
    exact = analytic.solve(problem)
    spot = near(rng, ends(exact.regions), price.volatility * math.sqrt(years))
    spot *= math.exp(-price.drift * years)
    # At a low volatility the value bends sharply beside each end.
    offsets = [0, *(side * 0.5**k for side in (-1, 1) for k in range(24))]
    kinks = [end * math.exp(offset) for end, offset in product(ends(exact.regions), offsets)]
    value = float(discounted_mean(exact.value, kinks, price, rate, years, np.array(spot)))
    problem = replace(priced(problem, spot), earliest=years)
    return Trial(problem, *tolerances(rng), value, 1e-12 * value, [])


def closing(rng: Generator, problem: fd.InvestmentProblem) -> fd.InvestmentProblem:
    """The problem at a volatility just short of, or just past, one that closes an interval."""

    def at(volatility: float) -> fd.InvestmentProblem:
        return replace(problem, price=replace(problem.price, volatility=volatility))

    low, high = 0.001, 1.0
    count = len(analytic.solve(at(low)).regions)
    if len(analytic.solve(at(high)).regions) == count:
        return problem
    for _ in range(18):
        middle = math.sqrt(low * high)
        same = len(analytic.solve(at(middle)).regions) == count
        low, high = (middle, high) if same else (low, middle)
    return at(low * (1 + rng.choice([-1, 1]) * between(rng, 1e-3, 0.1)))


def _against_closed_form(rng: Generator, problem: fd.InvestmentProblem) -> Trial:
    problem = closing(rng, problem) if rng.random() < 0.3 else problem
    exact = analytic.solve(problem)
    spot = near(rng, ends(exact.regions), 0.3)
    value = exact.value(spot)
    regions = [replace(r, lower_error=1e-11 * r.lower) for r in exact.regions]
    return Trial(priced(problem, spot), *tolerances(rng), value, 1e-12 * value, regions)


def falling_costs(rng: Generator) -> Trial:
    problem = draw_projects(rng, *market(rng), fixed=False)[0]
    trend = fd.CostTrend(decline_rate=between(rng, 0.002, 0.15))
    return _against_closed_form(rng, replace(problem, cost=trend))


def distant_expiry(rng: Generator) -> Trial:
    """So distant that both the price and the cost are discounted by `e^-30` or more."""
    price, rate = market(rng)
    price = replace(price, drift=min(price.drift, rate - 0.005))
    trial = _against_closed_form(rng, draw_projects(rng, price, rate)[0])
    years = rng.uniform(30, 50) / min(rate, rate - price.drift)
    return trial._replace(problem=replace(trial.problem, expiry=years))


def reverting(rng: Generator) -> Trial:
    """A call on one date. The price then is normal, or lognormal."""
    speed, years, rate = between(rng, 0.02, 5), between(rng, 0.01, 30), rng.uniform(0, 0.1)
    volatility, spot = between(rng, 0.01, 1), 40 * math.exp(0.5 * rng.normal())
    kept = math.exp(-speed * years)
    spread, score = volatility * math.sqrt((1 - kept**2) / (2 * speed)), 1.5 * rng.normal()
    terms = {"current": spot, "mean": 40, "speed": speed}
    price: fd.MeanReversion | fd.LogMeanReversion
    if rng.random() < 0.5:
        price = fd.MeanReversion(volatility=40 * volatility, **terms)
        strike = 40 + (spot - 40) * kept - 40 * spread * score
        density = math.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
        value = 40 * spread * (score * ndtr(score) + density)
    else:
        price = fd.LogMeanReversion(volatility=volatility, **terms)
        median = 40 * (spot / 40) ** kept
        strike = median * math.exp(-spread * score)
        value = median * math.exp(spread**2 / 2) * ndtr(score + spread) - strike * ndtr(score)
    problem = fd.StoppingProblem(
        price=price,
        discount_rate=rate,
        payoffs={"call": lambda s: s - strike},
        decision_dates=[years],
    )
    return Trial(problem, *tolerances(rng), math.exp(-rate * years) * value, 1e-13 * spot, [])


def _correlation(rng: Generator) -> float:
    return float(np.clip(rng.uniform(-1.2, 1.2), -1, 1))


def relative_volatility(first: float, second: float, correlation: float) -> float:
    """The volatility of the ratio of two prices."""
    return math.sqrt(first**2 + second**2 - 2 * correlation * first * second)


def _plane_tolerances(rng: Generator) -> tuple[float, float]:
    return between(rng, 3e-4, 3e-3), between(rng, 5e-3, 2e-2)


def uncertain_cost(rng: Generator) -> Trial:
    """With no floor and no fixed cash flow, only the ratio of price to cost matters."""
    price, rate = market(rng, calmest=0.01)
    known = fd.CostTrend(decline_rate=rng.uniform(0, 0.05))
    trend = replace(known, volatility=between(rng, 0.01, 0.4), correlation=_correlation(rng))
    problem = draw_projects(rng, price, rate, fixed=False)[0]
    problem = replace(problem, projects=problem.projects[:3], cost=trend)
    ratio = relative_volatility(price.volatility, trend.volatility, trend.correlation)
    exact = analytic.solve(replace(problem, price=replace(price, volatility=ratio), cost=known))
    spot = near(rng, ends(exact.regions), 0.3)
    value = exact.value(spot)
    return Trial(
        priced(problem, spot), *_plane_tolerances(rng), value, 1e-12 * value, exact.regions
    )


def exchange(rng: Generator) -> Trial:
    """Margrabe's right to swap two prices, on one date or, one time in three, up to it."""
    years, correlation, rate = between(rng, 0.02, 30), _correlation(rng), 0.05
    (payout, volatility), (other_payout, other_volatility) = (
        (rng.uniform(0.005, 0.1), between(rng, 0.01, 0.8)) for _ in range(2)
    )
    terms = Put(
        payout, other_payout, relative_volatility(volatility, other_volatility, correlation), years
    )
    other = near(rng, [1], terms.volatility * math.sqrt(years))
    problem = fd.StoppingProblem(
        price=fd.GBM(current=100, drift=rate - payout, volatility=volatility),
        second_price=fd.GBM(
            current=100 * other, drift=rate - other_payout, volatility=other_volatility
        ),
        correlation=correlation,
        discount_rate=rate,
        payoffs={"swap": lambda s, p: s - p},
        expiry=years,
    )
    if rng.random() < 2 / 3:
        problem, value = replace(problem, decision_dates=[years]), 100 * terms.european(other)
        return Trial(problem, *_plane_tolerances(rng), value, 1e-12, [])
    value, value_error, end, end_error = american_put(terms, other)
    trigger = 100 * other / end
    regions = [fd.Region("swap", trigger, math.inf, trigger * end_error / end)]
    return Trial(problem, *_plane_tolerances(rng), 100 * value, 100 * value_error, regions)


FAMILIES = {
    "American put": (put, 400),
    "expiring project": (call, 250),
    "decision dates": (dates, 250),
    "delayed start": (delayed, 120),
    "falling costs": (falling_costs, 80),
    "distant expiry": (distant_expiry, 80),
    "mean reversion, one date": (reverting, 120),
    "uncertain cost": (uncertain_cost, 40),
    "two prices": (exchange, 20),
}
