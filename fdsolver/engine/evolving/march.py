"""Step a course back from its end to its start, on one mesh."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import envelope
from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.kernels import act, advance, confirm
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.payoffs import PayoffTable
from fdsolver.engine.evolving.schedule import Clock
from fdsolver.engine.evolving.site import History
from fdsolver.engine.evolving.stepper import Moment, Stepper
from fdsolver.engine.level import Level, read_level
from fdsolver.engine.task import NEVER, Work
from fdsolver.lcp.methods import require_complementarity
from grids import Tridiagonal, Upwind
from grids.compiled import Array

_BLOCK = 2_000_000  # node-steps between two turns for Python, which hears Ctrl-C
_TABLE = 200_000  # entries of a payoff table
_NO_TRACE = np.empty((0, 0))


class Marched(NamedTuple):
    """Today's level, on the trusted nodes, and the `watched` ones at other times, latest first.

    If the course is abrupt, the level's values are those of waiting.
    """

    level: Level
    watched: list[tuple[float, Level]]
    mesh: Mesh
    table: PayoffTable
    clock: Callable[[Course], Clock]

    @property
    def steps(self) -> int:
        return self.clock(self.table.course).steps * self.mesh.refinement


Watch = Callable[[Array, bool], Iterable[int]]
"""From a segment's times, and whether it is today's, the steps after which to read intervals."""


def march(
    course: Course,
    mesh: Mesh,
    clock: Callable[[Course], Clock],
    work: Work,
    tol: float,
    watch: Watch | None = None,
    whole_policy: bool = False,
) -> Marched:
    """`whole_policy` also watches the end of the course and every date."""
    sequel = None
    if isinstance(course.sequel, Course):
        later = March(course.sequel, mesh, work, tol, None)
        later.run(clock, None, False)
        sequel = later.history
    return March(course, mesh, work, tol, sequel).run(clock, watch, whole_policy)


class March:
    """The state of one march."""

    def __init__(
        self, course: Course, mesh: Mesh, work: Work, tol: float, sequel: History | None
    ) -> None:
        self.course, self.mesh, self.work, self.tol = course, mesh, work, tol
        self.history = History(mesh, course.end, course.final) if course.sequel is True else None
        self.table = PayoffTable(course, mesh, self.history or sequel)
        self.state = np.zeros((2, mesh.x.size))
        self.stopped = np.zeros(mesh.x.size, dtype=np.bool_)
        self.confirms = not self.table.varies and course.catalogue is None
        self.last: float = 0.0
        self.trusted = mesh.trusted()
        # Exact discounting keeps row sums positive at a negative rate, and suits moving nodes.
        # Otherwise it would spoil a value that has stopped changing.
        rate = course.task.rate
        self.rate, self.exact_rate = (0.0, rate) if rate < 0 or mesh.speed else (rate, 0.0)
        self.matrix: Tridiagonal = mesh.operator(course.end, self.rate, Upwind.PLAIN)

    def run(
        self, timer: Callable[[Course], Clock], watch: Watch | None, whole_policy: bool
    ) -> Marched:
        course, clock, watched = self.course, timer(self.course), []
        if course.final is not None:
            self.state[0] = course.final(self.mesh.at(course.end)[0])
        if self.history is not None:
            self.history.add(np.array([course.end]), self.state[:1].copy())
        on_date = course.acts_at_end
        for index, segment in enumerate(clock.segments):
            if on_date:
                if whole_policy:
                    watched.append((segment.late, self._level(segment.late, True, True)))
                self.act(segment.late)
            times, done, self.last = clock.times(index, self.mesh.refinement), 0, 0.0
            today = index == len(clock.segments) - 1
            for stop in watch(times, today) if watch and segment.throughout else ():
                self._steps(times[done : stop + 1], segment.throughout)
                watched.append((float(times[stop]), self._level(float(times[stop]), False, True)))
                done = stop
            self._steps(times[done:], segment.throughout)
            if self.history is not None:
                self.history.cut()
            on_date = segment.at_early and not segment.throughout
        level = self._level(course.start, course.abrupt, course.acts_now)
        return Marched(level, watched, self.mesh, self.table, timer)

    def act(self, time: float) -> None:
        act(self.mesh.at(time)[1], self.table.at(time), self.state[0])

    def _steps(self, times: Array, free: bool) -> None:
        """From `times[0]` through the rest, in blocks."""
        nodes, table = self.mesh.x.size, self.table
        size = (
            _TABLE // (nodes * len(self.course.task.payoffs.names))
            if table.varies
            else _BLOCK // nodes
        )
        size = 1 if self.course.task.price.time_dependent else max(size, 1)
        while times.size > 1:
            block = times[: size + 1]
            if self.history is not None:  # its payoffs need values that are already there
                block = block[: max(int((block >= block[0] - table.lookahead).sum()), 2)]
            self.block(block, free)
            times = times[block.size - 1 :]

    def block(self, times: Array, free: bool) -> None:
        steps, arrivals, earlier = times[:-1] - times[1:], times[1:], self.matrix
        if self.course.task.price.time_dependent:
            inside = float(arrivals[0] + 1e-7 * steps[0])  # the process may jump on that very date
            self.matrix = self.mesh.operator(inside, self.rate, Upwind.PLAIN)
        trace = _NO_TRACE if self.history is None else np.empty((steps.size, self.mesh.x.size))
        if self.work.direct:
            operator = self.matrix.lower, self.matrix.upper, self.rate, self.exact_rate
            progress = (
                free,
                steps,
                self.last,
                self.course.task.floor,
                self.state,
                self.stopped,
                trace,
            )
            residual = advance(*(operator + self._tables(arrivals, free) + progress))
            require_complementarity(self.work.method, residual, 0.0)
            self.work.add(steps.size, steps.size, residual)
        else:
            moments = pairwise(self._moments(times, free, earlier))
            for k, (step, (old, new)) in enumerate(zip(steps.tolist(), moments, strict=True)):
                self._stepper.advance(self.state, step, self.last, old, new)
                self.last = step
                if len(trace):
                    trace[k] = self.state[0]
        self.last = float(steps[-1])
        if self.history is not None:
            self.history.add(arrivals, trace)

    def _tables(self, times: Array, free: bool) -> tuple[Array, Array, Array]:
        payoffs = self.table.payoffs(times) if free else _NO_TRACE[None]
        return self.table.flows(times), payoffs, self.table.savings(times)

    def _moments(self, times: Array, free: bool, earlier: Tridiagonal) -> Iterator[Moment]:
        flows, payoffs, savings = self._tables(times, free)
        obstacle = np.full(self.mesh.x.size, NEVER)
        for k in range(times.size):
            if free and k < max(len(payoffs), len(savings)):
                obstacle = envelope(payoffs[k % len(payoffs)] + savings[k % len(savings), :, None])
            yield Moment(self.matrix if k else earlier, flows[k % len(flows)], obstacle)

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.work, self.tol, self.course.task.floor, self.exact_rate, self.stopped)

    def _level(self, time: float, abrupt: bool, allowed: bool) -> Level:
        part = self.trusted
        x, prices = (array[part] for array in self.mesh.at(time))
        payoffs, values = (
            np.ascontiguousarray(self.table.at(time)[:, part]),
            self.state[0, part].copy(),
        )
        best = envelope(payoffs)
        stopped = self.stopped[part].copy()
        if abrupt:
            stopped = allowed & (best - values > 1e-13 * np.abs(best))
        elif self.confirms:
            flow = self.table.flows(np.array([time]))[0, part]
            confirm(
                self.matrix.lower[part],
                self.matrix.upper[part],
                self.course.task.rate,
                flow,
                best,
                stopped,
            )
        return read_level(self.course.task, x, prices, payoffs, best, values, stopped, abrupt)
