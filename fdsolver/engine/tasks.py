"""From a problem to the task that describes it at one date."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.task import Payoffs, Task
from fdsolver.models import InvestmentProblem, Problem, StoppingProblem
from fdsolver.models.investment import PAPERS_RULE
from grids import Axis
from grids.compiled import Array

_ANYWHERE = (-math.inf, math.inf)


def investment_task(problem: InvestmentProblem, catalogue: Catalogue) -> Task:
    """The task of building once. It has no domain yet."""
    return _task(problem, catalogue.payoffs({}))


def stopping_task(problem: StoppingProblem) -> Task:
    """The task, with no domain yet."""
    payoffs = Payoffs(problem.names, partial(_sample, problem), np.zeros(len(problem.payoffs)))
    return _task(problem, payoffs)


def _task(problem: Problem, payoffs: Payoffs) -> Task:
    flows = isinstance(problem, StoppingProblem) and problem.cash_flow is not None
    flow = problem.flow if isinstance(problem, StoppingProblem) and flows else None
    axis, floor = Axis(problem.price.unit), problem.scale / 1000
    return Task(
        problem.price, axis, problem.discount_rate, payoffs, _ANYWHERE, _ANYWHERE, floor, flow
    )


def _sample(problem: StoppingProblem, _: Array, prices: Array) -> Array:
    return problem.payoff_table(prices)


def sequel_problem(problem: InvestmentProblem) -> InvestmentProblem | None:
    """The problem that the owner faces when a plant wears out, if there is one."""
    if problem.reinvestment == "none" or all(project.cycle is None for project in problem.projects):
        return None
    unlimited = replace(problem, expiry=None, earliest=0.0, decision_dates=None)
    if problem.reinvestment == "optimal":
        return unlimited
    rule = PAPERS_RULE if problem.reinvestment == PAPERS_RULE else "optimal"
    return replace(unlimited, projects=[problem.largest], reinvestment=rule, reinvest_in=None)
