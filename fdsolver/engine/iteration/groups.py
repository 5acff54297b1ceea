"""Modes that lead to one another, and so are solved together.

Their values are stacked as rows `[mode × regime, node]`. A switch from one to another that takes
no time is a link, which the LCP solve holds exactly. All else is in the obstacle or the sources.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fdsolver.engine.formulation.modes import ControlProblem, Mode, Successor, at_points
from fdsolver.engine.iteration.values import FreeLoops
from fdsolver.engine.payoffs import NEVER, Payoffs
from fdsolver.engine.spaces.coupled import Coupled, for_modes, local_space
from fdsolver.engine.spaces.space import SMOOTH, Points, StateSpace
from fdsolver.lcp.switching import Links
from fdsolver.models.functions import StateFunction
from grids.compiled import Array

_TIE = 1e-12  # of a reward
_SLOWEST = 0.05  # a yearly rate, which turns a loss into an amount of the size of the values


class Group:
    """The modes with these `indices`, on a mesh's space `base`. `space` is that of their stack."""

    def __init__(self, problem: ControlProblem, indices: Sequence[int], base: StateSpace) -> None:
        self.problem, self.indices, self.base, self.space = problem, indices, base, base
        self.modes = [problem.modes[index] for index in indices]
        self._regimes = len(problem.dynamics.prices)
        self._links: list[tuple[int, int, int]] = []
        self._outer: list[tuple[int, int, float]] = []
        self._may_tie = False  # whether a loop of links might cost nothing
        if problem.switches:
            self._couple()

    def _couple(self) -> None:
        """Find the links, as (mode, action, target), and the transitions."""
        place = {index: k for k, index in enumerate(self.indices)}
        inner, leaving = np.zeros((len(place), len(place))), np.zeros(len(place))
        for k, mode in enumerate(self.modes):
            for action, link in enumerate(mode.link.tolist()):
                # A switch from a mode to itself that takes no time can gain nothing.
                if link >= 0 and self.is_link(to := mode.successors[link]) and place[to.mode] != k:
                    self._links.append((k, action, place[to.mode]))
            for target, rate in mode.transitions.items():
                leaving[k] += rate
                if target in place:
                    inner[k, place[target]] = rate
                else:
                    self._outer.append((k, target, rate))
        if len(place) > 1 or leaving.any():
            self.space = for_modes(self.base, inner, leaving)

    def rows(self, k: int) -> slice:
        """Those of the group's `k`-th mode."""
        return slice(k * self._regimes, (k + 1) * self._regimes)

    def is_link(self, successor: Successor) -> bool:
        """Whether it is reached at once, and is in the group."""
        return not successor.delay and successor.mode in self.indices

    @property
    def unknown(self) -> Array:
        """A continuation that keeps a link out of the obstacle, as `[date, regime, node]`."""
        return np.full((1, *self.base.shape), NEVER)

    def links(self, payoffs: Sequence[list[Payoffs]]) -> Links | None:
        """From each mode's payoffs by regime. The rewards are `[date, link, regime, node]`."""
        if not self._links:
            return None
        rows = [each.reward(action) for k, action, _ in self._links for each in payoffs[k]]
        rewards = np.empty((max(map(len, rows)), len(rows), rows[0].shape[1]))
        for k, row in enumerate(rows):
            rewards[:, k] = row
        sources, _, targets = np.array(self._links).T.copy()
        most = rewards.max(axis=(0, 2)).reshape(sources.size, -1).max(axis=1)
        free = most >= 0
        self._may_tie = bool(
            most.max() > 0 or {*sources[free].tolist()} & {*targets[free].tolist()}
        )
        return Links(
            sources, targets, rewards.reshape(len(rewards), sources.size, self._regimes, -1)
        )

    def table(
        self, functions: Callable[[Mode], Sequence[StateFunction] | None], times: Array
    ) -> Array | None:
        """Each mode's `functions` by regime as `[date, row, node]`, or None if none has any."""
        space, found = self.base, {}
        for k, mode in enumerate(self.modes):
            for regime, function in enumerate(functions(mode) or ()):
                values = at_points(function, space.nodes_at(times), times)
                if space.roughness is not SMOOTH and not function.linear:
                    values = local_space(space).averaged(values, partial(_flat, function, times))
                found[k * self._regimes + regime] = values
        if not found:
            return None
        table = np.zeros((max(map(len, found.values())), *self.space.shape))
        for row, values in found.items():
            table[:, row] = values
        return table

    def inflow(self, values_of: Callable[[int], Array]) -> Array | None:
        """What transitions to other groups bring in a year, as `[date, row, node]`."""
        total = None
        for k, target, rate in self._outer:
            values = values_of(target)
            total = np.zeros((len(values), *self.space.shape)) if total is None else total
            total[:, self.rows(k)] += rate * values
        return total

    def free_loops(self, k: int, values: Array, payoffs: list[Payoffs]) -> FreeLoops | None:
        """The `k`-th mode's payoffs, lowered wherever a link would lead straight back at no cost.

        Waiting ties with such a loop, so no premium shows where the boundary lies. What the target
        loses by waiting falls to 0 there, and stands in for it. None if there is no such loop.
        """
        space, mode = self.space, self.modes[k]
        if not (self._may_tie and isinstance(space, Coupled)) or space.policy is None:
            return None
        found, rate = None, max(abs(self.problem.dynamics.rate), _SLOWEST)
        routes = [space.routes(regime) for regime in range(self._regimes)]
        for _, action, target in (link for link in self._links if link[0] == k):
            for regime, (resting, paid) in enumerate(routes):
                other, reward = target * self._regimes + regime, payoffs[regime].reward(action)[0]
                tied = (resting[target] == k) & (reward + paid[target] >= -_TIE * np.abs(reward))
                if tied.any():
                    if found is None:
                        copies = [p._replace(continuation=p.continuation.copy()) for p in payoffs]
                        found = FreeLoops(copies, np.zeros(self.base.shape, dtype=np.bool_))
                    drop = tied * np.maximum(space.losses(other, values[other]), 0) / rate
                    found.payoffs[regime].continuation[0, mode.link[action]] = values[other] - drop
                    found.tied[regime] |= tied
        return found


def _flat(function: StateFunction, times: Array, points: Points) -> Array:
    """The function at one row of `points`, as `[date, point]`."""
    return at_points(function, Points(points.prices[None], points.seconds), times)
