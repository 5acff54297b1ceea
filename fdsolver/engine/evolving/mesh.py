"""The nodes of one march, and the operator on them."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.engine.task import Task
from grids import Tridiagonal, Upwind, bellman
from grids.compiled import Array


class Mesh(NamedTuple):
    """Nodes at the coordinates `x` on the date `start`, whose prices grow at the rate `speed`.

    Nodes that move with a GBM's drift see no drift, so nothing is smeared however small the
    volatility. `refinement` multiplies the number of time steps.
    """

    task: Task
    x: Array
    prices: Array
    start: float
    speed: float
    refinement: int

    def at(self, time: float) -> tuple[Array, Array]:
        """The coordinates and prices on a date."""
        if not self.speed:
            return self.x, self.prices
        shift = self.speed * (time - self.start)
        return self.x + shift, self.prices * math.exp(shift)

    def operator(self, time: float, rate: float, upwind: Upwind) -> Tridiagonal:
        drift, volatility = self.task.price.coefficients(self.prices, time)
        if self.speed:
            drift = np.zeros(drift.size)
        return bellman(self.prices, drift, volatility, rate, None, upwind)[0]

    def trusted(self) -> slice:
        """The nodes that the far conditions do not touch."""
        low, high = self.task.trusted
        return slice(self.x.searchsorted(low - 1e-12), self.x.searchsorted(high + 1e-12))
