"""One factor: three-point differences on a line of prices.

The differences themselves are `grids.bellman`.
"""

import math
from functools import cached_property

import numpy as np

from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.space import LCP, Points, StateSpace
from fdsolver.engine.spaces.transition import steps_for, transition
from fdsolver.lcp.methods import run
from fdsolver.models import GBM
from fdsolver.models.dynamics import Dynamics
from grids import Tridiagonal, Upwind, bellman
from grids.compiled import Array, Flags, kernel
from grids.curve_maker import CurveMaker
from grids.gaussian import normal_mean

# The least variance, over drift × cell². A ripple then loses four e-folds for each of the price.
_DAMPING = 2.0


class Line(StateSpace):
    """Nodes at the coordinates `x`, in panels of `cells` equal cells, or any nodes if that is 0.

    With a `speed`, the nodes move with the drift of a GBM. They then see no drift, so nothing is
    smeared however small the volatility. `leaving` is the rate at which the regime ends. The
    values may be rough at the nodes with the coordinates `kinks`.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        x: Array,
        work: Work,
        cells: int = 0,
        refinement: int = 1,
        start: float = 0.0,
        speed: float = 0.0,
        leaving: float = 0.0,
        kinks: Array | None = None,
    ) -> None:
        self.dynamics, self.x, self.work, self.cells = dynamics, x, work, cells
        self.refinement, self.start, self.speed, self.leaving = refinement, start, speed, leaving
        self.nodes = Points(dynamics.axis.price(x))
        self._kinks = kinks
        # Exact discounting keeps row sums positive at a negative rate, and suits moving nodes.
        # Otherwise it would spoil a value that has stopped changing.
        self.exact_rate = dynamics.rate if dynamics.rate < 0 or speed else 0.0
        self._stationary: tuple[Tridiagonal, Array] | None = None
        self._step: tuple[float, Tridiagonal] | None = None

    @cached_property
    def _curves(self) -> CurveMaker:
        """What interpolates between the nodes."""
        return CurveMaker(self.dynamics.axis, self.x, self.nodes.prices, self.cells, self._kinks)

    def release(self) -> None:
        """Free the matrices."""
        self._stationary = self._step = None

    def _discretise(
        self, time: float, rate: float, cash_flow: Array | None, upwind: Upwind
    ) -> tuple[Tridiagonal, Array]:
        """`rate` less the generator, as a matrix; and the cash flow as its right-hand side."""
        prices = self.nodes.prices
        drift, volatility = self.dynamics.prices[0].coefficients(prices, time)
        if self.speed:
            drift = np.zeros(drift.size)
        return self._matrix(drift, volatility, rate, cash_flow, upwind)

    def _matrix(
        self, drift: Array, volatility: Array, rate: float, cash_flow: Array | None, upwind: Upwind
    ) -> tuple[Tridiagonal, Array]:
        """`_discretise`, with these coefficients."""
        prices = self.nodes.prices
        matrix, rhs = bellman(prices, drift, volatility, rate, cash_flow, upwind)
        growth = drift[-1] / prices[-1] if self.leaving and self.dynamics.axis.unit is None else 0
        if 0 < growth < rate:  # at the top, what other regimes bring grows with the price
            matrix.row_sum[-1] -= growth
        return matrix, rhs

    def step_matrix(self, time: float) -> Tridiagonal:
        """`A` for a time step: an M-matrix that does not depend on the step's length."""
        time = time if self.dynamics.time_dependent else 0.0
        if self._step is None or self._step[0] != time:
            rate = self.dynamics.rate + self.leaving - self.exact_rate
            self._step = time, self._discretise(time, rate, None, Upwind.PLAIN)[0]
        return self._step[1]

    def stationary_system(self, cash_flow: Array | None) -> tuple[Tridiagonal, Array]:
        """`A` and the right-hand side of a stationary problem, second order at any volatility."""
        if self._stationary is None:
            plain = isinstance(self.dynamics.prices[0], GBM) and not self.leaving
            upwind = Upwind.FITTED if plain and cash_flow is None else Upwind.MIDPOINT
            rate = self.dynamics.rate + self.leaving
            self._stationary = self._discretise(0.0, rate, cash_flow, upwind)
        return self._stationary

    def apply(self, values: Array, time: float) -> Array:
        """`A values`."""
        return np.atleast_2d(self.step_matrix(time) @ values[0])

    def solve_lcp(
        self, lcp: LCP, previous: Array | None, inflow: Array | None = None
    ) -> tuple[Array, Flags]:
        """Solve the tridiagonal LCP by the chosen method."""
        if lcp.shift:
            assert lcp.source is not None
            lower, upper, row_sum = self.step_matrix(lcp.time)
            matrix = Tridiagonal(lower, upper, row_sum + lcp.shift)
            rhs = lcp.source[0] if inflow is None else lcp.source[0] + inflow
        else:
            if lcp.source is not None:  # the system holds it
                self._stationary = None
            matrix, rhs = self.stationary_system(None if lcp.source is None else lcp.source[0])
            if inflow is not None:
                # Where a row is imposed between two nodes, so is what flows in.
                rate = self.dynamics.rate + self.leaving
                between = self._discretise(0.0, rate, inflow, Upwind.MIDPOINT)[1]
                between[[0, -1]] = inflow[[0, -1]]
                rhs = rhs + between
        start = None if lcp.start is None else lcp.start[0]
        result = run(
            self.work.solver(False), matrix, rhs, lcp.obstacle[0], start, lcp.tol, lcp.floor
        )
        self.work.record(result)
        return result.values[None], result.stopped[None]

    def operator(self, time: float) -> Tridiagonal:
        """`A` by central differences throughout. It serves expectations, and no LCP."""
        process, prices = self.dynamics.prices[0], self.nodes.prices
        drift, volatility = process.coefficients(prices, time)
        if self.speed:
            drift = np.zeros(drift.size)
        elif self.dynamics.axis.unit is None and not isinstance(process, GBM):
            # Far out, ripples would run against a strong drift and carry huge values inward.
            least = np.gradient(self.x) * np.sqrt(_DAMPING * np.abs(drift) * prices)
            volatility = np.maximum(np.abs(volatility), least)
        return self._matrix(drift, volatility, self.dynamics.rate, None, Upwind.NEVER)[0]

    def expectation(self, values: Array, years: float) -> Array:
        """By quadrature if the price has a normal law, and otherwise by running the operator.

        The operator would smear a price that drifts with little volatility.
        """
        law = self.dynamics.prices[0].law(years)
        if law is None:
            return transition(self, self.operator(0.0), years, steps_for(self, years))(values, None)
        unit = self.dynamics.axis.unit or 1.0
        means = law.decay * self.x + (law.shift / unit - self.speed * years)
        deviation, result = law.deviation / unit, np.empty(values.shape)
        rows = result.reshape(-1, self.x.size)
        for k, row in enumerate(values.reshape(rows.shape)):
            rows[k] = normal_mean(self._curves.smoothed_by(row, deviation), deviation, means)
        result *= math.exp(-self.dynamics.rate * years)
        return result

    def interpolate(self, values: Array, points: Points) -> Array:
        """Each row at `points`. Beyond the ends it is linear in the price."""
        x = self.dynamics.axis.coordinate(points.prices)
        return np.array([self._curves.through(row)(x) for row in values]).reshape(
            len(values), x.size
        )

    def share(self, flags: Flags, points: Points) -> Array:
        """Each row of `flags`, interpolated linearly."""
        return np.array([np.interp(points.prices, self.nodes.prices, row) for row in flags])

    def maximum(self, values: Array, payoffs: Array, time: float) -> Array:
        """The best of `values` and `payoffs`, with a correction at each kink."""
        return _corrected_maximum(self.nodes.prices, payoffs, values)


