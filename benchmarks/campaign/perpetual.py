"""Families of perpetual problems."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from numpy.random import Generator

import fdsolver as fd
from benchmarks.campaign.collocation import collocate
from benchmarks.campaign.draws import (
    between,
    market,
    plants,
    scaled,
    sign,
    tolerances,
    with_closed_form,
)
from benchmarks.campaign.judge import Trial
from benchmarks.campaign.renewal import renewal
from fdsolver import analytic
from fdsolver.analytic.npv import npv
from fdsolver.analytic.roots import ROUNDING
from fdsolver.models import Problem

_OWN_ERROR = 1e-13  # of an answer, relative


def _trial(
    rng: Generator,
    problem: Problem,
    value: float,
    regions: Sequence[fd.Region],
    error: float = _OWN_ERROR,
) -> Trial:
    blurred = [
        replace(
            r,
            lower_error=r.lower_error + error * r.lower,
            upper_error=r.upper_error + error * r.upper,
        )
        for r in regions
    ]
    return Trial(problem, *tolerances(rng), value, error * abs(value), blurred)


def _closed(rng: Generator, problem: fd.InvestmentProblem) -> Trial:
    exact = analytic.solve(problem)
    rate, drift = problem.discount_rate, problem.price.drift
    slopes = {project.name: npv(project, rate, drift).slope for project in problem.projects}
    regions = list(exact.regions)
    for k, (left, right) in enumerate(pairwise(exact.regions)):
        # Rounding moves the ends of a gap by more, the smaller the angle between the payoffs.
        if jump := abs(slopes[right.name] - slopes[left.name]):
            blur = ROUNDING * (exact.value(left.upper) + slopes[left.name] * left.upper) / jump
            regions[k] = replace(regions[k], upper_error=blur)
            regions[k + 1] = replace(right, lower_error=blur)
    return _trial(rng, problem, exact.value(), regions)


def _priced(problem: fd.InvestmentProblem, current: float) -> fd.InvestmentProblem:
    return replace(problem, price=replace(problem.price, current=current))


def general(rng: Generator) -> Trial:
    """One to five projects; half the time, today's price is close to the end of an interval."""
    problem = with_closed_form(rng, int(rng.integers(1, 6)))
    if rng.random() < 0.5:
        regions = analytic.solve(problem).regions
        end = regions[rng.integers(len(regions))].lower or problem.price.current
        problem = _priced(problem, end * math.exp(sign(rng) * between(rng, 1e-6, 0.3)))
    return _closed(rng, problem)


def closing(rng: Generator) -> Trial:
    """A project's cost is within 1e-2 to 1e-9 of that at which its interval closes."""

    def costing(factor: float) -> fd.InvestmentProblem:
        changed = [scaled(p, factor, 1) if p.name == name else p for p in problem.projects]
        return replace(problem, projects=changed)

    def built(factor: float) -> bool:
        return any(region.name == name for region in analytic.solve(costing(factor)).regions)

    low, high = 0.2, 5.0
    while True:
        problem = with_closed_form(rng, int(rng.integers(2, 4)))
        name = problem.projects[rng.integers(len(problem.projects) - 1)].name
        if built(low) and not built(high):
            break
    distance = between(rng, 1e-9, 1e-2)
    while high - low > distance * low / 4:
        middle = (low + high) / 2
        low, high = (middle, high) if built(middle) else (low, middle)
    return _closed(rng, costing(low * (1 + sign(rng) * distance)))


def nearly_equal(rng: Generator) -> Trial:
    """A project has a twin that differs by 1e-2 to 1e-8, and overtakes it at some price."""
    problem = with_closed_form(rng, int(rng.integers(1, 3)))
    first, difference = problem.projects[-1], sign(rng) * between(rng, 1e-8, 1e-2)
    twin = scaled(first, 1 + difference * between(rng, 0.5, 10), 1 + difference)
    return _closed(rng, replace(problem, projects=[*problem.projects, replace(twin, name="twin")]))


def many(rng: Generator) -> Trial:
    """Up to 50 projects, at a volatility that leaves many of them an interval."""
    return _closed(rng, with_closed_form(rng, int(rng.integers(6, 51)), volatility=0.3))


def far(rng: Generator) -> Trial:
    """One interval, or all, lie 30 to a million times above or below today's price."""
    problem, factor = with_closed_form(rng, int(rng.integers(1, 4))), between(rng, 30, 1e6)
    if rng.random() < 0.5:
        return _closed(rng, _priced(problem, problem.price.current * factor ** sign(rng)))
    growth = between(rng, 1.01, 3)
    giant = replace(scaled(problem.projects[-1], factor * growth, growth), name="giant")
    return _closed(rng, replace(problem, projects=[*problem.projects, giant]))


