"""What the owner does: modes, and the actions that lead out of them.

With `A` from the dynamics, the value `F` of each mode solves the variational inequality

    min(-∂F/∂t + A F - cash flow,  F - max over actions of [reward + P(delay) F_successor]) = 0

where `P(D)` is the discounted expectation over `D` years. This is known as optimal switching.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdsolver.engine.payoffs import Payoffs
from fdsolver.engine.spaces.space import Points
from fdsolver.models.dynamics import Dynamics
from grids.compiled import Array, Indices

RewardTerms = tuple[Array, Array, Indices, Array]
"""`constant`, `weight`, `row` and `rows`, as in `Payoffs`."""


class Successor(NamedTuple):
    """The `mode` that an action leads to, `delay` years later.

    Its value is averaged over the state then or, with `at_expected_price`, read at the mean state.
    """

    mode: int
    delay: float
    at_expected_price: bool = False


class Action(NamedTuple):
    """Something that the owner may do. With no `successor`, it ends everything."""

    name: str
    successor: Successor | None = None


class Window(NamedTuple):
    """When a mode's actions are allowed: from `earliest` to `last`, or else only on `dates`."""

    earliest: float = 0.0
    last: float | None = None
    dates: Sequence[float] | None = None

    def allows(self, time: float) -> bool:
        """Whether one may act at `time`, which is not after `last`."""
        slack = 1e-11 * max(time, 1)
        if self.dates is None:
            return time >= self.earliest - slack
        return any(abs(date - time) <= slack for date in self.dates)


ALWAYS = Window()


class Rewards(ABC):
    """What a mode's actions pay at once.

    They are `exact` if they need no mesh, and `changing` if they depend on the date. `pace` is then
    the fastest yearly rate at which a cost in them changes, as far as it is known.
    """

    exact = True
    changing = False
    pace = 0.0

    @abstractmethod
    def sample(self, points: Points, times: Array, refinement: int) -> list[RewardTerms]:
        """The rewards in each regime. `points.prices` has a row for each time, or one for all.

        Those that are not `exact` are as accurate as a mesh of this `refinement`.
        """

    def crossings(self) -> list[float] | None:
        """The prices at which the best reward, or 0, changes hands; None if they must be sought."""
        return None

    def repeated(self) -> "Rewards":
        """A first guess at the payoffs if the mode is its own successor."""
        return self


class Mode:
    """A state that the owner controls. It earns `cash_flow(prices[, seconds])` a year."""

    def __init__(
        self,
        actions: Sequence[Action],
        rewards: Rewards,
        window: Window = ALWAYS,
        cash_flow: Callable[..., Array] | None = None,
    ) -> None:
        self.rewards, self.window, self.cash_flow = rewards, window, cash_flow
        self.names = tuple(action.name for action in actions)
        self.successors = sorted({action.successor for action in actions if action.successor})
        self.targets = {successor.mode for successor in self.successors}
        places = {successor: k for k, successor in enumerate(self.successors)}
        self.link = np.array([places[a.successor] if a.successor else -1 for a in actions])

    def sample(self, points: Points, times: Array, refinement: int) -> list[Payoffs]:
        """The payoffs in each regime, as yet without the successors' values."""
        return [
            Payoffs(*each, self.link) for each in self.rewards.sample(points, times, refinement)
        ]

    def flow(self, points: Points) -> Array | None:
        """The cash flow, shaped as `points.prices`; None if the mode has none."""
        return None if self.cash_flow is None else at_points(self.cash_flow, points)


def at_points(function: Callable[..., Array], points: Points) -> Array:
    """A function of flat arrays of one or two prices, at `points`; they shape its last index."""
    prices, seconds = points
    second = () if seconds is None else (np.broadcast_to(seconds, prices.shape).ravel(),)
    found = function(prices.ravel(), *second)
    return found.reshape(*found.shape[:-1], *prices.shape)


@dataclass(frozen=True, eq=False)
class ControlProblem:
    """The `modes` from the date `start` on. The owner is in the first, and none leads back to it
    from a later one.

    Errors of values smaller than `floor` are measured against `floor`. If rewards or dynamics are
    `changing`, they are taken to stop doing so at the `horizon`, and to bend on the dates `breaks`.
    Between the dates `cuts` they change slowly enough for a few steps to follow.
    `settled` is the stationary problem that holds from then on, with every window open. It is None
    where nothing needs it; or where a process never settles, and the horizon ends everything.
    """

    modes: tuple[Mode, ...]
    dynamics: Dynamics
    floor: float
    start: float = 0.0
    changing: bool = False
    horizon: float = 0.0
    breaks: tuple[float, ...] = ()
    cuts: tuple[float, ...] = ()
    settled: "ControlProblem | None" = None

    @property
    def stationary(self) -> bool:
        """Whether the answer is the same at every date from `start` on."""
        window = self.modes[0].window
        return not self.changing and window.last is None and window.earliest <= self.start

    def end(self, mode: Mode) -> float:
        """The date from which a mode's value is stepped back."""
        window = mode.window
        return (
            max(self.horizon, window.earliest, self.start) if window.last is None else window.last
        )

    @property
    def span(self) -> float:
        """The years from `start` over which any value is stepped back."""
        return max(map(self.end, self.modes if self.changing else self.modes[:1])) - self.start

    @property
    def shortest_delay(self) -> float:
        """The least time in which a mode leads back to itself; infinite if none does."""
        delays = (s.delay for k, m in enumerate(self.modes) for s in m.successors if s.mode == k)
        return min(delays, default=math.inf)
