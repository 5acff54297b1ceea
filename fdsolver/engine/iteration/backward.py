"""The values of a problem in which time matters, by backward induction from its end."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdsolver.engine.formulation.modes import ControlProblem
from fdsolver.engine.iteration.bdf2 import advance, confirm
from fdsolver.engine.iteration.continuation import History, PayoffsInTime, Settled
from fdsolver.engine.iteration.stepper import INSIDE, Moment, Stepper
from fdsolver.engine.iteration.values import Mesh, ModeValues
from fdsolver.engine.payoffs import NEVER, best_payoffs
from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.line import Line
from fdsolver.lcp.methods import require_complementarity
from grids.compiled import Array

_BLOCK = 2_000_000  # node-steps between two turns for Python, which hears Ctrl-C
_TABLE = 200_000  # entries of the payoffs that are held at once, if they change with each step
_NO_TRACE = np.empty((0, 0))


class Observer(NamedTuple):
    """Is shown the first mode's values on the way.

    `steps(times, today)` picks, from a segment's times and whether it is today's, the steps after
    which to `see` them. With `dates`, it also sees the end and every decision date.
    """

    steps: Callable[[Array, bool], Iterable[int]]
    see: Callable[[ModeValues], None]
    dates: bool = False


def solve_backward(
    problem: ControlProblem,
    mesh: Mesh,
    work: Work,
    settled: Settled | None,
    observer: Observer | None = None,
) -> ModeValues:
    """The first mode's values at the problem's start."""
    histories: dict[int, History] = {}
    error = 0.0
    for index in reversed(range(len(mesh.times))):
        induction = _Induction(problem, index, mesh, work, settled, histories)
        today = induction.run(None if index else observer)
        error += today.error
    return today._replace(error=error) if error else today


class _Induction:
    """The state of one mode's steps back in time. It leaves a history if any mode leads to it."""

    def __init__(
        self,
        problem: ControlProblem,
        index: int,
        mesh: Mesh,
        work: Work,
        settled: Settled | None,
        histories: dict[int, History],
    ) -> None:
        self._problem, self._space, self._work = problem, mesh.space, work
        self._mode, self._grid = problem.modes[index], mesh.times[index]
        self._end = problem.end(self._mode)
        lapses = self._mode.window.last is not None or settled is None
        history = History(mesh.space, self._end, None if lapses else settled, index)
        self._history = None
        if index or 0 in self._mode.targets:
            self._history = histories[index] = history
        self._payoffs = PayoffsInTime(problem, index, mesh.space, settled, histories)
        self._acts_at_end, self._values = lapses, history.final(self._end).copy()
        self._before, self._last = np.zeros(mesh.space.shape), 0.0
        self._stepper = Stepper(mesh, work, problem.floor, max(self._grid.steps, 1))
        self._flow: Array | None = None

    def run(self, observer: Observer | None) -> ModeValues:
        """Step back through every segment."""
        grid, on_date = self._grid, self._acts_at_end
        for index, segment in enumerate(grid.segments):
            if self._history is not None and index and not segment.continues:
                self._history.cut()
            if on_date:
                if observer and observer.dates:
                    observer.see(self._state(segment.late, False, True))
                self._act(segment.late)
            if self._history is not None and not index:
                self._history.add(np.array([self._end]), self._values[None].copy())
            if not grid.counts[index]:
                self._values = self._space.expectation(self._values, segment.late - segment.early)
            else:
                times, done = grid.times(index), 0
                self._last *= segment.continues
                today = index == len(grid.segments) - 1
                if observer and segment.throughout:
                    for stop in observer.steps(times, today):
                        self._steps(times[done : stop + 1], True)
                        observer.see(self._state(float(times[stop]), True, True))
                        done = stop
                self._steps(times[done:], segment.throughout)
            on_date = segment.at_early and not segment.throughout
        allowed = grid.segments[-1].at_early if grid.segments else self._acts_at_end
        return self._state(self._problem.start, grid.pasted, allowed)

    def _act(self, time: float) -> None:
        """Take the best of waiting and acting, on a single date."""
        pairs = zip(self._values, self._payoffs(np.array([time])), strict=True)
        self._values = np.array([self._space.maximum(v, each.table(), time) for v, each in pairs])

    def _steps(self, times: Array, free: bool) -> None:
        """From `times[0]` through the rest, in blocks; one may act on the way if `free`."""
        payoffs, nodes = self._payoffs, self._values.size
        size = _TABLE // (nodes * len(self._mode.names)) if payoffs.vary else _BLOCK // nodes
        fused = isinstance(self._space, Line) and self._work.direct
        while times.size > 1:
            block = times[: max(size, 1) + 1]
            if self._history is not None:  # its payoffs need values that are already there
                block = block[: max(int((block >= block[0] - payoffs.lookahead).sum()), 2)]
            trace = self._fused(block, free) if fused else self._one_by_one(block, free)
            if self._history is not None:
                self._history.add(block[1:], trace)
            times = times[block.size - 1 :]

    def _terms(self, times: Array, free: bool) -> tuple[Array, Array]:
        """The cash flows and the obstacles, as `[date, regime, node]`; one date may serve all."""
        space = self._space
        if self._flow is None or (space.speed and self._mode.cash_flow):
            flow = self._mode.flow(space.nodes_at(times))
            self._flow = np.zeros((1, *space.shape))
            if flow is not None:
                self._flow = self._flow + flow[:, None]
        if not free:
            return self._flow, np.full((1, *space.shape), NEVER)
        return self._flow, self._payoffs.best(times)

    def _fused(self, times: Array, free: bool) -> Array:
        """Take a block of steps in one compiled call, and return their values if they are kept."""
        space, steps = self._space, times[:-1] - times[1:]
        assert isinstance(space, Line)
        flows, obstacles = self._terms(times[1:], free)
        flows, obstacles = flows[:, 0], obstacles[:, 0]
        trace = _NO_TRACE if self._history is None else np.empty((steps.size, flows.shape[1]))
        size = 1 if space.dynamics.time_dependent else steps.size  # steps that share a matrix
        for k in range(0, steps.size, size):
            lower, upper, _ = space.step_matrix(float(times[k + 1] + INSIDE * steps[k]))
            residual = advance(
                lower,
                upper,
                space.dynamics.rate - space.exact_rate,
                space.exact_rate,
                flows[k % len(flows) :],
                obstacles[k % len(obstacles) :],
                steps[k : k + size],
                self._last,
                self._problem.floor,
                self._values[0],
                self._before[0],
                self._stepper.stopped[0],
                trace[k:],
            )
            require_complementarity(self._work.method, residual, 0.0)
            self._work.add(size, size, residual)
            self._last = float(steps[k + size - 1])
        return trace[:, None]

    def _one_by_one(self, times: Array, free: bool) -> Array:
        """Take a block of steps with the chosen scheme, and return any values to keep."""
        skip = self._work.scheme is None and self._payoffs.vary  # BDF2 needs no terms at the start
        flows, obstacles = self._terms(times[skip:], free)
        moments = (
            Moment(time, flows[(k - skip) % len(flows)], obstacles[(k - skip) % len(obstacles)])
            for k, time in enumerate(times.tolist())
        )
        trace = []
        for old, new in pairwise(moments):
            values = self._stepper.advance(self._values, self._before, self._last, old, new)
            self._values, self._before, self._last = values, self._values, old.time - new.time
            trace += [values] if self._history is not None else []
        return np.array(trace)

    def _state(self, time: float, pasted: bool, allowed: bool) -> ModeValues:
        """The values as they stand, which is at `time`."""
        space, times = self._space, np.array([time])
        payoffs, values = self._payoffs(times), self._values.copy()
        best = (best_payoffs(payoffs) if self._payoffs.vary else self._payoffs.best(times))[0]
        stopped = self._stepper.stopped.copy()
        if not pasted:
            stopped = allowed & (best - values > 1e-13 * np.abs(best))
        elif isinstance(space, Line) and not self._payoffs.vary:
            lower, upper, _ = space.step_matrix(time)
            flow = self._terms(times, False)[0][0, 0] if self._flow is None else self._flow[0, 0]
            confirm(lower, upper, space.dynamics.rate, flow, best[0], stopped[0])
        state = values, stopped, best, payoffs, pasted, allowed, self._stepper.error
        later = self._payoffs if self._problem.changing and self._payoffs.vary else None
        return ModeValues(self._problem, self._mode, space, time, *state, later)
