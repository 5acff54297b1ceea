"""The dates that matter ahead, and the horizon after which nothing is taken to change."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdsolver.engine.formulation.changes import scan
from fdsolver.engine.formulation.modes import Window
from fdsolver.errors import InputError
from fdsolver.models import CostTrend, InvestmentProblem, Problem
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.opportunity import LONGEST

_SPARE = 1e-4  # the share of `tol` left to the horizon, with values down to a thousandth of scale
_MOST_BENDS = 40  # past a few, each bend is slight, and stepping onto them all costs too much


class Timeline(NamedTuple):
    """How a problem changes from the date `start` on.

    If it is `changing`, it has `breaks` and `cuts` as a `ControlProblem` has, and is followed to
    the `horizon`. There it either `settles`, or has been discounted to nothing. No decision is made
    after `end`, nothing is earned after `last`, and a plant that lasts forever is followed for
    `lifetime` years. If costs are `frozen`, they stay as they are at `start`.
    """

    dynamics: Dynamics
    start: float
    horizon: float
    changing: bool = False
    settles: bool = True
    breaks: tuple[float, ...] = ()
    cuts: tuple[float, ...] = ()
    end: float = 0.0
    last: float = 0.0
    lifetime: float = math.inf
    frozen: bool = False


def timeline(
    problem: Problem, dynamics: Dynamics, window: Window, start: float, tol: float
) -> Timeline:
    """Look ahead from `start`, as far as matters at the tolerance `tol`."""
    investing = isinstance(problem, InvestmentProblem)
    projects = problem.projects if isinstance(problem, InvestmentProblem) else ()
    trends = (
        {problem.cost_of(p) for p in projects} if isinstance(problem, InvestmentProblem) else ()
    )
    rebuilds = isinstance(problem, InvestmentProblem) and problem.rebuilds
    horizon = max((_settling(trend, dynamics, start, tol) for trend in trends), default=start)
    # A cost bends the value when it is paid now, or by one of the next two plants.
    knots = {knot for trend in trends for knot in trend.knots}
    cycles = {project.cycle for project in projects if project.cycle and rebuilds}
    breaks = knots | {knot - k * cycle for knot in knots for cycle in cycles for k in (1, 2)}
    if not dynamics.time_dependent:
        return Timeline(dynamics, start, horizon, horizon > start, True, tuple(sorted(breaks)))

    endless = window.last is None or rebuilds
    immortal = investing and any(project.lifetime is None for project in projects)
    fading = _fading_time(dynamics, start, tol) if endless or immortal else math.inf
    end = max(window.last or 0.0, window.earliest, start, start + fading if endless else 0.0)
    ages = {age for p in projects for age in (p.construction_time, p.cycle or fading)}
    last = end + max(ages, default=0.0)
    jumps, cuts, steady = scan(dynamics.processes, start, last)
    if steady <= start:
        still = dynamics.frozen((start + last) / 2)
        return Timeline(still, start, horizon, horizon > start, True, tuple(sorted(breaks)))
    settles = steady < end
    horizon = max(horizon, steady) if settles else end
    end = max(horizon if endless else start, window.last or 0.0, window.earliest)

    def with_bends(changes: list[float]) -> set[float]:
        """A plant's value also bends when it would meet a change as it opens or closes."""
        bends = {round(change - age, 9) for age in ages for change in changes}
        bends = {date for date in bends if start + 1e-6 < date < end - 1e-6}
        return {*changes, *(bends if len(bends) <= _MOST_BENDS else ())}

    moving = replace(dynamics, breaks=tuple(sorted(jumps + cuts)))
    sharp, gradual = tuple(sorted(breaks | with_bends(jumps))), tuple(sorted(with_bends(cuts)))
    return Timeline(moving, start, horizon, True, settles, sharp, gradual, end, last, fading)


def _settling(trend: CostTrend, dynamics: Dynamics, start: float, tol: float) -> float:
    """The date at which freezing a cost changes today's value by far less than `tol`."""
    if trend.constant or trend.uncertain:
        return start
    if trend.years:
        return max(start, *trend.knots)
    # Either what is left of the change in cost, or the whole value, is discounted to nothing.
    fading = dynamics.rate + max(trend.decline_rate, -max(dynamics.growth, 0))
    return start + (min(-math.log(_SPARE * tol) / fading, LONGEST) if fading > 0 else LONGEST)


def _fading_time(dynamics: Dynamics, start: float, tol: float) -> float:
    """The years until even a high price, growing as it is expected to, is discounted to nothing."""
    rate, processes = dynamics.rate, dynamics.processes
    highs = [np.array([100 * (price.unit or price.current)]) for price in processes]
    # Uneven steps do not fall in step with the seasons.
    step, elapsed, decays = 0.0618 / max(rate, 1e-3) / 3, 0.0, np.zeros(len(processes))
    while min(decays.min(), rate * elapsed) < -math.log(100 * _SPARE * tol):
        pairs = zip(processes, highs, strict=True)
        growth = [price.coefficients(at, start + elapsed)[0][0] / at[0] for price, at in pairs]
        elapsed, decays = elapsed + step, decays + step * (rate - np.array(growth))
        if elapsed > LONGEST:
            raise InputError(
                f"Prices keep growing about as fast as discount_rate ({rate:g}) or faster, so the "
                "far future never stops counting. Set an expiry, lifetimes and "
                'reinvestment = "none".'
            )
    return elapsed
