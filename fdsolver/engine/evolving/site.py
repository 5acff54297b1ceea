"""Payoffs that look ahead on the march's own mesh: the site's later value, and annuities."""

import math
from bisect import bisect_left

import numpy as np

from fdsolver.engine.evolving.course import Function
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.scales import local_motion
from grids import Upwind
from grids.compiled import Array
from grids.semigroup import propagate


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
        near = range(first, min(first + 4, high + 1))
        total = np.zeros(self._mesh.x.size)
        for k in near:
            others = (self._to_go[m] for m in near if m != k)
            total += math.prod((to_go - t) / (self._to_go[k] - t) for t in others) * self._values[k]
        return total


def site_values(mesh: Mesh, history: History, times: Array, years: float) -> Array:
    """`e^{-rT} E[F(S_{t+T}, t + T)]`, one row for each of `times`."""
    later = np.array([history.at(time + years) for time in times.tolist()])
    if mesh.task.price.time_dependent:
        return np.array(
            [_sweep(mesh, row, t, years, 0) for row, t in zip(later, times, strict=True)]
        )
    drift, variance = local_motion(
        mesh.task.price, mesh.task.axis, mesh.task.axis.coordinate(mesh.task.price.current)
    )
    carried = 0 if mesh.speed or not variance else min(abs(drift) * math.sqrt(years / variance), 50)
    steps = math.ceil((3 + carried / 2) * math.sqrt(mesh.refinement))
    discounted = propagate(mesh.operator(0.0, 0.0, Upwind.NEVER), later.T, years, steps)
    return math.exp(-mesh.task.rate * years) * discounted.T


def annuities(mesh: Mesh, times: Array, start: float, end: float) -> Array:
    """`E[∫ e^{-ru} S_{t+u} du]` from `start` to `end`, one row for each of `times`."""
    rows = []
    for time in times.tolist():
        running = _sweep(mesh, np.zeros(mesh.x.size), time + start, end - start, 1)
        rows.append(_sweep(mesh, running, time, start, 0) if start else running)
    return np.array(rows)


def _sweep(mesh: Mesh, values: Array, time: float, years: float, exposure: float) -> Array:
    """Back from `time + years` to `time`, with the coefficients of the middle of each step."""
    count = 2 * mesh.refinement
    offsets = years * (np.arange(count, -1, -1) / count) ** (2 if years * mesh.task.rate > 3 else 1)
    for late, early in zip(offsets[:-1].tolist(), offsets[1:].tolist(), strict=True):
        matrix = mesh.operator(time + (early + late) / 2, mesh.task.rate, Upwind.NEVER)
        values = propagate(matrix, values, late - early, 1, exposure * mesh.prices)
    return values
