"""The answer at one date on one mesh."""

from dataclasses import dataclass

import numpy as np

from fdsolver.engine.plane.rewards import Later, Rewards
from fdsolver.engine.plane.scheme import Weight
from grids.compiled import Array, Flags
from grids.plane import PlaneMesh


@dataclass(frozen=True)
class Sheet:
    """`stopped` is None if one may not act at `time`.

    If one may act just after it too, `values` meet the payoff smoothly and are `pasted`. Otherwise
    they are the value of waiting, which the payoff crosses.
    """

    rewards: Rewards
    mesh: PlaneMesh
    weight: Array
    time: float
    values: Array
    stopped: Flags | None
    pasted: bool
    later: Later
    steps: int = 0

    def smooth(self, x: Array, y: Array) -> Array:
        """`values` between the nodes."""
        return self._interpolate(self.values, x, y)

    def payoffs(self, x: Array, y: Array) -> Array:
        later = {cycle: self._interpolate(value, x, y) for cycle, value in self.later.items()}
        return np.array(list(self.rewards.rows(x, y, self.time, later)))

    def stopping(self, x: Array, y: Array) -> Array:
        """1 among nodes that stop, 0 among nodes that wait, and a fraction between the two."""
        if self.stopped is None:
            return np.zeros(x.shape)
        return self.mesh.interpolate(self.stopped.astype(float), x, y, order=2).round(6)

    def value(self, x: Array, y: Array) -> Array:
        values = self.smooth(x, y)
        if self.stopped is None:
            return values
        best: Array = self.payoffs(x, y).max(axis=0)
        return np.where(self.stopping(x, y) == 1, best, np.maximum(values, best))

    def _interpolate(self, values: Array, x: Array, y: Array) -> Array:
        bounded = self.mesh.interpolate(values / self.weight, x, y)
        return np.asarray(bounded * Weight(self.rewards)(x, y))
