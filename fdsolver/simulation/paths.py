"""Paths of the price, the second factor and the regime."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.functions import Array
from fdsolver.simulation.stepping import Stepper, shock_correlation
from fdsolver.simulation.strategy import Indices


class Paths(NamedTuple):
    """Path `i` is known at its first `lengths[i]` points: the schedule's times and its switches.

    A switch of regime is two points at one time, the last of the old regime and the first of the
    new. `times`, `steps` (the schedule's step that holds the point) and `regimes` are indexed
    `[point, path]`, with a single column if no path switches.

    The rest are indexed `[factor, point, path]`. A state is the logarithm of a price, or the price
    if it may be negative, and `volatilities` are the state's. `drifts` are the price's. A surprise
    is the unforeseen change in price up to the next point: its mean is exactly zero.
    """

    times: Array
    steps: Indices
    regimes: Indices
    lengths: Indices
    states: Array
    prices: Array
    drifts: Array
    volatilities: Array
    surprises: Array

    def last_prices(self) -> Array:
        """Where each path ends, as `[factor, path]`."""
        return self.prices[:, self.lengths - 1, np.arange(self.lengths.size)]


def draw(dynamics: Dynamics, times: Array, count: int, random: np.random.Generator) -> Paths:
    """`count` independent paths from today's state, over the schedule's `times`."""
    dates, successors = _switches(dynamics, times[-1], count, random)
    recorder = _Recorder(dynamics, times, count, len(dates) - 1)
    passed = np.zeros(count, dtype=np.int64)  # each path's switches so far
    for step, (begin, finish) in enumerate(pairwise(times)):
        if len(dates) == 1:
            recorder.advance(slice(None), step, begin, finish, random)
            continue
        who, now = np.arange(count), np.full(count, begin)
        while who.size:
            then = np.minimum(dates[passed[who], who], finish)
            recorder.advance(who, step, now, then, random)
            who, now = who[then < finish], then[then < finish]
            if who.size:
                recorder.record(who, step, now)
                recorder.regimes[who] = successors[passed[who], who]
                passed[who] += 1
    recorder.record(slice(None) if len(dates) == 1 else np.arange(count), len(times) - 1, times[-1])
    paths = recorder.paths._replace(lengths=len(times) + 2 * passed)
    if not np.abs(paths.prices).max() < 1e100:
        raise InputError("The simulated price explodes. Check price.drift and price.volatility.")
    return paths


def _switches(
    dynamics: Dynamics, horizon: float, count: int, random: np.random.Generator
) -> tuple[Array, Indices]:
    """The date of each path's n-th switch and the regime that follows, as `[n, path]`.

    A regime lasts an exponential time, so these are exact. The last row is past the horizon.
    """
    rates = dynamics.exit_rates
    if not rates[dynamics.regime]:
        return np.full((1, count), np.inf), np.zeros((1, count), dtype=np.int64)
    cumulative = np.cumsum(dynamics.switching, axis=1)
    regime, date = np.full(count, dynamics.regime), np.zeros(count)
    dates, successors = [], []
    while date.min() < horizon:
        with np.errstate(divide="ignore", over="ignore"):
            date = date + random.standard_exponential(count) / rates[regime]
        drawn = random.random(count) * cumulative[regime, -1]
        regime = (cumulative[regime] > drawn[:, None]).argmax(axis=1)
        dates.append(date)
        successors.append(regime)
    return np.array(dates), np.array(successors)


class _Recorder:
    """Moves paths forward, and writes down each point that they pass.

    `who` is a slice of all paths while they keep in step, and otherwise an array of their indices.
    """

    def __init__(self, dynamics: Dynamics, times: Array, count: int, switches: int) -> None:
        """Start every path at today's state, with room for so many `switches`."""
        self._schedule, self._correlation = times, dynamics.correlation
        self._steppers = [Stepper(processes) for processes in dynamics.factors]
        self.regimes = np.full(count, dynamics.regime)
        self._states = [np.full(count, stepper.start) for stepper in self._steppers]
        self._prices = [np.full(count, processes[0].current) for processes in dynamics.factors]
        self._points = np.zeros(count, dtype=np.int64)
        shape = len(times) + 2 * switches, count if switches else 1
        self.paths = Paths(
            np.zeros(shape),
            np.zeros(shape, dtype=np.int64),
            np.zeros(shape, dtype=np.int64),
            self._points,
            *(np.zeros((len(self._steppers), shape[0], count)) for _ in range(5)),
        )

    def record(self, who: Any, step: int, now: Any) -> tuple[Any, Any, list[tuple[Array, Array]]]:
        """Write down where these paths are at `now`.

        Return those points' flat index, their regimes, and each factor's drift and volatility.
        """
        paths, count = self.paths, self._points.size
        at: Any
        if isinstance(who, slice):
            at, shared, regimes = (
                slice(step * count, (step + 1) * count),
                step,
                int(self.regimes[0]),
            )
        else:  # one index is several times quicker than two
            at = shared = self._points[who] * count + who
            regimes = self.regimes[who]
            self._points[who] += 1
        for table, value in (paths.times, now), (paths.steps, step), (paths.regimes, regimes):
            table.ravel()[shared] = value
        local = []
        for f, stepper in enumerate(self._steppers):
            states, prices = self._states[f][who], self._prices[f][who]
            span = self._schedule[step : step + 2]
            local.append(stepper.coefficients(prices, regimes, now, span))
            # What happens between two points must be drawn with the volatility that moved the path.
            drift, volatility = local[f][0], stepper.tamed(*local[f], span[-1] - span[0])[1]
            tables = paths.states, paths.prices, paths.drifts, paths.volatilities
            for table, values in zip(tables, (states, prices, drift, volatility), strict=True):
                table[f].ravel()[at] = values
        return at, regimes, local

    def advance(
        self, who: Any, step: int, now: Any, then: Any, random: np.random.Generator
    ) -> None:
        """Record these paths at `now`, and move them to `then` within the schedule's `step`."""
        at, regimes, local = self.record(who, step, now)
        shocks = random.standard_normal((len(local), local[0][0].size))
        if len(shocks) > 1:
            speeds = (stepper.speeds[regimes] for stepper in self._steppers)
            correlation = self._correlation * shock_correlation(then - now, *speeds)
            shocks[1] = correlation * shocks[0] + np.sqrt(1 - correlation**2) * shocks[1]
        for f, stepper in enumerate(self._steppers):
            start, span = (
                (self._states[f][who], self._prices[f][who]),
                self._schedule[step : step + 2],
            )
            moved = stepper.step(start, local[f], regimes, (now, then), span, shocks[f])
            self._states[f][who], self._prices[f][who], self.paths.surprises[f].ravel()[at] = moved
