"""Solve a problem as a perpetual one, widening its domain until every boundary lies well inside."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.landmarks import survey
from fdsolver.engine.perpetual.domain import require_finite_payoffs, widened, with_domain
from fdsolver.engine.perpetual.reinvestment import solve_perpetual
from fdsolver.engine.perpetual.stationary import DomainTooNarrowError, solve_stationary
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Goal, Task, Work
from fdsolver.engine.tasks import investment_task, stopping_task
from fdsolver.errors import InputError
from fdsolver.models import GBM, GeometricMeanReversion, InvestmentProblem, Problem, StoppingProblem

_WIDENINGS_ON_A_HUNCH = 3


def solve_as_perpetual(
    problem: Problem, work: Work, goal: Goal, cover: Sequence[float] = (), time: float = 0.0
) -> Snapshot:
    """The answer, valid at `cover`, if the right never ended and costs stayed as at `time`."""
    if isinstance(problem, StoppingProblem):

        def stop(task: Task) -> Snapshot:
            require_finite_payoffs(task)
            return Snapshot(task, solve_stationary(task, work, goal)[0], task.payoffs.sample)

        return widening(first_task(problem, cover), stop, _unclaimed_exit)

    def build(task: Task) -> Snapshot:
        catalogue = Catalogue(problem, time)
        task = with_catalogue(task, catalogue, goal)
        return Snapshot(*solve_perpetual(problem, catalogue, task, work, goal), catalogue.npv)

    task = first_task(problem, cover, time)
    return widening(task, build, lambda snapshot: unclaimed_end(problem, snapshot))


def first_task(problem: Problem, cover: Sequence[float] = (), time: float = 0.0) -> Task:
    """The task on a domain that holds every place at which a boundary is likely."""
    if isinstance(problem, StoppingProblem):
        task = stopping_task(problem)
        landmarks = survey(task)
        anchors = landmarks.kinks + landmarks.turns
    else:
        catalogue = Catalogue(problem, time)
        task, anchors = investment_task(problem, catalogue), []
        cover = [*cover, *catalogue.crossings()]
    return with_domain(task, anchors + [float(task.axis.coordinate(price)) for price in cover])


def with_catalogue(task: Task, catalogue: Catalogue, goal: Goal) -> Task:
    """The task of building once, with NPVs that hold on its whole domain."""
    if catalogue.linear:
        return task
    catalogue.sample_annuities(task, max(min(goal.value, goal.boundary) / 1000, 1e-12))
    return replace(task, payoffs=catalogue.payoffs({}))


def widening(
    task: Task,
    solve: Callable[[Task], Snapshot],
    unclaimed: Callable[[Snapshot], tuple[bool, bool] | None],
) -> Snapshot:
    hunches = 0
    while True:
        try:
            snapshot = solve(task)
            verdict = unclaimed(snapshot)
            if verdict is None or (not verdict[1] and hunches >= _WIDENINGS_ON_A_HUNCH):
                return snapshot
            # Other processes grow too stiff to follow as far as a GBM.
            top, hunches = verdict[0], hunches + (not (verdict[1] and isinstance(task.price, GBM)))
        except DomainTooNarrowError as narrow:
            snapshot, top = None, narrow.top
        wider = widened(task, top)
        if wider is not None and (snapshot is None or hunches <= _WIDENINGS_ON_A_HUNCH):
            task = wider
            continue
        where = f"{'above' if top else 'below'} {task.axis.price(task.trusted[top]):.1g}"
        if snapshot is None:
            raise InputError(
                f"Waiting is better however far the price goes (also {where}), so there is no best "
                "time to act. Set an expiry, or check that the payoffs grow more slowly than "
                f"discount_rate ({task.rate:g})."
            )
        doubt = f"An interval lies {where}, beyond the prices that were searched."
        return replace(snapshot, reading=replace(snapshot.reading, doubt=doubt))


def unclaimed_end(problem: InvestmentProblem, snapshot: Snapshot) -> tuple[bool, bool] | None:
    """Whether an interval may lie beyond the top (or else the bottom), and whether one must.

    Under a GBM, a project that pays at prices as extreme as one likes is built at some such price.
    """
    regions, ends = snapshot.reading.regions, snapshot.reading.prices[[0, -1]]
    open_below = not (regions and regions[0].lower < ends[0])
    open_above = not (regions and regions[-1].upper == math.inf)
    if isinstance(problem.price, GBM):
        pays = snapshot.npvs(ends).max(axis=0) > 0
        return (
            (False, True)
            if pays[0] and open_below
            else (True, True)
            if pays[1] and open_above
            else None
        )
    if _overtaken(snapshot):
        return True, True
    exposures = [project.price_exposure for project in problem.projects]
    if open_above and max(exposures) > 0:
        return True, False
    return (False, False) if open_below and min(exposures) < 0 and problem.price.unit else None


def _overtaken(snapshot: Snapshot) -> bool:
    """Whether a project gains on the value at the top, at a pace that will make up its lag.

    Under mean reversion a plant's worth may grow like the logarithm of the price, or level off.
    """
    task = snapshot.task
    prices = task.axis.price(task.trusted[1] - np.array([2.0, 1.0, 0.0]))
    values = snapshot.values(prices)
    blur = 100 * (task.payoffs.noise + snapshot.reading.error_elsewhere + 1e-13) * abs(values[2])
    for first, second, lag in (values - snapshot.payoffs(prices)).tolist():
        earlier, gain = first - second, second - lag
        # Gains that shrink geometrically add up to `gain² / (earlier - gain)`.
        if min(gain, lag) > blur and gain * gain > lag * (earlier - gain - blur):
            return True
    return False


def _unclaimed_exit(snapshot: Snapshot) -> tuple[bool, bool] | None:
    """A price that lingers near 0 ends a business that loses there, however low the trigger."""
    task, regions = snapshot.task, snapshot.reading.regions
    lingers = isinstance(task.price, (GBM, GeometricMeanReversion))
    if task.flow is None or not lingers or (regions and regions[0].lower == 0):
        return None
    prices = snapshot.reading.prices[0] * np.array([1.0, 0.1])
    near, far = (task.rate * snapshot.payoffs(prices).max(axis=0) - task.flow(prices)).tolist()
    return (False, True) if far > near / 2 > 0 else None
