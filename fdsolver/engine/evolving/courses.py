"""From a problem and a date to the course to march, and the places that its mesh must resolve."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.horizon import fading_time, horizon, knots
from fdsolver.engine.evolving.march import Marched, march
from fdsolver.engine.evolving.schedule import segments
from fdsolver.engine.evolving.shifts import bends, shift_dates
from fdsolver.engine.expectation import as_curve
from fdsolver.engine.landmarks import Landmarks, survey
from fdsolver.engine.perpetual.domain import with_domain
from fdsolver.engine.perpetual.problems import solve_as_perpetual, with_catalogue
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Goal, Task, Work
from fdsolver.engine.tasks import investment_task, sequel_problem, stopping_task
from fdsolver.models import CostTrend, InvestmentProblem, Problem
from grids.compiled import Array

_SURVEYS = 9
_SAMPLED = 5  # coordinates on each side of today's price


class Charted(NamedTuple):
    """A course with no domain yet, its landmarks by date, and the NPVs on its start date."""

    course: Course
    landmarks: list[tuple[float, Landmarks]]
    npv: Callable[[Array, Array], Array] | None  # None if the payoffs are not projects
    sequel_landmarks: Sequence[tuple[float, Landmarks]] = ()
    marcher: Callable[..., Marched] = march


def chart(
    problem: Problem, start: float, work: Work, goal: Goal, cover: Sequence[float]
) -> Charted:
    """The course from the problem's end, or its horizon, back to `start`."""
    end = problem.last_chance
    if end is None:
        end = max(horizon(problem, start, goal.value), problem.earliest)
    if isinstance(problem, InvestmentProblem):
        return _chart_investment(problem, start, end, work, goal, cover)
    shifts = shift_dates(problem.price, start, end)
    parts = segments(problem, start, end, shifts)
    course = Course(stopping_task(problem), start, end, parts, shifts=shifts)
    if _lasts(problem):
        course = _ending_in(course, *_frozen(problem, work, goal, cover, end))
    return Charted(course, _surveys(course, course.task, None), None)


def _chart_investment(
    problem: InvestmentProblem,
    start: float,
    end: float,
    work: Work,
    goal: Goal,
    cover: Sequence[float],
) -> Charted:
    catalogue, following = Catalogue(problem, start), sequel_problem(problem)
    task, timed = investment_task(problem, catalogue), problem.price.time_dependent
    if not (catalogue.linear or timed):
        task = _with_annuities(task, catalogue, goal, cover)
        cover = [float(task.axis.price(x)) for x in task.trusted]
    if timed and any(terms.end == math.inf for terms in catalogue.terms):
        catalogue.horizon = fading_time(problem, start, goal.value)
    edges = {edge for span in catalogue.spans() for edge in span}
    shifts = shift_dates(problem.price, start, end + max(edges))
    dates = knots(problem) | {*shifts, *bends(shifts, edges, start, end)}
    parts = segments(problem, start, end, dates)
    course = Course(task, start, end, parts, error=catalogue.likely_error, shifts=shifts)
    changing = timed or any(_changes_after(trend, start) for trend in catalogue.trends)
    if _lasts(problem) or (following and not changing):
        frozen, error = _frozen(problem, work, goal, cover, end)
        if not changing:
            task = replace(task, payoffs=frozen.task.payoffs)
            course = replace(course, task=task, error=course.error + error)
        if _lasts(problem):
            course = _ending_in(course, frozen, error)
    if not changing:
        return Charted(course, _surveys(course, task, None), catalogue.npv)

    course = replace(course, catalogue=catalogue)
    landmarks = _surveys(
        course, replace(task, payoffs=catalogue.rough()) if timed else task, catalogue
    )
    if following is None:
        return Charted(course, landmarks, catalogue.npv)
    if (
        problem.reinvestment == "optimal"
        and problem.last_chance is None
        and problem.earliest <= start
    ):
        return Charted(replace(course, sequel=True), landmarks, catalogue.npv)
    sequel, later, *_ = chart(following, start, work, goal, cover)
    course = replace(course, sequel=replace(sequel, sequel=True), error=course.error + sequel.error)
    return Charted(course, landmarks, catalogue.npv, later)


def _lasts(problem: Problem) -> bool:
    """Whether it becomes a perpetual problem at the end of its course."""
    return problem.last_chance is None and not problem.price.time_dependent


def _changes_after(trend: CostTrend, time: float) -> bool:
    return not trend.constant and (not trend.years or max(trend.knots) > time)


def _ending_in(course: Course, frozen: Snapshot, error: float) -> Course:
    final = as_curve(frozen.task, frozen.reading)
    return replace(course, final=final, acts_at_end=False, error=course.error + error)


def _with_annuities(task: Task, catalogue: Catalogue, goal: Goal, cover: Sequence[float]) -> Task:
    """NPVs that are not linear hold only where they were sampled, so that is all to be trusted."""
    here = float(task.axis.coordinate(task.price.current))
    anchors = [here - _SAMPLED, here + _SAMPLED, *(float(task.axis.coordinate(at)) for at in cover)]
    wide = with_domain(replace(task, rate=max(task.rate, 0.01)), anchors)
    return with_catalogue(replace(wide, rate=task.rate), catalogue, goal)


def _frozen(
    problem: Problem, work: Work, goal: Goal, cover: Sequence[float], time: float
) -> tuple[Snapshot, float]:
    """The perpetual answer at the costs of `time`, and its relative error."""
    inner = Goal(goal.value / 30, min(goal.boundary / 30, 1e-5), goal.value / 30, intervals=False)
    frozen = solve_as_perpetual(problem, work, inner, cover, time)
    reading = frozen.reading
    error = reading.value_error / max(abs(reading.value), frozen.task.floor)
    return frozen, error + reading.error_elsewhere


def _surveys(
    course: Course, task: Task, catalogue: Catalogue | None
) -> list[tuple[float, Landmarks]]:
    """The landmarks at the end, and at other dates too if they move."""
    if catalogue is None and not task.price.time_dependent:
        return [(course.end, survey(task))]
    found = []
    shares = np.linspace(1, 0, _SURVEYS) ** 3
    for time in (course.start + (course.end - course.start) * shares).tolist():
        if catalogue is None:
            found.append((time, survey(task, time)))
            continue
        now, soon = catalogue.savings(np.array([time, time + 1e-4]))
        found.append((time, survey(task, time, now, (soon - now) / 1e-4)))
    return found
