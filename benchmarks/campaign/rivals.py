"""Rival projects under an uncertain cost, whose intervals are hard to see on a mesh in the plane.

With no floor and no fixed cash flow only the ratio of price to cost matters, so the answer is that
of a problem with one factor.
"""

import math
import warnings
from dataclasses import replace

from numpy.random import Generator

import fdsolver as fd
from benchmarks.campaign.draws import between, scaled, sign
from benchmarks.campaign.evolving import (
    draw_projects,
    ends,
    market,
    near,
    priced,
    relative_volatility,
)
from benchmarks.campaign.judge import Trial
from fdsolver import analytic


def reduced(problem: fd.InvestmentProblem) -> fd.InvestmentProblem:
    """The same problem in the ratio of price to cost."""
    price, cost = problem.price, problem.cost
    volatility = relative_volatility(price.volatility, cost.volatility, cost.correlation)
    return replace(
        problem,
        price=replace(price, drift=price.drift + cost.decline_rate, volatility=volatility),
        discount_rate=problem.discount_rate + cost.decline_rate,
        cost=fd.CostTrend(),
    )


def answered(problem: fd.InvestmentProblem, tol: float = 1e-3, boundary_tol: float = 1e-2) -> Trial:
    """With the closed form if there is one, and else with the engine for one factor."""
    ratio = reduced(problem)
    if ratio.stationary and ratio.reinvestment == "none":
        exact = analytic.solve(ratio)
        value = exact.value()
        return Trial(problem, tol, boundary_tol, value, 1e-12 * value, exact.regions)
    with warnings.catch_warnings():
        warnings.simplefilter("error", fd.SolverWarning)
        peer = fd.solve(ratio, tol=tol / 100, boundary_tol=boundary_tol / 30)
    return Trial(problem, tol, boundary_tol, peer.value(), peer.value_error, peer.regions)


def _contest(rng: Generator) -> fd.InvestmentProblem:
    """Two to five projects. Most are perpetual and built once; others rebuild, or have an end.

    One drift in ten is so near the discount rate that acting pays only far beyond breaking even.
    """
    patient = rng.random() < 0.1
    while True:
        price, rate = market(rng, calmest=0.02)
        price = replace(price, drift=rate - between(rng, 1e-6, 1e-4)) if patient else price
        problem = draw_projects(rng, price, rate, fixed=False)[0]
        if 2 <= len(problem.projects) <= 5 and price.volatility < 0.4:
            break
    cost = fd.CostTrend(
        decline_rate=rng.uniform(0, 0.05),
        volatility=between(rng, 0.02, 0.3),
        correlation=rng.uniform(-0.9, 0.9),
    )
    problem, years = replace(problem, cost=cost), between(rng, 0.5, 20)
    # Rebuilding takes minutes to settle if little is discounted over a life.
    brisk = (rate - price.drift) * min(p.cycle or 0 for p in problem.projects) > 0.1
    others = (
        replace(problem, reinvestment="optimal" if brisk else "none"),
        replace(problem, expiry=years),
        replace(problem, decision_dates=[0, years / 2, years]),
    )
    return problem if patient or rng.random() < 0.5 else others[rng.integers(len(others))]


def _closing(rng: Generator, problem: fd.InvestmentProblem) -> fd.InvestmentProblem:
    """A project's cost is within 3e-2 to 1e-4 of that at which its interval closes."""
    name = problem.projects[rng.integers(len(problem.projects) - 1)].name

    def costing(factor: float) -> fd.InvestmentProblem:
        changed = [scaled(p, factor, 1) if p.name == name else p for p in problem.projects]
        return replace(problem, projects=changed)

    low, high, distance = 0.2, 5.0, between(rng, 1e-4, 3e-2)
    while high - low > distance * low / 2:
        middle = math.sqrt(low * high)
        built = any(region.name == name for region in answered(costing(middle)).regions or ())
        low, high = (middle, high) if built else (low, middle)
    return costing(low * (1 + sign(rng) * distance))


def _twinned(rng: Generator, problem: fd.InvestmentProblem) -> fd.InvestmentProblem:
    """A project has a twin that differs by 1e-1 to 1e-4, and overtakes it at some price."""
    projects, difference = problem.projects[:4], sign(rng) * between(rng, 1e-4, 0.1)
    first = projects[rng.integers(len(projects))]
    twin = scaled(first, 1 + difference * between(rng, 0.5, 10), 1 + difference)
    return replace(problem, projects=[*projects, replace(twin, name="twin")])


def rivals(rng: Generator) -> Trial:
    """An interval about to close, twins, or neither; one time in four, far from today's price."""
    while True:
        problem, kind = _contest(rng), rng.random()
        try:
            if kind < 0.7:
                problem = _closing(rng, problem) if kind < 0.45 else _twinned(rng, problem)
            spot = near(rng, ends(answered(problem).regions or ()) or [40], 0.3)
            if rng.random() < 0.25:
                spot *= between(rng, 10, 1000) ** sign(rng)
            tolerances = between(rng, 1e-3, 1e-2), between(rng, 1e-2, 3e-2)
            return answered(priced(problem, spot), *tolerances)
        except (fd.ConvergenceError, fd.InputError, fd.SolverWarning):
            continue  # there is no sure answer to compare with


FAMILIES = {"uncertain cost, rivals": (rivals, 30)}
