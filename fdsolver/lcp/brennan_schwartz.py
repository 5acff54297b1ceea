"""Brennan and Schwartz's method."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fdsolver.errors import InputError
from fdsolver.lcp.protocol import Iterate
from fdsolver.lcp.residual import check
from grids import Tridiagonal
from grids.compiled import EPSILON, Array, kernel


@dataclass(frozen=True)
class BrennanSchwartz:
    """Eliminate from the waiting end, and project while substituting back from the stopping end.

    That is exact only if the stopping nodes are one interval that reaches an end of the mesh. Both
    ends are tried, and any other problem is refused.
    """

    name: ClassVar[str] = "brennan-schwartz"
    solves: ClassVar[str] = "one-sided"
    exact: ClassVar[bool] = True

    def solve(
        self,
        matrix: Tridiagonal,
        rhs: Array,
        obstacle: Array,
        start: Array | None,
        tol: float,
        floor: float,
    ) -> Iterate:
        likely, stopped = bool(obstacle[-1] >= obstacle[0]), np.empty(rhs.size, dtype=np.bool_)
        for attempt, top in enumerate((likely, not likely), 1):
            values = project_back(*matrix, rhs, obstacle, top)
            if check(*matrix, rhs, obstacle, values, floor, stopped) <= 1000 * EPSILON:
                return Iterate(values, attempt)
        raise InputError(
            f'Method "{self.name}" fails here: it needs one stopping interval that reaches an end '
            'of the mesh, and this problem has several, or one with two ends. Use "elimination".'
        )


@kernel
def project_back(
    lower: Array, upper: Array, row_sum: Array, rhs: Array, obstacle: Array, top: bool
) -> Array:
    """The method for an interval at the `top`, or else at the bottom."""
    n = rhs.size
    behind, ahead = (lower, upper) if top else (upper, lower)
    onward, values = np.empty(n), np.empty(n)
    s = b = 0.0
    for k in range(n):
        i = k if top else n - 1 - k
        s, b = row_sum[i] + behind[i] * s, rhs[i] + behind[i] * b
        pivot = 1 / (s + ahead[i])
        s, b = s * pivot, b * pivot
        onward[i], values[i] = ahead[i] * pivot, b
    value = 0.0
    for k in range(n):
        i = n - 1 - k if top else k
        values[i] = value = max(values[i] + onward[i] * value, obstacle[i])
    return values
