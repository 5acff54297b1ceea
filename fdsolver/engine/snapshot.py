"""The value function and the payoffs at one date, at any price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdsolver.engine.reading import STENCIL, Reading
from fdsolver.engine.task import Task
from grids.compiled import Array
from grids.interpolation import interpolate


@dataclass(frozen=True)
class Snapshot:
    task: Task
    reading: Reading
    npv: Callable[[Array, Array], Array]

    def covers(self, prices: Array) -> bool:
        x, (low, high) = self.task.axis.coordinate(prices), self.task.trusted
        return bool(np.all((low - 1e-9 <= x) & (x <= high + 1e-9)))

    def payoffs(self, prices: Array) -> Array:
        return self.task.payoffs.sample(self.task.axis.coordinate(prices), prices)

    def npvs(self, prices: Array) -> Array:
        return self.npv(self.task.axis.coordinate(prices), prices)

    def values(self, prices: Array) -> Array:
        best: Array = self.payoffs(prices).max(axis=0)
        values = np.maximum(self.derivative(prices, 0), best)
        for region in self.reading.regions:
            np.copyto(values, best, where=(region.lower <= prices) & (prices <= region.upper))
        return np.maximum(values, 0.0) if self.task.flow is None else values

    def derivative(self, prices: Array, order: int) -> Array:
        reading = self.reading
        return interpolate(reading.prices, reading.values, reading.breaks, STENCIL, prices, order)
