"""Regimes: one line or plane for each, coupled by the rates of switching.

In regime `i` the operator is `A_i F_i + Σ_k λ_ik (F_i - F_k)`. The terms in `F_i` belong to that
regime's own space. The others are taken from the last iterate, as in block Gauss-Seidel.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fdsolver.engine.spaces.space import LCP, Points, StateSpace
from fdsolver.engine.spaces.transition import Transition, evolve, steps_for, transition
from fdsolver.models.dynamics import NO_SWITCHING, Dynamics
from grids import Tridiagonal
from grids.compiled import Array, Flags

# Where a sweep over the regimes keeps more than this share of the error, a linear solve follows it.
_SLOW = 0.9


def with_regimes(dynamics: Dynamics, build: Callable[[Dynamics, float], StateSpace]) -> StateSpace:
    """The space for `dynamics`; `build` makes that of one regime, given its rate of leaving."""
    return build(dynamics, 0.0) if len(dynamics.prices) == 1 else Regimes(dynamics, build)


class Regimes(StateSpace):
    """The spaces of all regimes, which share one mesh."""

    def __init__(self, dynamics: Dynamics, build: Callable[[Dynamics, float], StateSpace]) -> None:
        self.dynamics, self._leaving = dynamics, dynamics.exit_rates
        self.spaces = [
            build(replace(dynamics, prices=(price,), switching=NO_SWITCHING, regime=0), leaving)
            for price, leaving in zip(dynamics.prices, self._leaving.tolist(), strict=True)
        ]
        first = self.spaces[0]
        self.nodes, self.refinement, self.weight = first.nodes, first.refinement, first.weight
        self.start, self.speed, self.exact_rate = first.start, first.speed, first.exact_rate
        self.work = first.work
        self._generator = dynamics.generator
        self._transitions: dict[float, Transition] = {}

    def release(self) -> None:
        """Free the matrices and their factors."""
        self._transitions = {}
        for space in self.spaces:
            space.release()

    def apply(self, values: Array, time: float) -> Array:
        """`A values`."""
        own = [space.apply(values[i : i + 1], time)[0] for i, space in enumerate(self.spaces)]
        return np.asarray(np.array(own) - self.dynamics.switching @ values)

    def _kept(self, shift: float) -> tuple[float, float]:
        """The largest share of an error that flows into a regime, and that which a sweep keeps."""
        net = max(shift + self.dynamics.rate - self.exact_rate - max(self.dynamics.growth, 0), 1e-9)
        *_, second, first = sorted((self._leaving / (self._leaving + net)).tolist())
        return first, first * second

    def amplification(self, shift: float) -> float:
        """The error that a sweep leaves, over its change."""
        inflow, kept = self._kept(shift)
        own = max(space.amplification(shift) for space in self.spaces)
        return max(inflow + own, 1e-9) / (1 - min(kept, _SLOW))  # never 0: a sweep needs a start

    def solve_lcp(
        self, lcp: LCP, previous: Array | None, inflow: Array | None = None
    ) -> tuple[Array, Flags]:
        """Solve each regime's LCP in turn, against the latest values of the others."""
        assert previous is not None
        values, stopped = self._sweep(lcp, previous)
        if self._kept(lcp.shift)[1] > _SLOW:
            values = values + self._correction(lcp, values - previous, stopped)
            values, stopped = self._sweep(lcp._replace(start=values), values)
        return values, stopped

    def _sweep(self, lcp: LCP, previous: Array) -> tuple[Array, Flags]:
        """One pass of block Gauss-Seidel, from the last regime to the first."""
        values, stopped = previous.copy(), np.empty(previous.shape, dtype=np.bool_)
        for i in reversed(range(len(self.spaces))):
            row = slice(i, i + 1)
            source, start = (
                None if each is None else each[row] for each in (lcp.source, lcp.start)
            )
            own = LCP(source, lcp.obstacle[row], start, *lcp[3:])
            inflow = self.dynamics.switching[i] @ values if self._leaving[i] else None
            values[row], stopped[row] = self.spaces[i].solve_lcp(own, previous[row], inflow)
        return values, stopped

    def _correction(self, lcp: LCP, change: Array, stopped: Flags) -> Array:
        """What would remove a sweep's residual if the stopping nodes stayed as they are."""
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import spsolve

        residual = np.tril(self.dynamics.switching) @ change / self.weight
        waiting, result = np.flatnonzero(~stopped), np.zeros(change.size)
        if waiting.size:
            matrix = self.operator(lcp.time)[waiting][:, waiting]
            matrix += (lcp.shift - self.exact_rate) * eye_array(waiting.size)
            result[waiting] = spsolve(matrix.tocsc(), residual.ravel()[waiting])
        return result.reshape(change.shape) * self.weight

    def operator(self, time: float) -> Any:
        """The whole operator as one sparse matrix, regime after regime."""
        from scipy.sparse import block_diag, eye_array, kron

        own = [space.operator(time) for space in self.spaces]
        blocks = block_diag([a.tocsr() if isinstance(a, Tridiagonal) else a for a in own], "csr")
        return blocks - kron(self._generator, eye_array(self.shape[1]), format="csr")

    def chances(self, years: float) -> Array:
        """The probability of being in each column's regime, `years` after being in each row's."""
        from scipy.linalg import expm

        return np.asarray(expm(years * self._generator))

    def expectation(self, values: Array, years: float) -> Array:
        """If the price moves alike in all regimes, it and the regime are independent."""
        if years not in self._transitions:
            if len(self.dynamics.distinct_prices) == 1:
                chances, first = self.chances(years), self.spaces[0]
                self._transitions[years] = lambda v, _: chances @ first.expectation(v, years)
            else:
                operator, steps = self.operator(0.0), steps_for(self, years)
                self._transitions[years] = transition(self, operator, years, steps)
        return self._transitions[years](values, None)

    def interpolate(self, values: Array, points: Points) -> Array:
        """Each row of `values` at `points`."""
        return self.spaces[0].interpolate(values, points)

    def share(self, flags: Flags, points: Points) -> Array:
        """Each row of `flags`, interpolated linearly."""
        return self.spaces[0].share(flags, points)

    def maximum(self, values: Array, payoffs: Array, time: float) -> Array:
        """The best of one regime's `values` and `payoffs`."""
        return self.spaces[0].maximum(values, payoffs, time)


def evolve_regimes(space: StateSpace, values: Array, dates: Array, years: float) -> Array:
    """`transition.evolve`, on one regime's space if the price moves alike in all of them."""
    if isinstance(space, Regimes) and len(space.dynamics.distinct_prices) == 1:
        return np.asarray(space.chances(years) @ evolve(space.spaces[0], values, dates, years))
    return evolve(space, values, dates, years)


def without_regimes(space: StateSpace) -> StateSpace:
    """The line or the plane that a space is built on."""
    return space.spaces[0] if isinstance(space, Regimes) else space
