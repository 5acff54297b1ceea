"""Values, slopes and payoffs at any price, from the last few marches of a ladder."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.march import Marched
from fdsolver.engine.extrapolation import extrapolate, uneven_limit
from fdsolver.engine.level import Level
from fdsolver.engine.snapshot import Snapshot
from grids.compiled import EPSILON, Array, Indices
from grids.interpolation import interpolate

_STENCIL = 6
_INSTANT = 1e-4  # years, for the rate at which a payoff changes


def breaks(level: Level, abrupt: bool) -> Indices:
    """The nodes across which the level's values are not smooth."""
    inner = () if abrupt else [node for _, *ends in level.runs.tolist() for node in ends]
    return np.array(sorted({0, *inner, level.x.size - 1}))


def level_values(level: Level, abrupt: bool, prices: Array) -> Array:
    return interpolate(level.prices, level.values, breaks(level, abrupt), _STENCIL, prices, 0)


def acting_values(rung: Marched, prices: Array) -> Array:
    """The best payoff today, as this rung alone has it."""
    rows = _rows_at(rung.mesh.prices, rung.table.at(rung.mesh.start), prices)
    return np.asarray(rows.max(axis=0))


def _rows_at(nodes: Array, rows: Array, prices: Array) -> Array:
    whole = np.array([0, nodes.size - 1])
    return np.array([interpolate(nodes, row.copy(), whole, _STENCIL, prices, 0) for row in rows])


@dataclass(frozen=True)
class View(Snapshot):
    """`rungs` are four nested marches, or a single one on a given grid."""

    course: Course
    rungs: list[Marched]
    tol: float
    marcher: Callable[..., Marched]

    def covers(self, prices: Array) -> bool:
        return super().covers(prices) and (len(self.rungs) == 1 or self.shortfall(prices) <= 1)

    def shortfall(self, prices: Array) -> float:
        """The largest ratio of an error at `prices` to what is allowed away from today's price."""
        values, errors = uneven_limit(*self._sequence(prices))
        acting = self._acting(prices)
        if not self.course.looks_ahead:
            errors[acting] = 0.0
        elif self.course.abrupt and acting.any():
            payoffs = [acting_values(rung, prices[acting]) for rung in self.rungs]
            values[acting], errors[acting] = uneven_limit(*payoffs)
        allowed = 3 * self.tol * np.maximum(np.abs(values), self.task.floor)
        return float((errors / allowed).max(initial=0))

    def payoffs(self, prices: Array) -> Array:
        if self.course.looks_ahead:
            return self._sampled(
                [rung.table.at(self.course.start) for rung in self.rungs[-2:]], prices
            )
        return super().payoffs(prices)

    def npvs(self, prices: Array) -> Array:
        if self.course.looks_ahead and self.task.price.time_dependent:
            now = np.array([self.course.start])
            return self._sampled([rung.table.npvs(now)[0] for rung in self.rungs[-2:]], prices)
        return super().npvs(prices)

    def theta(self, prices: Array) -> Array:
        """`-(L F + flow)` while waiting, and the payoff's own rate of change in an interval."""
        result = self._waiting(prices, 3)
        acting = self._acting(prices)
        result[acting] = self._payoff_rate(prices[acting])
        return result

    @property
    def _may_act(self) -> bool:
        return self.course.acts_now

    def _sequence(self, prices: Array) -> list[Array]:
        return [level_values(rung.level, self.course.abrupt, prices) for rung in self.rungs]

    def _waiting(self, prices: Array, order: int) -> Array:
        """The value of waiting, its two derivatives by price or, for `order` 3, that by time."""
        if order:
            return np.asarray(np.interp(prices, self._differences[0], self._differences[order]))
        if prices.size == 1 and prices[0] == self.task.price.current and len(self.rungs) > 1:
            return np.array([self.reading.value])
        sequence = self._sequence(prices)
        return sequence[0] if len(sequence) == 1 else uneven_limit(*sequence)[0]

    @cached_property
    def _differences(self) -> Array:
        """Rows of price, delta, gamma and theta, at the waiting nodes and the boundaries.

        The scheme's own differences obey the equation even beside a boundary, where a smooth
        interpolant would ring.
        """
        task, level = self.task, self.rungs[-1].level
        nodes, values = level.prices[1:-1], level.values[1:-1]
        cells, slopes = np.diff(level.prices), np.diff(level.values) / np.diff(level.prices)
        span = cells[:-1] + cells[1:]
        delta = (slopes[:-1] * cells[1:] + slopes[1:] * cells[:-1]) / span
        gamma = 2 * np.diff(slopes) / span
        noise = 64 * EPSILON * np.abs(values) + 1e-6 * self.tol * task.floor
        gamma[np.abs(gamma) * cells[:-1] * cells[1:] < noise] = 0.0
        drift, volatility = task.price.coefficients(nodes, self.course.start)
        theta = task.rate * values - drift * delta - volatility**2 / 2 * gamma
        table = np.array([nodes, delta, gamma, theta - (task.flow(nodes) if task.flow else 0)])
        waiting = ~(level.stopped[1:-1] | self._acting(nodes))
        if self.course.abrupt or not waiting.any():
            return table
        table = table[:, waiting]
        for region in self.reading.regions:
            for end, side in (region.lower, -1), (region.upper, 0):
                k = int(table[0].searchsorted(end))
                if task.axis.bottom < end < np.inf and 0 <= k + side < table.shape[1]:
                    node, slope, bend, _ = table[:, k + side].tolist()
                    column = (
                        end,
                        slope + bend * (end - node),
                        bend,
                        *self._payoff_rate(np.array([end])),
                    )
                    table = np.insert(table, k, column, axis=1)
        return table

    def _sampled(self, tables: list[Array], prices: Array) -> Array:
        """Interpolate smooth rows given on the meshes of the last rungs."""
        nodes = self.rungs[-len(tables)].mesh.prices
        rows = tables[0] if len(tables) == 1 else extrapolate(tables[0].T, tables[1].T).T
        return _rows_at(nodes, rows, prices)

    def _payoff_rate(self, prices: Array) -> Array:
        if self.course.catalogue is None:
            return np.zeros(prices.size)
        rung, start = self.rungs[-1], self.course.start
        now = self._sampled([rung.table.at(start)], prices)
        moved = prices * np.exp(-rung.mesh.speed * _INSTANT)
        soon = self._sampled([rung.table.at(start + _INSTANT)], moved)
        return np.asarray((soon - now)[now.argmax(axis=0), np.arange(prices.size)] / _INSTANT)
