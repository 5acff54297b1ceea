"""The value function and the payoffs at one date, at any price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdsolver.engine.reading import Reading
from fdsolver.engine.task import Task
from grids.compiled import EPSILON, Array, Flags
from grids.interpolation import interpolate

_STENCIL = 9


@dataclass(frozen=True)
class Snapshot:
    task: Task
    reading: Reading
    npv: Callable[[Array, Array], Array]

    def covers(self, prices: Array) -> bool:
        """Whether values at `prices` meet the tolerance."""
        x, (low, high) = self.task.axis.coordinate(prices), self.task.trusted
        return bool(np.all((low - 1e-9 <= x) & (x <= high + 1e-9)))

    def payoffs(self, prices: Array) -> Array:
        return self.task.payoffs.sample(self.task.axis.coordinate(prices), prices)

    def npvs(self, prices: Array) -> Array:
        return self.npv(self.task.axis.coordinate(prices), prices)

    def values(self, prices: Array) -> Array:
        values = self._waiting(prices, 0)
        if self._may_act:
            best: Array = self.payoffs(prices).max(axis=0)
            values = np.where(self._acting(prices), best, np.maximum(values, best))
        return np.maximum(values, 0.0) if self.task.flow is None else values

    def derivative(self, prices: Array, order: int) -> Array:
        """The first or second derivative by price."""
        result, acting = self._waiting(prices, order), self._acting(prices)
        if acting.any():
            result[acting] = self._payoff_derivative(prices[acting], order)
        return result

    def theta(self, prices: Array) -> Array:
        return np.zeros(prices.size)

    @property
    def _may_act(self) -> bool:
        return True

    def _waiting(self, prices: Array, order: int) -> Array:
        reading = self.reading
        return interpolate(reading.prices, reading.values, reading.breaks, _STENCIL, prices, order)

    def _acting(self, prices: Array) -> Flags:
        inside = np.zeros(prices.size, dtype=np.bool_)
        for region in self.reading.regions:
            inside |= (region.lower <= prices) & (prices <= region.upper)
        return inside

    def _payoff_derivative(self, prices: Array, order: int) -> Array:
        if self.task.axis.unit is None:  # near a price of 0, a payoff's change is lost in rounding
            change = self.payoffs(2 * prices).max(axis=0) - (
                best := self.payoffs(prices).max(axis=0)
            )
            least = 1e-4 * self.task.price.current
            prices = np.where(
                np.abs(change) < 1e-5 * np.abs(best), np.maximum(prices, least), prices
            )
        step = (1e-4 if order == 1 else 1e-3) * (self.task.axis.unit or prices)
        around = [self.payoffs(prices + k * step) for k in (-1, 0, 1)]
        chosen = around[1].argmax(axis=0), np.arange(prices.size)
        left, here, right = (payoffs[chosen] for payoffs in around)
        if order == 1:
            return np.asarray((right - left) / (2 * step))
        bend = left - 2 * here + right
        rounding = 64 * EPSILON * (np.abs(here) + 1000 * self.task.floor)
        return np.where(np.abs(bend) > rounding, bend / step**2, 0.0)
