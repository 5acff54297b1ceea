"""The continuation value: what an action's successor is worth at the time of the action.

This is where reinvestment enters. A project's payoff is its NPV plus `e^{-rT} E[F(S_T, t + T)]`,
the value of the site when the plant has worn out.
"""

import math
from bisect import bisect_left
from functools import partial
from typing import NamedTuple

import numpy as np

from fdsolver.engine.formulation.modes import ControlProblem, Mode, Successor
from fdsolver.engine.interpolation_in_time import TimeInterpolant
from fdsolver.engine.iteration.values import with_continuation
from fdsolver.engine.payoffs import Payoffs, best_payoffs
from fdsolver.engine.spaces.regimes import evolve_regimes
from fdsolver.engine.spaces.space import Points, StateSpace
from fdsolver.models.dynamics import gbm_drift
from grids.compiled import Array


def continuation(space: StateSpace, successor: Successor, values: Array) -> Array:
    """The present value of the successor's `values`, which are `[date, regime, node]`."""
    dynamics, years = space.dynamics, successor.delay
    if not successor.at_expected_price:
        return space.expectation(values, years)
    prices, seconds = space.nodes
    if dynamics.second is not None and seconds is not None:
        seconds = seconds * math.exp(gbm_drift(dynamics.second) * years)
    expected = Points(prices * math.exp(gbm_drift(dynamics.price) * years), seconds)
    return math.exp(-dynamics.rate * years) * space.interpolate(values[0], expected)[None]


class Settled(NamedTuple):
    """The stationary problem that holds beyond the horizon, solved on some `space`.

    For each mode it has the `values` as `[regime, node]`, and the `continuation` of its actions as
    `[successor, regime, node]`. `error` is their relative error, unless they share today's mesh.
    """

    space: StateSpace
    values: list[Array]
    continuation: list[Array]
    error: float = 0.0

    def on(self, space: StateSpace, table: Array, times: Array) -> Array:
        """A `[regime, node]` table on the nodes of `space`, as `[date, regime, node]`."""
        if space.nodes.seconds is not None:  # a plane solves it on its own mesh
            return table[None]
        prices = space.nodes_at(times).prices
        found = self.space.interpolate(table, Points(prices.ravel()))
        return np.ascontiguousarray(found.reshape(-1, *prices.shape).swapaxes(0, 1))


class History:
    """A mode's values at each step back from the date `end`, and its `settled` ones after that."""

    def __init__(self, space: StateSpace, end: float, settled: Settled | None, mode: int) -> None:
        self._space, self._end, self._settled, self._mode = space, end, settled, mode
        self._to_go: list[float] = []  # ascending, since the steps run backward
        self._values: list[Array] = []
        self._breaks = [0]
        self._final: Array | None = None

    @property
    def earliest(self) -> float:
        """The earliest date that has been reached."""
        return self._end - (self._to_go[-1] if self._to_go else 0.0)

    def add(self, times: Array, values: Array) -> None:
        """Keep the values at the next descending `times`."""
        self._to_go += (self._end - times).tolist()
        self._values += list(values)

    def cut(self) -> None:
        """Note that the values' rate of change jumps at the last time added."""
        self._breaks.append(len(self._to_go) - 1)

    def final(self, time: float) -> Array:
        """The values on a date from `end` on."""
        if self._settled is None:
            return np.zeros(self._space.shape)
        if self._final is None or self._space.speed:
            table = self._settled.values[min(self._mode, len(self._settled.values) - 1)]
            self._final = self._settled.on(self._space, table, np.array([time]))[0]
        return self._final

    def at(self, time: float) -> Array:
        """The values by a cubic in time: the error of a line would jump from mesh to mesh."""
        to_go = self._end - time
        if to_go <= 0 or len(self._to_go) < 2:
            return self.final(time)
        after = min(max(bisect_left(self._to_go, to_go), 1), len(self._to_go) - 1)
        piece = bisect_left(self._breaks, after)
        high = self._breaks[piece] if piece < len(self._breaks) else len(self._to_go) - 1
        first = max(min(after - 2, high - 3), self._breaks[piece - 1])
        near = slice(first, min(first + 4, high + 1))
        times, total = self._to_go[near], np.zeros(self._space.shape)
        for own, values in zip(times, self._values[near], strict=True):
            total += math.prod((to_go - t) / (own - t) for t in times if t != own) * values
        return total


class PayoffsInTime:
    """A mode's whole payoffs on the nodes of `space`, on any dates.

    Successors are read from their `histories` if the problem is changing, and from `settled` if
    not. Dates may run `lookahead` years before the earliest that those histories have reached.
    """

    def __init__(
        self,
        problem: ControlProblem,
        index: int,
        space: StateSpace,
        settled: Settled | None,
        histories: dict[int, History],
    ) -> None:
        self._index, self._space, self._settled, self._histories = index, space, settled, histories
        self._changing = problem.changing
        self.mode: Mode = problem.modes[index]
        follows = problem.changing and self.mode.successors
        self.vary = bool(self.mode.rewards.changing or follows or space.speed)
        self._constant: list[Payoffs] | None = None
        self._best: Array | None = None
        own = [each.delay for each in self.mode.successors if each.mode == index]
        self.lookahead = min(own, default=math.inf)
        self._interpolants = {}
        if problem.dynamics.time_dependent:  # each date then costs a run through the whole delay
            self.lookahead /= 2
            dates = (
                problem.start,
                problem.end(self.mode),
                problem.breaks + problem.cuts,
                problem.dynamics.rate,
            )
            self._interpolants = {
                each: TimeInterpolant(
                    partial(self._evolved, each), *dates, space.refinement, self.lookahead
                )
                for each in self.mode.successors
            }

    def __call__(self, times: Array) -> list[Payoffs]:
        """The payoffs by regime, with an entry for each of `times` in whatever depends on it."""
        if self._constant is not None:
            return self._constant
        space, mode = self._space, self.mode
        rewards = mode.sample(space.nodes_at(times), times, space.refinement)
        later = [self._continuation(k, each, times) for k, each in enumerate(mode.successors)]
        payoffs = with_continuation(rewards, later)
        self._constant = None if self.vary else payoffs
        return payoffs

    def best(self, times: Array) -> Array:
        """The best payoff, as `[date, regime, node]`; one date may serve all."""
        if self._best is None or self.vary:
            self._best = best_payoffs(self(times))
        return self._best

    def _continuation(self, k: int, successor: Successor, times: Array) -> Array:
        """The present value of the `k`-th successor, as `[date, regime, node]`."""
        if not self._changing:
            assert self._settled is not None
            return self._settled.on(self._space, self._settled.continuation[self._index][k], times)
        if self._interpolants:
            available = self._histories[successor.mode].earliest - successor.delay
            return self._interpolants[successor].at(times, available)
        return continuation(self._space, successor, self._after(successor, times))

    def _after(self, successor: Successor, times: Array) -> Array:
        """The successor's values when it is reached, for an action on each of `times`."""
        history = self._histories[successor.mode]
        return np.array([history.at(time + successor.delay) for time in times.tolist()])

    def _evolved(self, successor: Successor, dates: Array) -> Array:
        """The continuation on ascending `dates`, under a process that depends on time."""
        return evolve_regimes(self._space, self._after(successor, dates), dates, successor.delay)
