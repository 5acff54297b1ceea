"""From a problem and a date to the course to march, and the places that its mesh must resolve."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.horizon import fading_time, horizon, knots
from fdsolver.engine.evolving.schedule import segments
from fdsolver.engine.expectation import as_curve
from fdsolver.engine.landmarks import Landmarks, survey
from fdsolver.engine.perpetual.domain import with_domain
from fdsolver.engine.perpetual.problems import solve_as_perpetual, with_catalogue
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Goal, Task, Work
from fdsolver.engine.tasks import investment_task, sequel_problem, stopping_task
from fdsolver.models import InvestmentProblem, Problem

_SURVEYS = 6


class Charted(NamedTuple):
    """A course with no domain yet, its landmarks by date, and the NPVs on its start date."""

    course: Course
    landmarks: list[tuple[float, Landmarks]]
    catalogue: Catalogue | None


def chart(
    problem: Problem, start: float, work: Work, goal: Goal, cover: Sequence[float]
) -> Charted:
    last = problem.last_chance
    rebuilds = isinstance(problem, InvestmentProblem) and sequel_problem(problem) is not None
    changes = horizon(problem, start, goal.value) if last is None or rebuilds else math.inf
    end = max(changes, problem.earliest, start) if last is None else last
    parts = segments(problem, start, end, knots(problem))
    if isinstance(problem, InvestmentProblem):
        catalogue = Catalogue(problem, start)
        task = investment_task(problem, catalogue)
        steady = not problem.price.time_dependent and (problem.constant_costs or changes == start)
    else:
        catalogue, task, steady = None, stopping_task(problem), True
    course = Course(task, start, end, parts)

    lasting = last is None and not problem.price.time_dependent
    if lasting or (rebuilds and steady):
        frozen, error = _frozen(problem, work, goal, cover, end)
        course = replace(course, error=error)
        if lasting:
            course = replace(course, final=as_curve(frozen.task, frozen.reading), acts_at_end=False)
        if steady:
            course = replace(course, task=replace(task, payoffs=frozen.task.payoffs))
    if not isinstance(problem, InvestmentProblem) or catalogue is None:
        return Charted(course, _surveys(course, course.task, None), None)

    if not catalogue.linear and not problem.price.time_dependent:
        anchors = [float(task.axis.coordinate(price)) for price in cover]
        wide = with_domain(replace(task, rate=max(task.rate, 0.01)), anchors)
        if lasting or (rebuilds and steady):
            wide = frozen.task
        sampled = with_catalogue(replace(wide, rate=task.rate), catalogue, goal)
        course = replace(course, error=course.error + catalogue.likely_error)
        if not (steady and (lasting or rebuilds)):
            course = replace(course, task=replace(task, payoffs=sampled.payoffs))
    if steady:
        return Charted(course, _surveys(course, course.task, None), catalogue)

    if problem.price.time_dependent and any(terms.end == math.inf for terms in catalogue.terms):
        catalogue.horizon = fading_time(problem, start, goal.value)
    course = replace(course, catalogue=catalogue)
    rough = (
        course.task
        if not problem.price.time_dependent
        else replace(task, payoffs=catalogue.rough())
    )
    landmarks = _surveys(course, rough, catalogue)
    following = sequel_problem(problem)
    if following is not None:
        if problem.reinvestment == "optimal" and last is None and problem.earliest <= start:
            return Charted(replace(course, sequel=True), landmarks, catalogue)
        sequel, later, _ = chart(following, start, work, goal, cover)
        course = replace(
            course, sequel=replace(sequel, sequel=True), error=course.error + sequel.error
        )
        landmarks += [(time, marks._replace(urgent=(False, False))) for time, marks in later]
    return Charted(course, landmarks, catalogue)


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
    shares = np.linspace(1, 0, _SURVEYS) ** 2
    for time in (course.start + (course.end - course.start) * shares).tolist():
        if catalogue is None:
            found.append((time, survey(task, time)))
            continue
        now, soon = catalogue.savings(np.array([time, time + 1e-4]))
        found.append((time, survey(task, time, now, (soon - now) / 1e-4)))
    return found
