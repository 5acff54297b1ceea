"""The values of a problem that is the same at every date: one LCP for each mode.

Where a mode is its own successor, or the operator has a coupling, that LCP is iterated.
"""

import math
from collections.abc import Sequence

import numpy as np

from fdsolver.engine.formulation.modes import ControlProblem
from fdsolver.engine.iteration.continuation import Settled, continuation
from fdsolver.engine.iteration.fixed_point import fixed_point
from fdsolver.engine.iteration.values import Mesh, ModeValues, with_continuation
from fdsolver.engine.payoffs import Payoffs, best_payoffs
from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.space import LCP, StateSpace
from grids.compiled import Array, Flags

_TODAY = np.zeros(1)
_FINEST = 1e-14  # the tightest tolerance that rounding lets an LCP method meet


def solve_stationary(
    problem: ControlProblem,
    mesh: Mesh,
    work: Work,
    coarser: Sequence[list[ModeValues]] = (),
    settled: Settled | None = None,
) -> list[ModeValues]:
    """Every mode's values. Iterations start from those on the last one or two `coarser` meshes.

    If the continuation is `settled` already, only the first mode is solved.
    """
    found: dict[int, ModeValues] = {}
    for index in reversed(range(len(problem.modes) if settled is None else 1)):
        iteration = _ModeIteration(problem, index, mesh, work, found, settled)
        found[index] = iteration.solve([modes[index] for modes in coarser])
    return list(found.values())[::-1]


def as_settled(modes: list[ModeValues]) -> Settled:
    """Stationary values, as a problem in which time matters needs them."""
    later = [np.stack([each.continuation[0] for each in mode.payoffs], axis=1) for mode in modes]
    return Settled(modes[0].space, [mode.values for mode in modes], later)


class _ModeIteration:
    """The iteration for one mode, given the modes that are `known`."""

    def __init__(
        self,
        problem: ControlProblem,
        index: int,
        mesh: Mesh,
        work: Work,
        known: dict[int, ModeValues],
        settled: Settled | None,
    ) -> None:
        self._problem, self._mesh, self._work, self._known = problem, mesh, work, known
        self._mode = mode = problem.modes[index]
        space = mesh.space
        self._settled = settled
        self._loops = not settled and index in mode.targets
        self._today = np.array([problem.start]) if problem.start else _TODAY
        self._rewards = mode.sample(space.nodes_at(_TODAY), self._today, space.refinement)
        flow = mode.flow(space.nodes)
        self._flow = None if flow is None else np.broadcast_to(flow, space.shape).copy()
        self._stopped: Flags | None = None
        self._lcp_tol = mesh.lcp_tol

    def solve(self, coarser: list[ModeValues]) -> ModeValues:
        """Iterate to the mesh's tolerance."""
        problem, space, dynamics = self._problem, self._mesh.space, self._problem.dynamics
        amplification, error = space.amplification(0.0), 0.0
        if self._loops:
            gain = -math.expm1(-(dynamics.rate - max(dynamics.growth, 0)) * problem.shortest_delay)
            amplification = (1 + amplification) / gain - 1
        else:
            self._set_payoffs(self._payoffs(None))
        start = None
        if coarser and (amplification or not self._work.direct):
            start = _prediction(space, coarser)
            self._stopped = coarser[-1].space.share(coarser[-1].stopped, space.nodes) > 0.75
        if self._loops or amplification:
            self._lcp_tol = max(
                min(self._lcp_tol, self._mesh.tol / 3) / (1 + amplification), _FINEST
            )
            start = self._first_guess() if start is None else start
            floor, tol = problem.floor * space.weight, self._mesh.tol / max(amplification, 1e-3)
            error = amplification * fixed_point(self._update, start, floor, tol)
        else:
            self._solve_lcp(start)
        assert self._stopped is not None
        if self._known:
            error += max(each.error for each in self._known.values())
        state = self._values, self._stopped, self._best, self._by_regime
        return ModeValues(problem, self._mode, space, problem.start, *state, error=error)

    def _first_guess(self) -> Array:
        """With a loop, the option on rewards that are repeated at once for ever."""
        space, mode = self._mesh.space, self._mode
        if self._loops:
            chains = mode.rewards.repeated().sample(
                space.nodes_at(_TODAY), self._today, space.refinement
            )
            self._set_payoffs([Payoffs(*each, mode.link) for each in chains])
        return self._solve_lcp(np.maximum(self._best, 0.0))

    def _update(self, values: Array) -> Array:
        """One pass: solve the LCP against the continuation and the coupling of `values`."""
        if self._loops:
            self._work.reinvestment_iterations += 1
            self._set_payoffs(self._payoffs(values))
        return self._solve_lcp(values)

    def _payoffs(self, own: Array | None) -> list[Payoffs]:
        """The payoffs by regime, if the mode's own values are `own`."""
        if settled := self._settled:
            tables = settled.continuation[0]
            later = [settled.on(self._mesh.space, table, _TODAY) for table in tables]
            return with_continuation(self._rewards, later)
        later = []
        for successor in self._mode.successors:
            known = self._known.get(successor.mode)
            values = own if known is None else known.values
            assert values is not None
            later.append(continuation(self._mesh.space, successor, values[None]))
        return with_continuation(self._rewards, later)

    def _set_payoffs(self, by_regime: list[Payoffs]) -> None:
        """Make these payoffs the obstacle."""
        self._by_regime, self._best = by_regime, best_payoffs(by_regime)[0]

    def _solve_lcp(self, previous: Array | None) -> Array:
        """Solve against the obstacle as it stands; nodes that last stopped start on it."""
        start = None if self._work.direct else previous
        if start is not None and self._stopped is not None:
            start = np.where(self._stopped, self._best, start)
        lcp = LCP(self._flow, self._best, start, self._lcp_tol, self._problem.floor)
        self._values, self._stopped = self._mesh.space.solve_lcp(lcp, previous)
        return self._values


def _prediction(space: StateSpace, coarser: list[ModeValues]) -> Array:
    """The values on `space`, as one coarser mesh, or the trend of two nested ones, foretells."""
    *earlier, last = (each.space.interpolate(each.values, space.nodes) for each in coarser[-2:])
    return last + (last - earlier[0]) / 4 if earlier else last
