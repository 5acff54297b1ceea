"""Set up a perpetual problem, and widen its domain until every boundary lies well inside."""

from collections.abc import Sequence

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.domain import FARTHEST, perpetual_domain
from fdsolver.engine.reinvestment import solve_perpetual
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.stationary import DomainTooNarrowError
from fdsolver.engine.task import Goal, Task, Work
from fdsolver.errors import InputError
from fdsolver.models import InvestmentProblem
from grids import Axis


def investment_task(
    problem: InvestmentProblem, catalogue: Catalogue, cover: Sequence[float], extra: float = 0.0
) -> Task:
    """The task of building once, on a domain that holds the prices `cover`."""
    price, rate, axis = problem.price, problem.discount_rate, Axis()
    anchors = [price.current, *cover, *catalogue.crossings(problem.reinvestment != "none")]
    domain, trusted = perpetual_domain(price, axis, rate, anchors, extra)
    if max(-domain[0], domain[1]) > FARTHEST:
        raise InputError(
            f"The prices that matter run from {min(anchors):.3g} to {max(anchors):.3g}, which is "
            "more than a grid can hold. Check the units of the prices and the cash flows."
        )
    return Task(price, axis, rate, catalogue.payoffs({}), domain, trusted, problem.scale / 1000)


def solve_investment(
    problem: InvestmentProblem, work: Work, goal: Goal, cover: Sequence[float] = ()
) -> Snapshot:
    catalogue, extra = Catalogue(problem, problem.projects), 0.0
    while True:
        task = investment_task(problem, catalogue, cover, extra)
        try:
            return Snapshot(*solve_perpetual(problem, catalogue, task, work, goal), catalogue.npv)
        except DomainTooNarrowError:
            extra = 2 * extra + 4
