"""The solved policy and the NPV rule, followed along the same simulated prices."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fdsolver.errors import InputError
from fdsolver.models import InvestmentProblem
from fdsolver.models.display import Tabular
from fdsolver.models.investment import PAPERS_RULE
from fdsolver.studies.npv_policy import npv_policy

if TYPE_CHECKING:
    from fdsolver.engine import Solution
    from fdsolver.simulation import Outcomes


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
        """One row of the table for each rule."""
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
    """Follow a solution's policy, and the NPV rule, along `paths` simulated futures.

    A path holds the price, and the regime and the second factor if there are any. The NPV rule
    builds the project with the highest NPV in the state of the day, as soon as that is positive,
    and does so again whenever a plant wears out, unless `reinvestment` is `"none"`. In a
    `StoppingProblem` it takes the best payoff as soon as that is positive.
    """
    from fdsolver.engine import Solution
    from fdsolver.simulation import Strategy, follow
    from fdsolver.simulation.driver import check_problem, check_sampling

    if not isinstance(solution, Solution):
        raise InputError(f"simulate takes what fd.solve returns, not a {type(solution).__name__}.")
    check_sampling(paths, seed)
    problem = solution.problem
    check_problem(problem)
    reinvestment = problem.reinvestment if isinstance(problem, InvestmentProblem) else "none"
    rebuilds = reinvestment != "none"
    first, later = solution.policy_map, solution.reinvestment_policy_map
    solved, rule = (
        Strategy(first, later, reinvestment == PAPERS_RULE),
        npv_policy(solution, rebuilds),
    )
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
