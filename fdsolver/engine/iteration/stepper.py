"""One time step with any scheme and any LCP method, on any state space."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.engine.iteration.fixed_point import fixed_point
from fdsolver.engine.iteration.values import Mesh
from fdsolver.engine.payoffs import NEVER
from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.space import LCP
from fdsolver.errors import ConvergenceError, InputError
from fdsolver.lcp.projections import Projection
from fdsolver.schemes import BDF2
from grids.compiled import Array

INSIDE = 1e-7  # of a step: a process may jump on the very date at which the step ends


class Moment(NamedTuple):
    """The equation's terms at one `time`, as `[regime, node]`."""

    time: float
    flow: Array
    obstacle: Array


class Stepper:
    """A `schemes.Step`, used again for each of a mode's `steps` in time.

    A scheme sees flat arrays, regime after regime. Where the space has an `exact_rate`, all that a
    scheme sees is discounted to the end of the step. `error` sums what iterations leave.
    """

    def __init__(self, mesh: Mesh, work: Work, floor: float, steps: int) -> None:
        self._space, self._work, self._floor = mesh.space, work, floor
        self._tol, self._lcp_tol = mesh.tol / steps, mesh.lcp_tol / steps
        self._passes = mesh.passes
        self._scheme = work.scheme or BDF2()
        self._multipliers: dict[float, Array] = {}
        self.stopped = np.zeros(mesh.space.shape, dtype=np.bool_)
        self.count, self.error = 0, 0.0

    def advance(self, values: Array, before: Array, last: float, old: Moment, new: Moment) -> Array:
        """The values at `new`, from those at `old` and those `last` years later (0 if none)."""
        if not last:
            self.count, self._multipliers = 0, {}
        self.length, self.last_length, rate = old.time - new.time, last, self._space.exact_rate
        self._old, self._new, self._discount = old, new, math.exp(-rate * self.length)
        self.values = self._discount * values.ravel()
        self.before = math.exp(-rate * (self.length + last)) * before.ravel()
        result = self._scheme.advance(self)
        if np.shape(result) != self.values.shape:
            raise InputError(f'Scheme "{self._scheme.name}" must return one value for each node.')
        if not math.isfinite(np.sum(result)):
            raise ConvergenceError(f'Scheme "{self._scheme.name}" gave values that are not finite.')
        self.count += 1
        return np.array(result, dtype=np.float64).reshape(values.shape)

    def slope(self) -> Array:
        """`flow - A values`, at the start of the step."""
        time, values = self._old.time - INSIDE * self.length, self.values.reshape(self._space.shape)
        return np.ravel(self._discount * self._old.flow - self._space.apply(values, time))

    def implicit(self, length: float, base: Array, at: float = 1.0) -> Array:
        """Solve `min((F - base) / length + A F - flow, F - G) = 0`, a share `at` into the step."""
        if not length > 0:
            raise InputError(f'Scheme "{self._scheme.name}": a stage needs a length above 0.')
        _, flow, obstacle = self._new if at == 1 else self._between(at)
        time = self._old.time - min(at, 1 - INSIDE) * self.length
        guess = self.values
        if self.count:
            guess = guess + (guess - self.before) * (at * self.length / self.last_length)
        shape, method = self._space.shape, self._work.method
        source, start = flow + np.reshape(base, shape) / length, guess.reshape(shape)
        lcp = LCP(source, obstacle, start, self._lcp_tol, self._floor, 1 / length, time)
        if not isinstance(method, Projection):
            return self._solve(lcp).ravel()
        unbound = lcp._replace(obstacle=np.full(shape, NEVER))
        multiplier = self._multipliers.setdefault(at, np.zeros(shape))
        values = method.project(
            lambda rhs: self._solve(unbound._replace(source=rhs)),
            source,
            obstacle,
            length,
            multiplier,
        )
        self.stopped, self._work.residual = values <= obstacle, math.inf
        return values.ravel()

    def _solve(self, lcp: LCP) -> Array:
        """Solve an LCP, iterating on the space's coupling if it has one."""
        assert lcp.start is not None
        space, values = self._space, lcp.start

        def update(previous: Array) -> Array:
            nonlocal values
            start = None if self._work.direct else np.where(self.stopped, lcp.obstacle, previous)
            values, self.stopped = space.solve_lcp(lcp._replace(start=start), previous)
            return values

        if lcp.obstacle.flat[0] < NEVER / 1e50:  # discounting may have scaled it
            self.stopped = np.zeros(space.shape, dtype=np.bool_)
        if not self._passes and (amplification := space.amplification(lcp.shift)):
            floor, tol = self._floor * space.weight, self._tol / amplification
            self.error += amplification * fixed_point(update, lcp.start, floor, tol)
        else:
            for _ in range(max(self._passes, 1)):
                update(values)
        return values

    def _between(self, at: float) -> Moment:
        """The terms a share `at` into the step."""
        old, new, weight = self._old, self._new, self._discount ** (1 - at)
        flow, obstacle = (
            weight * (a + at * (b - a)) for a, b in zip(old[1:], new[1:], strict=True)
        )
        return Moment(old.time - at * self.length, flow, obstacle)
