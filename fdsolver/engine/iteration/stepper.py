"""One time step with any scheme and any LCP method, on any state space."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.engine.iteration.fixed_point import fixed_point
from fdsolver.engine.iteration.values import Mesh
from fdsolver.engine.payoffs import NEVER
from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.space import LCP, StateSpace
from fdsolver.errors import ConvergenceError, InputError
from fdsolver.lcp.projections import Projection
from fdsolver.lcp.switching import Links
from fdsolver.schemes import BDF2
from grids.compiled import Array

INSIDE = 1e-7  # of a step: a process may jump on the very date at which the step ends


class Terms(NamedTuple):
    """The equation's terms on several dates, which are their first index; one may serve all."""

    flow: Array
    obstacle: Array
    links: Links | None = None

    def on(self, k: int) -> tuple[Array, Array, Links | None]:
        """Those on the `k`-th date."""
        flow, obstacle, links = self
        links = links and links._replace(rewards=links.rewards[k % len(links.rewards)])
        return flow[k % len(flow)], obstacle[k % len(obstacle)], links


class Moment(NamedTuple):
    """The equation's terms at one `time`, as `[row, node]`."""

    time: float
    flow: Array
    obstacle: Array
    links: Links | None


class Stepper:
    """A `schemes.Step`, used again for each of `steps` in time.

    `state` holds the values as they stand, and `earlier` those of `last` years before, or 0 after
    anything abrupt. A scheme sees flat arrays, row after row. Where the space has an `exact_rate`,
    all that a scheme sees is discounted to the end of the step. `error` sums what iterations leave.
    """

    def __init__(
        self, mesh: Mesh, space: StateSpace, work: Work, floor: float, steps: int, state: Array
    ) -> None:
        self.space, self.work, self.floor = space, work, floor
        self.state, self.earlier, self.last = state, np.zeros(state.shape), 0.0
        self._tol, self._lcp_tol = mesh.tol / steps, mesh.lcp_tol / steps
        self._passes = mesh.passes
        self._scheme = work.scheme or BDF2()
        self._multipliers: dict[float, Array] = {}
        self.stopped = np.zeros(state.shape, dtype=np.bool_)
        self.count, self.error = 0, 0.0

    def restart(self) -> None:
        """Forget the last step."""
        self.last = 0.0

    def advance(self, old: Moment, new: Moment) -> None:
        """Move the `state` from `old` to `new`."""
        values, before, last = self.state, self.earlier, self.last
        if not last:
            self.count, self._multipliers = 0, {}
        self.length, self.last_length, rate = old.time - new.time, last, self.space.exact_rate
        self._old, self._new, self._discount = old, new, math.exp(-rate * self.length)
        self.values = self._discount * values.ravel()
        self.before = math.exp(-rate * (self.length + last)) * before.ravel()
        result = self._scheme.advance(self)
        if np.shape(result) != self.values.shape:
            raise InputError(f'Scheme "{self._scheme.name}" must return one value for each node.')
        if not math.isfinite(np.sum(result)):
            raise ConvergenceError(f'Scheme "{self._scheme.name}" gave values that are not finite.')
        self.count += 1
        self.state = np.array(result, dtype=np.float64).reshape(values.shape)
        self.earlier, self.last = values, self.length

    def slope(self) -> Array:
        """`flow - A values`, at the start of the step."""
        time, values = self._old.time - INSIDE * self.length, self.values.reshape(self.space.shape)
        return np.ravel(self._discount * self._old.flow - self.space.apply(values, time))

    def implicit(self, length: float, base: Array, at: float = 1.0) -> Array:
        """Solve `min((F - base) / length + A F - flow, F - G) = 0`, a share `at` into the step."""
        if not length > 0:
            raise InputError(f'Scheme "{self._scheme.name}": a stage needs a length above 0.')
        _, flow, obstacle, links = self._new if at == 1 else self._between(at)
        time = self._old.time - min(at, 1 - INSIDE) * self.length
        guess = self.values
        if self.count:
            guess = guess + (guess - self.before) * (at * self.length / self.last_length)
        shape, method = self.space.shape, self.work.method
        source, start = flow + np.reshape(base, shape) / length, guess.reshape(shape)
        lcp = LCP(source, obstacle, start, self._lcp_tol, self.floor, 1 / length, time, links)
        if not isinstance(method, Projection):
            return self._solve(lcp).ravel()
        if links is not None:
            raise InputError(
                f'method "{method.name}" solves no LCP, and switches that lead back and forth at '
                'once need one. Use "elimination" or "psor".'
            )
        unbound = lcp._replace(obstacle=np.full(shape, NEVER))
        multiplier = self._multipliers.setdefault(at, np.zeros(shape))
        values = method.project(
            lambda rhs: self._solve(unbound._replace(source=rhs)),
            source,
            obstacle,
            length,
            multiplier,
        )
        self.stopped, self.work.residual = values <= obstacle, math.inf
        return values.ravel()

    def _solve(self, lcp: LCP) -> Array:
        """Solve an LCP, iterating on the space's coupling if it has one."""
        assert lcp.start is not None
        space, values = self.space, lcp.start

        def update(previous: Array) -> Array:
            nonlocal values
            start = None
            if not (self.work.direct or lcp.links):
                start = np.where(self.stopped, lcp.obstacle, previous)
            values, self.stopped = space.solve_lcp(lcp._replace(start=start), previous)
            return values

        self.stopped = self.stopped & (lcp.obstacle[:, :1] > NEVER / 1e50)  # it may be discounted
        if not self._passes and (amplification := space.amplification(lcp.shift)):
            floor, tol = self.floor * space.weight, self._tol / amplification
            self.error += amplification * fixed_point(update, lcp.start, floor, tol)
        else:
            for _ in range(max(self._passes, 1)):
                update(values)
        return values

    def _between(self, at: float) -> Moment:
        """The terms a share `at` into the step."""
        old, new, weight = self._old, self._new, self._discount ** (1 - at)

        def between(a: Array, b: Array) -> Array:
            return np.asarray(weight * (a + at * (b - a)))

        links = None
        if old.links and new.links:
            links = new.links._replace(rewards=between(old.links.rewards, new.links.rewards))
        flow, obstacle = between(old.flow, new.flow), between(old.obstacle, new.obstacle)
        return Moment(old.time - at * self.length, flow, obstacle, links)
