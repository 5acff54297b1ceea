"""Take time steps with any scheme and any LCP method. `kernels.advance` is the fused default."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.engine.task import Work
from fdsolver.errors import ConvergenceError, InputError
from fdsolver.lcp.methods import run
from fdsolver.lcp.projections import Projection
from fdsolver.schemes import BDF2
from grids import Tridiagonal
from grids.compiled import Array, Flags


class Moment(NamedTuple):
    """The equation's terms at one time."""

    matrix: Tridiagonal
    flow: Array
    obstacle: Array


class Stepper:
    """A `schemes.Step`, used again for each step of a march.

    With an `exact_rate`, which the matrix leaves out, all that a scheme sees is discounted to the
    end of the step.
    """

    def __init__(self, work: Work, tol: float, floor: float, exact_rate: float, stopped: Flags):
        self._work, self._tol, self._floor, self._rate = work, tol, floor, exact_rate
        self._scheme, self._stopped = work.scheme or BDF2(), stopped
        self._multipliers: dict[float, Array] = {}
        self.count = 0

    def advance(self, state: Array, length: float, last: float, old: Moment, new: Moment) -> None:
        """Update `state`, which holds the values and those a step before."""
        if not last:
            self.count, self._multipliers = 0, {}
        self._old, self._new, self._discount = old, new, math.exp(-self._rate * length)
        self.length, self.last_length = length, last
        self.values = self._discount * state[0]
        self.before = math.exp(-self._rate * (length + last)) * state[1]
        values = self._scheme.advance(self)
        if np.shape(values) != self.values.shape:
            raise InputError(f'Scheme "{self._scheme.name}" must return one value for each node.')
        if not math.isfinite(np.sum(values)):
            raise ConvergenceError(f'Scheme "{self._scheme.name}" gave values that are not finite.')
        state[1], state[0] = state[0], values
        self.count += 1

    def slope(self) -> Array:
        return np.asarray(self._discount * self._old.flow - self._old.matrix @ self.values)

    def implicit(self, length: float, base: Array, at: float = 1.0) -> Array:
        if not length > 0:
            raise InputError(f'Scheme "{self._scheme.name}": a stage needs a length above 0.')
        matrix, flow, obstacle = self._new if at == 1 else self._between(at)
        matrix = Tridiagonal(matrix.lower, matrix.upper, matrix.row_sum + 1 / length)
        rhs, method = flow + base / length, self._work.method
        if isinstance(method, Projection):
            if at not in self._multipliers:
                self._multipliers[at] = np.zeros(rhs.size)
            values = method.project(matrix, rhs, obstacle, length, self._multipliers[at])
            self._stopped[:] = values <= obstacle
            self._work.add(1, 1, math.inf)
            return values
        guess = self.values
        if self.count:
            guess = guess + (guess - self.before) * (at * self.length / self.last_length)
        result = run(method, matrix, rhs, obstacle, guess, self._tol, self._floor)
        self._work.record(result)
        self._stopped[:] = result.stopped
        return result.values

    def _between(self, at: float) -> Moment:
        def mixed(old: Array, new: Array, weight: float = 1.0) -> Array:
            return weight * (new if old is new else old + at * (new - old))

        old, new, weight = self._old, self._new, self._discount ** (1 - at)
        return Moment(
            new.matrix if old.matrix is new.matrix else Tridiagonal(*map(mixed, old[0], new[0])),
            mixed(old.flow, new.flow, weight),
            mixed(old.obstacle, new.obstacle, weight),
        )
