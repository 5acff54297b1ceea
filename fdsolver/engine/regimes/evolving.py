"""Step every regime back in time together, and report on the current one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.courses import Charted
from fdsolver.engine.evolving.kernels import act, bdf2
from fdsolver.engine.evolving.march import March, Marched, Watch
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.schedule import Clock, segments
from fdsolver.engine.expectation import as_curve
from fdsolver.engine.landmarks import survey
from fdsolver.engine.regimes.perpetual import solve_regimes
from fdsolver.engine.regimes.system import System
from fdsolver.engine.regimes.worth import Worth
from fdsolver.engine.task import NEVER, Goal, Work
from fdsolver.models import InvestmentProblem
from grids import Upwind
from grids.compiled import Array


def chart_regimes(
    problem: InvestmentProblem, start: float, work: Work, goal: Goal, cover: Sequence[float]
) -> Charted:
    """The current regime's course, against the payoffs of the perpetual problem."""
    inner = Goal(goal.value / 30, min(goal.boundary / 30, 1e-5), goal.value / 30, intervals=False)
    snapshots = solve_regimes(problem, work, inner, cover)
    lasts = problem.last_chance is None
    end = max(problem.earliest, start) if problem.last_chance is None else problem.last_chance
    parts = segments(problem, start, end, ())
    error = 2 * max(snapshot.reading.error_elsewhere for snapshot in snapshots)
    courses = [
        Course(
            s.task,
            start,
            end,
            parts,
            not lasts,
            as_curve(s.task, s.reading) if lasts else None,
            error=error,
        )
        for s in snapshots
    ]
    tasks = [replace(course.task, rate=problem.discount_rate) for course in courses]
    landmarks = [(end, survey(task)._replace(urgent=(False, False))) for task in tasks]
    for snapshot in snapshots:  # a right that ends later has its boundaries nearer to these
        ends = [end for region in snapshot.reading.regions for end in (region.lower, region.upper)]
        places = [
            float(snapshot.task.axis.coordinate(e))
            for e in ends
            if snapshot.task.axis.bottom < e < np.inf
        ]
        landmarks[0][1].turns.extend(places)
    own = [regime.name for regime in problem.regimes].index(problem.regime_today or "")
    course = replace(courses[own], task=tasks[own])
    marcher = _Together(courses, own, Worth(problem).switching)
    return Charted(course, landmarks, snapshots[own].npv, marcher=marcher)


@dataclass(frozen=True)
class _Together:
    courses: list[Course]
    own: int
    switching: Array

    def __call__(
        self,
        course: Course,
        mesh: Mesh,
        clock: Callable[[Course], Clock],
        work: Work,
        tol: float,
        watch: Watch | None = None,
        whole_policy: bool = False,
    ) -> Marched:
        return _RegimeMarch(self, course, mesh, work, tol).run(clock, watch, whole_policy)


class _RegimeMarch(March):
    def __init__(
        self, together: _Together, course: Course, mesh: Mesh, work: Work, tol: float
    ) -> None:
        super().__init__(course, mesh, work, tol, None)
        tasks, self._own = [each.task for each in together.courses], together.own
        self._system = System(tasks, together.switching, mesh.prices, Upwind.PLAIN)
        self._payoffs = np.array([task.payoffs.sample(mesh.x, mesh.prices) for task in tasks])
        self._values = np.array(
            [c.final(mesh.x) if c.final else 0 * mesh.x for c in together.courses]
        )
        self._before, self.confirms = self._values, False

    def act(self, time: float) -> None:
        for payoffs, values in zip(self._payoffs, self._values, strict=True):
            act(self.mesh.prices, payoffs, values)

    def block(self, times: Array, free: bool) -> None:
        obstacle = self._payoffs.max(axis=1) if free else np.full(self._values.shape, NEVER)
        for step in (times[:-1] - times[1:]).tolist():
            values, before = self._values, self._before
            own, near, far = bdf2(step, self.last, 0.0)
            guess = values + (values - before) * (step / self.last if self.last else 0.0)
            rhs = near * values + far * before
            self._values, stopped = self._system.solve(
                self.work, own, rhs, obstacle, guess, self.tol
            )
            self._before, self.last = values, step
            self.state[0], self.stopped[:] = self._values[self._own], stopped[self._own]
