"""Set up a perpetual problem, and widen its domain until every boundary lies well inside."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.domain import FARTHEST, perpetual_domain, widened
from fdsolver.engine.reinvestment import solve_perpetual
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.stationary import DomainTooNarrowError
from fdsolver.engine.task import Goal, Task, Work
from fdsolver.errors import ConvergenceError, InputError
from fdsolver.models import InvestmentProblem
from grids import Axis


def investment_task(
    problem: InvestmentProblem, catalogue: Catalogue, cover: Sequence[float]
) -> Task:
    """The task of building once, on a domain that holds the prices `cover`."""
    price, rate, axis = problem.price, problem.discount_rate, Axis()
    anchors = [price.current, *cover, *catalogue.crossings(problem.reinvestment != "none")]
    domain, trusted = perpetual_domain(price, axis, rate, anchors)
    if max(-domain[0], domain[1]) > FARTHEST:
        raise InputError(
            f"The prices that matter run from {min(anchors):.3g} to {max(anchors):.3g}, which is "
            "more than a grid can hold. Check the units of the prices and the cash flows."
        )
    return Task(price, axis, rate, catalogue.payoffs({}), domain, trusted, problem.scale / 1000)


def solve_investment(
    problem: InvestmentProblem, work: Work, goal: Goal, cover: Sequence[float] = ()
) -> Snapshot:
    catalogue = Catalogue(problem, problem.projects)
    task = investment_task(problem, catalogue, cover)
    while True:
        try:
            snapshot = Snapshot(
                *solve_perpetual(problem, catalogue, task, work, goal), catalogue.npv
            )
            top = _unclaimed_end(snapshot)
            if top is None:
                return snapshot
        except DomainTooNarrowError as narrow:
            snapshot, top = None, narrow.top
        wider = widened(task, top)
        if wider is None:
            price = task.axis.price(task.trusted[top])
            doubt = f"An interval lies {'above' if top else 'below'} {price:.1g}, off any grid."
            if snapshot is None:
                raise ConvergenceError(doubt + " Check the units of the cash flows.")
            return replace(snapshot, reading=replace(snapshot.reading, doubt=doubt))
        task = wider


def _unclaimed_end(snapshot: Snapshot) -> bool | None:
    """Whether it is the top at which a project pays but has no interval yet; None if neither end.

    A project that pays at prices as extreme as one likes is built at some such price.
    """
    regions, ends = snapshot.reading.regions, snapshot.reading.prices[[0, -1]]
    pays = snapshot.npvs(ends).max(axis=0) > 0
    if pays[0] and not (regions and regions[0].lower < ends[0]):
        return False
    if pays[1] and not (regions and regions[-1].upper == np.inf):
        return True
    return None
