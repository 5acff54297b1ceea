"""Values, slopes and payoffs at any price, from the last few marches of a ladder."""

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
    inner = () if abrupt else level.runs[:, 1:].ravel().tolist()
    return np.array(sorted({0, *inner, level.x.size - 1}))


def level_values(level: Level, abrupt: bool, prices: Array) -> Array:
    return interpolate(level.prices, level.values, breaks(level, abrupt), _STENCIL, prices, 0)


@dataclass(frozen=True)
class View(Snapshot):
    """`rungs` are four nested marches, or a single one on a given grid."""

    course: Course
    rungs: list[Marched]
    tol: float

    def covers(self, prices: Array) -> bool:
        if len(self.rungs) == 1 or not super().covers(prices):
            return super().covers(prices)
        values, errors = uneven_limit(*self._sequence(prices))
        if not self.rungs[-1].table.varies:
            errors[self._acting(prices)] = 0.0
        return bool(np.all(errors <= 3 * self.tol * np.maximum(np.abs(values), self.task.floor)))

    def payoffs(self, prices: Array) -> Array:
        if self._looks_ahead:
            return self._sampled(
                [rung.table.at(self.course.start) for rung in self.rungs[-2:]], prices
            )
        return super().payoffs(prices)

    def npvs(self, prices: Array) -> Array:
        if self._looks_ahead and self.task.price.time_dependent:
            now = np.array([self.course.start])
            return self._sampled([rung.table.npvs(now)[0] for rung in self.rungs[-2:]], prices)
        return super().npvs(prices)

    def theta(self, prices: Array) -> Array:
        """`-(L F + flow)` while waiting, and the payoff's own rate of change in an interval."""
        task = self.task
        drift, volatility = task.price.coefficients(prices, self.course.start)
        result = task.rate * self.values(prices) - drift * self.derivative(prices, 1)
        result -= volatility**2 / 2 * self.derivative(prices, 2)
        result -= 0 if task.flow is None else task.flow(prices)
        acting = self._acting(prices)
        result[acting] = self._payoff_rate(prices[acting])
        return result

    @property
    def _may_act(self) -> bool:
        return self.course.acts_now

    @property
    def _looks_ahead(self) -> bool:
        return self.course.catalogue is not None and (
            bool(self.course.sequel) or self.task.price.time_dependent
        )

    def _sequence(self, prices: Array) -> list[Array]:
        return [level_values(rung.level, self.course.abrupt, prices) for rung in self.rungs]

    def _waiting(self, prices: Array, order: int) -> Array:
        if order:
            nodes, *derivatives = self._differences
            return np.asarray(np.interp(prices, nodes, derivatives[order - 1]))
        sequence = self._sequence(prices)
        return sequence[0] if len(sequence) == 1 else uneven_limit(*sequence)[0]

    @cached_property
    def _differences(self) -> tuple[Array, Array, Array]:
        """The scheme's own first and second differences, at the waiting nodes and the boundaries.

        They obey the equation even beside a boundary, where a smooth interpolant would ring.
        """
        level = self.rungs[-1].level
        cells, slopes = np.diff(level.prices), np.diff(level.values) / np.diff(level.prices)
        span = cells[:-1] + cells[1:]
        first = (slopes[:-1] * cells[1:] + slopes[1:] * cells[:-1]) / span
        second = 2 * np.diff(slopes) / span
        noise = 64 * EPSILON * np.abs(level.values[1:-1]) + 1e-6 * self.tol * self.task.floor
        second[np.abs(second) * cells[:-1] * cells[1:] < noise] = 0.0
        nodes = level.prices[1:-1]
        keep = ~(level.stopped[1:-1] | self._acting(nodes)) | self.course.abrupt
        if not keep.any():
            return nodes, first, second
        nodes, first, second = nodes[keep], first[keep], second[keep]
        for region in () if self.course.abrupt else self.reading.regions:
            for end, side in (region.lower, -1), (region.upper, 0):
                k = int(nodes.searchsorted(end))
                if self.task.axis.bottom < end < np.inf and 0 <= k + side < nodes.size:
                    slope = first[k + side] + second[k + side] * (end - nodes[k + side])
                    first, second = (
                        np.insert(first, k, slope),
                        np.insert(second, k, second[k + side]),
                    )
                    nodes = np.insert(nodes, k, end)
        return nodes, first, second

    def _sampled(self, tables: list[Array], prices: Array) -> Array:
        """Interpolate smooth rows given on the meshes of the last rungs."""
        nodes = self.rungs[-len(tables)].mesh.prices
        rows = tables[0] if len(tables) == 1 else extrapolate(tables[0].T, tables[1].T).T
        whole = np.array([0, nodes.size - 1])
        return np.array(
            [interpolate(nodes, row.copy(), whole, _STENCIL, prices, 0) for row in rows]
        )

    def _payoff_rate(self, prices: Array) -> Array:
        if self.course.catalogue is None:
            return np.zeros(prices.size)
        rung, start = self.rungs[-1], self.course.start
        now = self._sampled([rung.table.at(start)], prices)
        moved = prices * np.exp(-rung.mesh.speed * _INSTANT)
        soon = self._sampled([rung.table.at(start + _INSTANT)], moved)
        return np.asarray((soon - now)[now.argmax(axis=0), np.arange(prices.size)] / _INSTANT)