@kernel
def _corrected_maximum(prices: Array, payoffs: Array, waiting: Array) -> Array:
    """The best of `waiting` and the rows of `payoffs`.

    Joining the nodes by lines cuts the corner of a kink that lies a fraction `θ` into its cell, and
    adds a mass of `jump h² θ (1 - θ) / 2`. Topping that up to what it is at mid-cell leaves an
    error that is smooth in `h`. (Taking it out would dip below the payoff, and be clipped.)
    """
    n = waiting.size
    values, choice = waiting.copy(), np.empty(n, dtype=np.int64)
    for i in range(n):
        choice[i] = -1
        for j in range(payoffs.shape[0]):
            if payoffs[j, i] > values[i]:
                values[i], choice[i] = payoffs[j, i], j
    for i in range(1, n - 2):
        if choice[i] == choice[i + 1]:
            continue
        old = waiting if choice[i] < 0 else payoffs[choice[i]]
        new = waiting if choice[i + 1] < 0 else payoffs[choice[i + 1]]
        behind, ahead = old[i] - new[i], new[i + 1] - old[i + 1]
        if not behind + ahead > 0:
            continue
        share, width = behind / (behind + ahead), prices[i + 1] - prices[i]
        mass = (behind + ahead) * width * (share - 0.5) ** 2 / 2
        values[i] += 2 * (1 - share) * mass / (prices[i + 1] - prices[i - 1])
        values[i + 1] += 2 * share * mass / (prices[i + 2] - prices[i])
    return values