def rebuilt(rng: Generator) -> Trial:
    """One project under the exact rules, at a price below its trigger."""
    price, rate = market(rng)
    (project,) = plants(rng, price, rate, 1, mortal=True)
    trigger, prize, beta = renewal(price, rate, project)
    below = between(rng, 1e-3, 5) / beta
    problem = fd.InvestmentProblem(
        price=replace(price, current=trigger * math.exp(-below)),
        discount_rate=rate,
        projects=[project],
        reinvestment=str(rng.choice(["optimal", "largest"])),
    )
    value = prize * (problem.price.current / trigger) ** beta
    trial = _trial(rng, problem, value, [fd.Region(project.name, trigger, math.inf)])
    return trial._replace(value_error=beta * _OWN_ERROR * value)


def rebuilt_several(rng: Generator) -> Trial:
    """Two to four projects under the exact rules.

    The answer needs `σ √T` of 0.05 or more, and is drawn again if it does not itself settle.
    """
    while True:
        price, rate = market(rng)
        projects = plants(rng, price, rate, int(rng.integers(2, 5)), mortal=True)
        if price.volatility**2 * min(project.cycle or 0 for project in projects) < 0.05**2:
            continue
        rule = "optimal" if rng.random() < 0.7 else "largest"
        problem = fd.InvestmentProblem(
            price=price, discount_rate=rate, projects=projects, reinvestment=rule
        )
        value, regions, error = collocate(problem)
        if error < math.inf:
            return _trial(rng, problem, value, regions, error)


def withdrawable(rng: Generator) -> Trial:
    """A grant or a premium that is withdrawn at a rate from 0.01 to 10 a year."""
    price, rate = market(rng)
    (project,) = plants(rng, price, rate, 1)
    grant = {"investment_subsidy": project.investment_subsidy + between(rng, 1e-3, 0.1)}
    premium = {"price_exposure": project.price_exposure * (1 + between(rng, 1e-3, 1))}
    changes = grant if rng.random() < 0.5 else premium
    on = fd.Regime(name="on", switches={"off": between(rng, 0.01, 10)}, projects={"*": changes})
    problem = fd.InvestmentProblem(
        price=price,
        discount_rate=rate,
        projects=[project],
        reinvestment="none",
        regimes=[on, fd.Regime(name="off")],
    )
    exact = analytic.withdrawable_subsidy(problem)
    return _trial(rng, problem, exact.value(), exact.regions)


def reverting(rng: Generator) -> Trial:
    """Geometric mean reversion. The answer's series needs a volatility of 0.01 or more."""
    mean, rate = between(rng, 0.01, 1000), between(rng, 0.01, 0.2)
    price = fd.GeometricMeanReversion(
        current=mean * between(rng, 0.2, 3),
        mean=mean,
        speed=between(rng, 0.01, 2) / mean,
        volatility=between(rng, 0.01, 1),
    )
    cost = mean * between(rng, 0.2, 3)
    exact = analytic.geometric_mean_reversion(price=price, discount_rate=rate, investment=cost)
    payoffs = {"invest": lambda s: s - cost}
    problem = fd.StoppingProblem(price=price, discount_rate=rate, payoffs=payoffs)
    trial = _trial(rng, problem, exact.value(), exact.regions)
    # The series sums about this many logarithms.
    terms = 2 * price.speed * exact.regions[0].lower / price.volatility**2
    return trial._replace(value_error=trial.value_error * (1 + terms / 10))


def leaving(rng: Generator) -> Trial:
    """Exit from a running business, at a cost or for scrap, when prices are low or are high."""
    price, rate = market(rng)
    exposure = sign(rng) * between(rng, 1e-3, 1e6)
    fixed = -exposure * price.current * between(rng, 0.2, 5)
    cost = abs(fixed) / rate * rng.uniform(-0.9, 0.9)
    exact = analytic.exit_at_cost(
        price=price,
        discount_rate=rate,
        fixed_cash_flow=fixed,
        price_exposure=exposure,
        exit_cost=cost,
    )
    problem = fd.StoppingProblem(
        price=price,
        discount_rate=rate,
        payoffs={"exit": lambda _: -cost},
        cash_flow=lambda s: fixed + exposure * s,
    )
    trial = _trial(rng, problem, exact.value(), exact.regions)
    # The answer is a difference of terms this large.
    staying = abs(exposure) * price.current / (rate - price.drift) + abs(fixed) / rate
    return trial._replace(value_error=1e-14 * staying)


FAMILIES = {
    "general": (general, 1500),
    "closing": (closing, 400),
    "nearly-equal": (nearly_equal, 400),
    "many-projects": (many, 200),
    "far-interval": (far, 400),
    "rebuilt": (rebuilt, 150),
    "rebuilt-several": (rebuilt_several, 60),
    "withdrawable": (withdrawable, 200),
    "reverting": (reverting, 300),
    "exit": (leaving, 400),
}
