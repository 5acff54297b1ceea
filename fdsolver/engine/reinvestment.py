"""The perpetual investment problem under each rule for what follows a worn-out plant."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from fdsolver.engine.acceleration import Anderson, Curves
from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.expectation import as_curve, discounted_mean
from fdsolver.engine.reading import Reading
from fdsolver.engine.stationary import Pins, solve_stationary
from fdsolver.engine.task import Goal, Payoffs, Task, Work
from fdsolver.models import InvestmentProblem
from fdsolver.models.investment import PAPERS_RULE
from grids.compiled import Array

_TIGHTENING = 16
_FINEST = 2e-13  # the accuracy at which rounding takes over
_MOST_ITERATIONS = 400

Stage = tuple[Payoffs, float, Pins | None]
"""Payoffs, their relative error, and where their boundaries are likely to lie."""


def solve_perpetual(
    problem: InvestmentProblem, catalogue: Catalogue, task: Task, work: Work, goal: Goal
) -> tuple[Task, Reading]:
    """The task with the site's later value in its payoffs, and its solution.

    How an error in that value moves a boundary is measured, not modelled: the problem is solved
    against ever more accurate payoffs until two answers agree.
    """
    if problem.reinvestment == "none" or not catalogue.lifetimes:
        return task, solve_stationary(task, work, goal)[0]
    rule = _papers_rule if problem.reinvestment == PAPERS_RULE else _exact_rule
    inner = Goal(goal.value / 2, goal.boundary / 2, goal.elsewhere)
    earlier, pins = None, None
    best: tuple[float, Task, Reading] | None = None
    for payoffs, error, hint in rule(problem, catalogue, task, work, goal):
        task = replace(task, payoffs=payoffs)
        reading, pins = solve_stationary(task, work, inner, hint or pins)
        result, earlier = _with_payoff_error(task, reading, earlier, error), reading
        shortfall = result.shortfall(task, goal)
        if best is None or shortfall <= best[0]:
            best = shortfall, task, result
        if shortfall <= 1:
            break
    assert best is not None
    return best[1:]


def _with_payoff_error(task: Task, new: Reading, old: Reading | None, error: float) -> Reading:
    """Add to each error of `new` the payoffs' share, judged by the change since `old`."""

    def widened(end: float, own: float, before: float) -> float:
        if end in (task.axis.bottom, math.inf):
            return own
        return own + abs(end - before) / 2 + error * task.axis.stretch(end)

    names = [region.name for region in new.regions]
    comparable = old is not None and names == [region.name for region in old.regions]
    regions = []
    for k, region in enumerate(new.regions):
        lower, upper = (
            (old.regions[k].lower, old.regions[k].upper) if old and comparable else (math.inf,) * 2
        )
        regions.append(
            replace(
                region,
                lower_error=widened(region.lower, region.lower_error, lower),
                upper_error=widened(region.upper, region.upper_error, upper),
            )
        )
    change = abs(new.value - old.value) / 2 if old else math.inf
    value_error = new.value_error + change + error * abs(new.value)
    return replace(new, regions=tuple(regions), value_error=value_error)


def _accuracies(first: float) -> Iterator[float]:
    accuracy = max(first, _FINEST * _TIGHTENING)
    while accuracy >= _FINEST:
        yield accuracy
        accuracy /= _TIGHTENING


def _papers_rule(
    problem: InvestmentProblem, catalogue: Catalogue, task: Task, work: Work, goal: Goal
) -> Iterator[Stage]:
    """`e^{-rT} F_M(S e^{αT})`, with `F_M` the option on an unbroken chain of project M."""
    chain = replace(task, payoffs=Catalogue(problem, [problem.largest]).chains())
    drift, pins = problem.price.drift, None
    for accuracy in _accuracies(min(goal.value, goal.boundary) / 4):
        reading, pins = solve_stationary(
            chain, work, Goal(accuracy, max(accuracy, 1e-10), accuracy), pins
        )
        curve = as_curve(chain, reading)

        def later(
            years: float, curve: Callable[[Array], Array] = curve
        ) -> Callable[[Array], Array]:
            return lambda x: math.exp(-task.rate * years) * curve(x + drift * years)

        kinks = [mark.x - drift * years for mark in pins.marks for years in catalogue.lifetimes]
        afterwards = {years: later(years) for years in catalogue.lifetimes}
        error = reading.error_elsewhere
        yield catalogue.payoffs(afterwards, kinks=np.array(kinks), noise=error), error, None


def _exact_rule(
    problem: InvestmentProblem, catalogue: Catalogue, task: Task, work: Work, goal: Goal
) -> Iterator[Stage]:
    """The fixed point `C_T = e^{-rT} E[F(S_T)]`, where `F` is the option on `npv + C_T`."""
    optimal = problem.reinvestment == "optimal"
    rebuilt = catalogue if optimal else Catalogue(problem, [problem.largest])
    net_rate = task.rate - max(problem.price.drift, 0)
    gain = -math.expm1(-net_rate * min(rebuilt.lifetimes, default=math.inf))
    anderson = Anderson(task.floor, task.trusted)
    payoffs = rebuilt.chains()  # exact wherever the price is far from every boundary
    given: Curves | None = None
    pins = None
    for accuracy in _accuracies(min(goal.value, goal.boundary) * gain / 2):
        inner = Goal(accuracy, max(goal.boundary / 2, accuracy), accuracy / 2)
        least, stalled = math.inf, 0
        while True:
            work.reinvestment_iterations += 1
            reading, pins = solve_stationary(replace(task, payoffs=payoffs), work, inner, pins)
            curve = as_curve(task, reading, parts=2 if accuracy > 1e-10 else 4)
            result = {T: discounted_mean(task, curve, T, accuracy / 4) for T in rebuilt.lifetimes}
            if not result:
                residual = 0.0
                break
            given, residual = (result, math.inf) if given is None else anderson.step(given, result)
            payoffs = _with_curves(rebuilt, given, accuracy)
            least, stalled = (residual, 0) if residual < 0.9 * least else (least, stalled + 1)
            if (
                residual <= accuracy
                or stalled > 30
                or work.reinvestment_iterations > _MOST_ITERATIONS
            ):
                break
        error = (residual + reading.error_elsewhere + accuracy / 8) / gain
        if optimal:
            yield payoffs, error * (1 - gain), pins
        else:
            curves = {T: discounted_mean(task, curve, T, accuracy / 4) for T in catalogue.lifetimes}
            yield _with_curves(catalogue, curves, accuracy), error, None
        if residual > accuracy:
            return


def _with_curves(catalogue: Catalogue, curves: Curves, noise: float) -> Payoffs:
    edges = np.unique(np.concatenate([curve.edges for curve in curves.values()]).round(12))
    return catalogue.payoffs(curves, edges=edges, noise=noise)
