"""Payoffs that look ahead on the march's own mesh: the site's later value, and annuities."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from fdsolver.engine.evolving.course import Course, Function
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.shifts import bends
from fdsolver.engine.scales import local_motion
from grids import Tridiagonal, Upwind
from grids.compiled import Array
from grids.semigroup import propagate

_GAUSS = math.sqrt(3) / 6  # the two Gauss points of a step lie this far from its middle


class History:
    """The values of a march at each of its steps, and `final` after its end."""

    def __init__(self, mesh: Mesh, end: float, final: Function | None) -> None:
        self._mesh, self._end, self._final = mesh, end, final
        self._to_go: list[float] = []  # ascending, since the march runs backward
        self._values: list[Array] = []
        self._breaks = [0]

    def add(self, times: Array, values: Array) -> None:
        self._to_go += (self._end - times).tolist()
        self._values += list(values)

    def cut(self) -> None:
        """The values' rate of change jumps at the last time added."""
        self._breaks.append(len(self._to_go) - 1)

    def at(self, time: float) -> Array:
        """By a cubic in time: the error of a line would jump from one mesh to the next."""
        to_go = self._end - time
        if to_go <= 0:
            x = self._mesh.at(time)[0]
            return np.zeros(x.size) if self._final is None else self._final(x)
        after = min(max(bisect_left(self._to_go, to_go), 1), len(self._to_go) - 1)
        piece = bisect_left(self._breaks, after)
        low = self._breaks[piece - 1]
        high = self._breaks[piece] if piece < len(self._breaks) else len(self._to_go) - 1
        first = max(min(after - 2, high - 3), low)
        near = slice(first, min(first + 4, high + 1))
        return _lagrange(self._to_go[near], self._values[near], to_go)


def site_values(
    mesh: Mesh, history: History, times: Array, shifts: Sequence[float], years: float
) -> Array:
    """`e^{-rT} E[F(S_{t+T}, t + T)]`, one row for each of `times`."""
    later = np.array([history.at(time + years) for time in times.tolist()])
    if mesh.task.price.time_dependent:
        return np.array(
            [_sweep(mesh, shifts, row, t, years, 0) for row, t in zip(later, times, strict=True)]
        )
    drift, variance = local_motion(
        mesh.task.price, mesh.task.axis, mesh.task.axis.coordinate(mesh.task.price.current)
    )
    carried = 0 if mesh.speed or not variance else min(abs(drift) * math.sqrt(years / variance), 50)
    steps = math.ceil((3 + carried / 2) * math.sqrt(mesh.refinement))
    discounted = propagate(mesh.operator(0.0, 0.0, Upwind.NEVER), later.T, years, steps)
    return math.exp(-mesh.task.rate * years) * discounted.T


class Annuity:
    """`E[∫ e^{-ru} S_{t+u} du]` over the `span`, for a process that depends on the date `t`.

    It is smooth in `t` between bends, so it is computed on a few dates and interpolated.
    """

    def __init__(self, mesh: Mesh, span: tuple[float, float], course: Course) -> None:
        self._mesh, self._span, self._shifts = mesh, span, course.shifts
        length = max(course.end - mesh.start, 1e-3)
        long = length * mesh.task.rate > 1
        self._bends = bends(course.shifts, {0.0, *span}, mesh.start, course.end)
        count, power = (11, 2) if long else (3, 1)
        self._pieces = _dates(mesh, mesh.start, length, self._bends, count, power, least=3)
        self._known: dict[float, Array] = {}

    def at(self, time: float) -> Array:
        dates = self._pieces[bisect_left(self._bends, time)]
        first = min(max(bisect_left(dates, time) - 2, 0), len(dates) - 4)
        near = dates[first : first + 4]
        return _lagrange(near, [self._on(date) for date in near], time)

    def _on(self, date: float) -> Array:
        if date not in self._known:
            sweep, (start, end) = partial(_sweep, self._mesh, self._shifts), self._span
            running = sweep(np.zeros(self._mesh.x.size), date + start, end - start, 1)
            self._known[date] = sweep(running, date, start, 0) if start else running
        return self._known[date]


def _dates(
    mesh: Mesh,
    start: float,
    years: float,
    cuts: Sequence[float],
    count: int,
    power: int,
    least: int,
) -> list[list[float]]:
    """For each piece between `cuts`, ascending dates that crowd towards `start` like a `power`.

    Before refinement there are about `count` steps in all, and at least `least` to a piece.
    """
    inside = [cut for cut in cuts if start < cut < start + years]
    shares = [0.0, *(((cut - start) / years) ** (1 / power) for cut in inside), 1.0]
    pieces = []
    for low, high in pairwise(shares):
        steps = math.ceil(max(count * (high - low), least) * math.sqrt(mesh.refinement))
        pieces.append((start + years * np.linspace(low, high, steps + 1) ** power).tolist())
    return pieces


def _lagrange(times: list[float], values: list[Array], time: float) -> Array:
    total = np.zeros(values[0].size)
    for own, value in zip(times, values, strict=True):
        total += math.prod((time - t) / (own - t) for t in times if t != own) * value
    return total


def _sweep(
    mesh: Mesh, shifts: Sequence[float], values: Array, time: float, years: float, exposure: float
) -> Array:
    """Back from `time + years` to `time`, by a commutator-free Magnus method of order four."""
    count, power = (6, 2) if years * mesh.task.rate > 3 else (2, 1)
    pieces = _dates(mesh, time, years, shifts, count, power, least=1)
    for early, late in reversed([step for dates in pieces for step in pairwise(dates)]):
        first, second = (
            np.array(mesh.operator(early + (late - early) * share, mesh.task.rate, Upwind.NEVER))
            for share in (0.5 + _GAUSS, 0.5 - _GAUSS)
        )
        for lean in (2 * _GAUSS, -2 * _GAUSS):
            matrix = Tridiagonal(*((0.5 + lean) * first + (0.5 - lean) * second))
            values = propagate(matrix, values, (late - early) / 2, 1, exposure * mesh.prices)
    return values
