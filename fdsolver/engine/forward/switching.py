"""Switches of regime while the factors stand still."""

import math

import numpy as np

from fdsolver.models.dynamics import Dynamics
from grids.compiled import Array, Flags

_REMEMBERED = 1_000  # matrices; steps of equal length come in runs, so old ones are of no use


class Switching:
    """Moves probability between regimes. Whatever enters a regime in which it acts stays there."""

    def __init__(self, dynamics: Dynamics) -> None:
        """Start with no matrices."""
        self._generator, self._known = dynamics.generator, dict[tuple[int, float], Array]()
        self._rates = dynamics.exit_rates + dynamics.jump_rates.sum(axis=0)
        self.active = bool(dynamics.switching.any())

    def rate(self, mass: Array) -> float:
        """The root mean square, over `mass[regime, node]`, of the rate of switches and jumps."""
        return math.sqrt(mass.sum(axis=1) @ self._rates**2 / mass.sum())

    def apply(self, mass: Array, acting: Flags, years: float) -> Array:
        """`mass[regime, node]` after `years`, where `acting` marks the pairs that absorb."""
        patterns = (1 << np.arange(len(mass))) @ acting
        result = np.empty(mass.shape)
        for pattern in np.unique(patterns).tolist():
            nodes = patterns == pattern
            result[:, nodes] = self._transitions(pattern, years).T @ mass[:, nodes]
        return result

    def _transitions(self, pattern: int, years: float) -> Array:
        """The chances of going from row to column, if the regimes in `pattern`'s bits never end."""
        from scipy.linalg import expm

        if (pattern, years) not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            absorbing = (pattern >> np.arange(len(self._generator))) & 1
            generator = self._generator * (1 - absorbing[:, None])
            self._known[pattern, years] = np.maximum(expm(years * generator), 0)
        return self._known[pattern, years]
