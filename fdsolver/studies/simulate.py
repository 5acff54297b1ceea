"""The solved policy and the NPV rule, followed along the same simulated prices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models import GBM, InvestmentProblem, Policy, Region, StoppingProblem
from fdsolver.models.display import Tabular
from fdsolver.models.functions import Array
from fdsolver.models.investment import PAPERS_RULE
from fdsolver.studies.envelope import upper_envelope

if TYPE_CHECKING:
    from fdsolver.engine import Solution
    from fdsolver.simulation import Outcomes

_SAMPLES = 1001
_REACH = 1e6


@dataclass(frozen=True, kw_only=True)
class Simulation(Tabular):
    """What the solved `policy` and the `npv_rule` earned, and how far the first is ahead.

    `cost_of_ignoring` the option is the difference of their means, and `cost_standard_error` its
    standard error on common random numbers.
    """

    solution: Solution = field(repr=False)
    paths: int
    seed: int
    policy: Outcomes
    npv_rule: Outcomes
    cost_of_ignoring: float
    cost_standard_error: float

    def _rows(self) -> Iterator[dict[str, object]]:
        for rule, each in ("policy", self.policy), ("npv_rule", self.npv_rule):
            yield {
                "rule": rule,
                "mean": each.mean,
                "standard_error": each.standard_error,
                "value_at_risk": each.value_at_risk(),
                "probability_of_loss": each.probability_of_loss,
                "probability_of_never_acting": each.probability_of_never_acting,
            }


def simulate(solution: Solution, *, paths: int = 40_000, seed: int = 0) -> Simulation:
    """Follow a solution's policy, and the NPV rule, along `paths` simulated prices.

    The NPV rule builds the project with the highest NPV, at that date's cost, as soon as that is
    positive, and does so again whenever a plant wears out, unless `reinvestment` is `"none"`. In a
    `StoppingProblem` it takes the best payoff as soon as that is positive.
    """
    from fdsolver.engine import Solution
    from fdsolver.simulation import Strategy, follow
    from fdsolver.simulation.driver import check_sampling

    if not isinstance(solution, Solution):
        raise InputError(f"simulate takes what fd.solve returns, not a {type(solution).__name__}.")
    check_sampling(paths, seed)
    problem = solution.problem
    if problem.two_factor or problem.regimes:
        feature = "two factors" if problem.two_factor else "regimes"
        raise InputError(f"simulate follows one price, and cannot be combined with {feature}.")
    reinvestment = problem.reinvestment if isinstance(problem, InvestmentProblem) else "none"
    rebuilds = reinvestment != "none"
    solved = Strategy(solution.policy, solution.reinvestment_policy, reinvestment == PAPERS_RULE)
    rule = _npv_policy(solution, rebuilds)
    policy, npv_rule = follow(
        problem, solved, Strategy(rule, rule if rebuilds else None), paths=paths, seed=seed
    )
    cost, error = policy.advantage_over(npv_rule)
    return Simulation(
        solution=solution,
        paths=int(paths),
        seed=int(seed),
        policy=policy,
        npv_rule=npv_rule,
        cost_of_ignoring=cost,
        cost_standard_error=error,
    )


def _npv_policy(solution: Solution, rebuilds: bool) -> Policy:
    """The NPV rule's intervals over time. The simulation itself holds it to the dates allowed."""
    found = {time: _npv_regions(solution, time) for time in _rule_times(solution, rebuilds)}

    def names(time: float) -> list[str]:
        return [region.name for region in found[time]]

    # A policy stands still over a step in which an interval opens or closes: make that step short.
    for _ in range(2 if solution.problem.price.time_dependent else 6):
        middles = [(a + b) / 2 for a, b in pairwise(sorted(found)) if names(a) != names(b)]
        found.update({time: _npv_regions(solution, time) for time in middles})
    times = tuple(sorted(found))
    return Policy(times, tuple(found[time] for time in times))


def _rule_times(solution: Solution, rebuilds: bool) -> list[float]:
    problem = solution.problem
    timed, last = problem.price.time_dependent, problem.last_chance
    if isinstance(problem, StoppingProblem) or (problem.constant_costs and not timed):
        return [0.0]
    count = 24 if timed else 200  # when the process depends on time, each time costs a solve
    times = {0.0, *(t for project in problem.projects for t in problem.cost_of(project).knots)}
    if last is not None:
        times.update(np.linspace(0, last, count // 2).tolist())
    if last is None or rebuilds:
        spaced = -3 / problem.discount_rate * np.log1p(-np.arange(count) / count)
        return sorted(times.union(spaced.tolist()))
    return sorted(time for time in times if time <= last)


def _npv_regions(solution: Solution, time: float) -> tuple[Region, ...]:
    from scipy.interpolate import CubicSpline

    problem = solution.problem
    names = sorted(problem.names)  # ties go to not building, then to the name
    lowest, highest = solution.diagnostics.domain
    positive = problem.price.unit is None
    prices = (np.geomspace if positive else np.linspace)(lowest, highest, _SAMPLES)
    if isinstance(problem, InvestmentProblem):
        # Under a GBM an NPV is a straight line, which two prices fix even beyond the grid.
        known = prices[[0, -1]] if isinstance(problem.price, GBM) else prices
        npv = solution.npv(known, time)
        spline = CubicSpline(known, [npv[name] for name in names], axis=1)
        if isinstance(problem.price, GBM):
            prices = np.geomspace(lowest / _REACH, highest * _REACH, _SAMPLES)

    def curves(at: Array) -> Array:
        if isinstance(problem, StoppingProblem):
            rows = problem.payoff_table(at)[[problem.names.index(name) for name in names]]
        else:
            rows = spline(at)
        return np.vstack([np.zeros_like(at), rows])

    leaders, switches = upper_envelope(curves, prices, curves(prices))
    ends = pairwise([0.0 if positive else -math.inf, *switches, math.inf])
    return tuple(
        Region(names[row - 1], lower, upper, math.nan, math.nan)
        for row, (lower, upper) in zip(leaders, ends, strict=True)
        if row
    )
