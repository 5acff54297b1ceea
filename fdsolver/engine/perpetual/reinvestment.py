"""The perpetual investment problem under each rule for what follows a worn-out plant."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.expectation import as_curve, discounted_mean, mostly_drifts
from fdsolver.engine.perpetual.acceleration import Anderson, Curves
from fdsolver.engine.perpetual.stationary import Pins, sketch, solve_stationary
from fdsolver.engine.reading import Reading
from fdsolver.engine.scales import growth_rate
from fdsolver.engine.task import Goal, Payoffs, Task, Work
from fdsolver.models import InvestmentProblem
from fdsolver.models.investment import PAPERS_RULE
from grids.compiled import Array
from grids.curve import Curve

_TIGHTENING = 16
_FINEST = 1e-13  # the accuracy at which rounding takes over
_MOST_ITERATIONS = 2000
_SKETCHES = 12
_ROUGHEST = 1e-5

Stage = tuple[Payoffs, float, Pins | None]
"""Payoffs, their relative error, and where their boundaries are likely to lie."""


def solve_perpetual(
    problem: InvestmentProblem, catalogue: Catalogue, task: Task, work: Work, goal: Goal
) -> tuple[Task, Reading]:
    """The task with the site's later value in its payoffs, and its solution.

    How an error in that value moves a boundary is measured, not modelled: the problem is solved
    against ever more accurate payoffs until two answers agree.
    """
    if problem.reinvestment == "none" or not catalogue.cycles:
        reading = solve_stationary(task, work, goal)[0]
        if catalogue.noise:
            reading = _with_payoff_error(task, reading, reading, catalogue.likely_error)
        return task, reading
    rule = _papers_rule if problem.reinvestment == PAPERS_RULE else _exact_rule
    inner = Goal(goal.value / 2, goal.boundary / 2, goal.elsewhere)
    earlier, pins = None, None
    best: tuple[tuple[float, bool], Task, Reading] | None = None
    for payoffs, error, hint in rule(problem, catalogue, task, work, goal):
        task = replace(task, payoffs=payoffs)
        reading, pins = solve_stationary(task, work, inner, hint or pins)
        result, earlier = (
            _with_payoff_error(task, reading, earlier, error + catalogue.likely_error),
            reading,
        )
        faults = max(result.shortfall(task, goal), 1), goal.intervals and bool(result.doubt)
        if best is None or faults <= best[0]:
            best = faults, task, result
        if faults == (1, False):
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


def _tightened(accuracy: float, reading: Reading) -> float:
    """The next stage's accuracy. It must force a finer mesh, or both stages share one error."""
    forcing = max(reading.error_elsewhere, accuracy / 1000, 10 * _FINEST)
    wanted = min(accuracy / _TIGHTENING, forcing)
    return max(wanted, _FINEST) if accuracy > 4 * _FINEST else 0.0


def _papers_rule(
    problem: InvestmentProblem, catalogue: Catalogue, task: Task, work: Work, goal: Goal
) -> Iterator[Stage]:
    """`e^{-rT} F_M(S e^{αT})`, with `F_M` the option on an unbroken chain of project M."""
    chain = replace(task, payoffs=catalogue.only(problem.largest).chains())
    drift, accuracy = growth_rate(task.price), max(min(goal.value, goal.boundary) / 4, 1e-10)
    # A first solve finds the trigger, so that the curves below bend exactly there.
    pins = solve_stationary(chain, work, goal)[1]
    while accuracy >= _FINEST:
        inner = Goal(accuracy, max(accuracy, 1e-9), accuracy / 2)
        reading, pins = solve_stationary(chain, work, inner, pins)
        curve, error = as_curve(chain, reading), reading.error_elsewhere
        afterwards = {
            years: partial(_moved, curve, drift * years, math.exp(-task.rate * years))
            for years in catalogue.cycles
        }
        kinks = [mark.x - drift * years for mark in pins.marks for years in catalogue.cycles]
        yield catalogue.payoffs(afterwards, kinks=np.array(kinks), noise=error), error, None
        accuracy = _tightened(accuracy, reading)


def _moved(curve: Curve, shift: float, discount: float, x: Array) -> Array:
    return discount * curve(x + shift)


