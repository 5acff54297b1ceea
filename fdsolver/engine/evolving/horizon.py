"""The date after which a problem may be treated as no longer changing."""

import math

import numpy as np

from fdsolver.engine.scales import growth_rate
from fdsolver.errors import InputError
from fdsolver.models import CostTrend, InvestmentProblem, Problem
from fdsolver.models.opportunity import LONGEST

_SPARE = 1e-4  # the share of `tol` left to the horizon, with values down to a thousandth of scale


def horizon(problem: Problem, start: float, tol: float) -> float:
    """`start` itself if neither costs nor the process change after it."""
    if problem.price.time_dependent:
        return start + fading_time(problem, start, tol)
    if not isinstance(problem, InvestmentProblem):
        return start
    trends = {problem.cost_of(project) for project in problem.projects}
    return max(start, *(_settled(problem, trend, start, tol) for trend in trends))


def knots(problem: Problem) -> set[float]:
    """The dates at which a cost, paid now or by one of the next two plants, changes its pace."""
    if not isinstance(problem, InvestmentProblem):
        return set()
    own = {knot for project in problem.projects for knot in problem.cost_of(project).knots}
    cycles = {p.cycle for p in problem.projects if p.cycle and problem.reinvestment != "none"}
    return own | {knot - k * cycle for knot in own for cycle in cycles for k in (1, 2)}


def _settled(problem: InvestmentProblem, trend: CostTrend, start: float, tol: float) -> float:
    """Freezing costs at this date changes today's value by far less than `tol`."""
    if trend.constant:
        return start
    if trend.years:
        return max(trend.knots)
    rate = problem.discount_rate
    # Either what is left of the change in cost, or the whole value, is discounted to nothing.
    fading = max(rate + trend.decline_rate, rate - max(growth_rate(problem.price), 0))
    return start + (min(-math.log(_SPARE * tol) / fading, LONGEST) if fading > 0 else LONGEST)


def fading_time(problem: Problem, start: float, tol: float) -> float:
    """The years until even a high price, growing as it is expected to, is discounted to nothing."""
    price, rate = problem.price, problem.discount_rate
    size = price.unit or price.current
    high, step = np.array([100 * size]), 0.25 / max(rate, 1e-3)
    elapsed = decays = 0.0
    while decays < -math.log(100 * _SPARE * tol):
        growth = float(price.coefficients(high, start + elapsed)[0][0] / high[0])
        elapsed, decays = elapsed + step, decays + step * (rate - max(growth, 0))
        if elapsed > LONGEST:
            raise InputError(
                f"Prices keep growing about as fast as discount_rate ({rate:g}) or faster, so the "
                "far future never stops counting. Set an expiry, lifetimes and "
                'reinvestment = "none".'
            )
    return elapsed
