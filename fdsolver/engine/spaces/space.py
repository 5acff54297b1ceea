"""What the value iteration needs of a state space."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from fdsolver.engine.settings import Work
from fdsolver.models.dynamics import Dynamics
from grids.compiled import Array, Flags


class Points(NamedTuple):
    """States, as their `prices` and, with two factors, their levels of the second."""

    prices: Array
    seconds: Array | None = None

    def take(self, chosen: Flags | slice) -> "Points":
        """The `chosen` ones."""
        return Points(self.prices[chosen], None if self.seconds is None else self.seconds[chosen])


class LCP(NamedTuple):
    """`min((A + shift) F - source, F - obstacle) = 0`, with `A` as it is at `time`.

    `shift` comes from a time step, and is 0 in a stationary problem. An iterative method begins at
    `start` and may leave a relative error of `tol`; values below `floor` count as `floor`.
    """

    source: Array | None
    obstacle: Array
    start: Array | None
    tol: float
    floor: float
    shift: float = 0.0
    time: float = 0.0


class StateSpace(ABC):
    """A mesh of states, and on it the operator `A = r - L`, where `L` is their generator.

    Arrays of values are indexed `[regime, node]`. `A` is an M-matrix that links neighbouring nodes,
    plus perhaps a coupling that an LCP solve takes from a previous iterate.

    `refinement` is how many times finer the mesh is than the coarsest of its family. The prices of
    the `nodes` grow at the rate `speed` from the date `start`. Values are at most about a constant
    times `weight`. `exact_rate` is a discount rate that `A` leaves to the time scheme. `work`
    holds the LCP method.
    """

    dynamics: Dynamics
    nodes: Points
    work: Work
    refinement: int
    weight: Array | float = 1.0
    start = speed = exact_rate = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        """That of an array of values."""
        return len(self.dynamics.prices), self.nodes.prices.size

    def nodes_at(self, times: Array) -> Points:
        """The nodes, with one row of prices for each of `times`, or one for all."""
        prices, seconds = self.nodes
        if self.speed:
            return Points(np.exp(self.speed * (times - self.start))[:, None] * prices, seconds)
        return Points(prices[None], seconds)

    @abstractmethod
    def apply(self, values: Array, time: float) -> Array:
        """`A values`."""

    @abstractmethod
    def solve_lcp(
        self, lcp: LCP, previous: Array | None, inflow: Array | None = None
    ) -> tuple[Array, Flags]:
        """The values and the stopping nodes, with any coupling evaluated at `previous`.

        `inflow` is a further source: what switches to other regimes bring.
        """

    def amplification(self, shift: float) -> float:
        """The error that the coupling leaves in `solve_lcp`, over its change from `previous`."""
        return 0.0

    @abstractmethod
    def operator(self, time: float) -> Any:
        """The whole of `A` to second order, monotone or not, as it acts on `values / weight`."""

    @abstractmethod
    def expectation(self, values: Array, years: float) -> Array:
        """`e^{-r years} E[values(X_years)]` from each node, for each `[regime, node]` table.

        It is for dynamics that do not depend on the date; `transition.evolve` serves the others.
        """

    @abstractmethod
    def interpolate(self, values: Array, points: Points) -> Array:
        """Each row of `values` at `points`, to high order."""

    @abstractmethod
    def share(self, flags: Flags, points: Points) -> Array:
        """For each row of `flags`: 1 among nodes that are set, 0 among the others, or between."""

    @abstractmethod
    def maximum(self, values: Array, payoffs: Array, time: float) -> Array:
        """The best of one regime's `values` and the rows of `payoffs`, as on a decision date.

        Kinks between nodes are smoothed, so that the error stays regular as the mesh is refined.
        """

    def release(self) -> None:  # noqa: B027
        """Free the matrices and their factors. They are built again if they are needed."""
