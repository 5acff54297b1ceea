"""Substitutes for an LCP solve within a time step: one linear solve, and then a projection.

Their error shrinks with the step, at the `order` that they declare, and not with a tolerance. The
splitting is that of Ikonen and Toivanen 2004, "Operator splitting methods for American option
pricing", Applied Mathematics Letters 17(7).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdsolver.errors import InputError
from fdsolver.lcp.protocol import Iterate
from grids.compiled import Array

LinearSolver = Callable[[Array], Array]


class Projection(ABC):
    name: ClassVar[str]
    order: ClassVar[float]
    solves: ClassVar[str] = "time steps"
    exact: ClassVar[bool] = False

    @abstractmethod
    def project(
        self, solve: LinearSolver, rhs: Array, obstacle: Array, length: float, multiplier: Array
    ) -> Array:
        """The values after an implicit stage of that `length`; `multiplier` lasts between steps.

        `solve(b)` is `A⁻¹ b`.
        """

    def solve(self, *_: object) -> Iterate:
        raise InputError(
            f'Method "{self.name}" solves no LCP: it stands in for one within a time step. Use it '
            "with steps, on a problem in which time matters."
        )


@dataclass(frozen=True)
class Clipping(Projection):
    """`x = max(A⁻¹ b, g)`, which prices a Bermudan right in place of an American one."""

    name: ClassVar[str] = "clipping"
    order: ClassVar[float] = 1

    def project(
        self, solve: LinearSolver, rhs: Array, obstacle: Array, length: float, multiplier: Array
    ) -> Array:
        return np.maximum(solve(rhs), obstacle)


@dataclass(frozen=True)
class Splitting(Projection):
    """Ikonen and Toivanen's splitting, which carries `λ = A x - b` from one step to the next.

    `y = A⁻¹ (b + λ)`, and then `x = max(y - h λ, g)` and `λ ← λ + (x - y) / h`.
    """

    name: ClassVar[str] = "splitting"
    order: ClassVar[float] = 1  # at least: about 1.3 on an American put

    def project(
        self, solve: LinearSolver, rhs: Array, obstacle: Array, length: float, multiplier: Array
    ) -> Array:
        free = solve(rhs + multiplier) - length * multiplier
        values = np.maximum(free, obstacle)
        multiplier[:] = (values - free) / length
        return values
