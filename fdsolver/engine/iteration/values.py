"""What the value iteration is given, and what it leaves."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fdsolver.engine.formulation.modes import ControlProblem, Mode
from fdsolver.engine.iteration.time_grid import TimeGrid
from fdsolver.engine.payoffs import Payoffs
from fdsolver.engine.spaces.space import Points, StateSpace
from grids.compiled import Array, Flags


class Mesh(NamedTuple):
    """A state space and, for each mode that is stepped back in time, its steps.

    Fixed points may leave a relative error of `tol` in all, and the LCP solves one of `lcp_tol`.
    With `passes`, a time step does not iterate on the space's coupling, but corrects an
    extrapolated guess that many times. The error of that is second order, like the scheme's.
    """

    space: StateSpace
    tol: float
    lcp_tol: float
    times: Sequence[TimeGrid] = ()
    passes: int = 0


class FreeLoops(NamedTuple):
    """The nodes at which waiting is `tied` with a switch there and back, and `payoffs` that are
    lowered at them, from which to find the boundaries."""

    payoffs: list[Payoffs]
    tied: Flags


class ModeValues(NamedTuple):
    """One mode at one `time` on one mesh. Arrays are `[regime, node]`, and lists are by regime.

    If one may act just after `time` too, `values` meet the `best` payoff smoothly and are `pasted`
    to it. Otherwise they are the value of waiting, which the payoffs cross. `stopped` marks the
    nodes at which one acts, and is all False unless that is `allowed`. `error` is the relative
    error that iterations left. `payoffs_on(times)` gives the payoffs on nearby dates, if they move.
    """

    problem: ControlProblem
    mode: Mode
    space: StateSpace
    time: float
    values: Array
    stopped: Flags
    best: Array
    payoffs: list[Payoffs]
    pasted: bool = True
    allowed: bool = True
    error: float = 0.0
    payoffs_on: Callable[[Array], list[Payoffs]] | None = None
    free_loops: FreeLoops | None = None

    def on_nodes(self, points: Points, time: float | None = None) -> Points:
        """`points` as they lie among the nodes, which may have moved by `time`."""
        if not self.space.speed:
            return points
        moved = self.space.speed * ((self.time if time is None else time) - self.space.start)
        return Points(points.prices * np.exp(-moved))

    def payoffs_at(self, points: Points, regime: int, later: float = 0.0) -> Payoffs:
        """The payoffs at any states, now or a little `later`. Only what a mesh computed is
        interpolated."""
        times, space = np.array([self.time + later]), self.space
        found = self.mode.sample(
            Points(points.prices[None], points.seconds), times, space.refinement
        )
        if not self.mode.successors:
            return found[regime]
        own = self.payoffs
        if later and self.payoffs_on and not self.problem.switches:
            own = self.payoffs_on(times)
        at = self.on_nodes(points, self.time if own is self.payoffs else self.time + later)
        continuation = space.interpolate(own[regime].continuation[0], at)
        return found[regime]._replace(continuation=continuation[None])


def with_continuation(rewards: list[Payoffs], continuation: Sequence[Array]) -> list[Payoffs]:
    """`rewards` by regime, joined by each successor's value as `[date, regime, node]`."""
    if not continuation:
        return rewards
    if len(continuation) == len(rewards) == 1:
        return [Payoffs(*rewards[0][:5], continuation[0])]
    if len({len(each) for each in continuation}) > 1:
        continuation = np.broadcast_arrays(*continuation)
    tables = np.ascontiguousarray(np.transpose(continuation, (2, 1, 0, 3)))
    return [Payoffs(*each[:5], table) for each, table in zip(rewards, tables, strict=True)]