def _exact_rule(
    problem: InvestmentProblem, catalogue: Catalogue, task: Task, work: Work, goal: Goal
) -> Iterator[Stage]:
    """The fixed point `C_T = e^{-rT} E[F(S_T)]`, where `F` is the option on `npv + C_T`."""
    optimal = problem.reinvestment == "optimal"
    rebuilt = catalogue if optimal else catalogue.only(problem.largest)
    shortest = min(rebuilt.cycles, default=1e3 / task.rate)
    gain = -math.expm1(-(task.rate - max(growth_rate(task.price), 0)) * shortest)
    # Mixing curves whose kinks move would only add ripples.
    memory, patience = (0, 40 + 4 / gain) if mostly_drifts(task, shortest) else (20, 40)
    anderson = Anderson(task.floor, task.trusted, memory)
    payoffs = rebuilt.chains()  # exact wherever the price is far from every boundary
    accuracy = max(min(goal.value, goal.boundary) * gain / 2, 100 * _FINEST)
    given: Curves = {}
    coarser: Curves = {}
    pins = None

    def expected(curve: Curve, cycles: list[float], tol: float) -> tuple[Curves, float]:
        fitted = max(tol / 4, 2 * _FINEST)  # a closer fit would chase the rounding
        found = {T: discounted_mean(task, curve, T, fitted, coarser.get(T)) for T in cycles}
        worst = max((error for _, error in found.values()), default=0.0)
        return {T: mean for T, (mean, _) in found.items()}, worst

    # Far from the fixed point, an accurate solve would be wasted.
    for _ in range(_SKETCHES if memory and rebuilt.cycles and task.price.law(1) else 0):
        work.reinvestment_iterations += 1
        curve, pins = sketch(replace(task, payoffs=payoffs), work, pins)
        result = expected(curve, rebuilt.cycles, accuracy)[0]
        given, residual = anderson.step(given, result) if given else (result, math.inf)
        payoffs = _with_curves(rebuilt, given, accuracy / gain)
        if residual < 1e-4:
            break

    enough = accuracy  # the residual to reach, which need not keep up with the meshes
    while accuracy >= _FINEST:
        residual = math.inf if rebuilt.cycles else 0.0
        least, stalled = math.inf, 0
        anderson.new_map()
        while True:
            work.reinvestment_iterations += 1
            # While the residual is large, coarse meshes will do.
            tol = max(accuracy, min(residual * gain / 100, _ROUGHEST) if residual < math.inf else 0)
            inner = Goal(tol, max(goal.boundary / 2, tol), tol / 2, intervals=False)
            reading, pins = solve_stationary(replace(task, payoffs=payoffs), work, inner, pins)
            curve = as_curve(task, reading, parts=4 if coarser else 2)
            result, mean_error = expected(curve, rebuilt.cycles, tol)
            given, residual = anderson.step(given, result) if given else (result, residual)
            payoffs = _with_curves(rebuilt, given, max(accuracy / gain, tol)) if given else payoffs
            least, stalled = (residual, 0) if residual < 0.9 * least else (least, stalled + 1)
            exhausted = stalled > patience or work.reinvestment_iterations > _MOST_ITERATIONS
            # Close to `accuracy` the meshes' own noise stalls the residual; finer ones come next.
            if (tol == accuracy and residual <= enough * (100 if stalled > 3 else 1)) or exhausted:
                break
        error = (residual + reading.error_elsewhere + mean_error) / gain
        if optimal:
            coarser = given
            yield payoffs, error * (1 - gain), pins
        else:
            coarser, mean_error = expected(curve, catalogue.cycles, accuracy)
            error += mean_error
            yield _with_curves(catalogue, coarser, error), error, None
        if exhausted:
            return
        accuracy, enough = _tightened(accuracy, reading), enough / _TIGHTENING


def _with_curves(catalogue: Catalogue, curves: Curves, noise: float) -> Payoffs:
    edges, *others = (curve.edges for curve in curves.values())
    edges = np.unique(np.concatenate([edges, *others]).round(12)) if others else edges
    return catalogue.payoffs(curves, edges=edges, noise=noise)
