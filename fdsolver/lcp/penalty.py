"""The penalty method of Forsyth and Vetzal.

Forsyth and Vetzal 2002, "Quadratic convergence for valuing American options using a penalty
method", SIAM Journal on Scientific Computing 23(6).
"""

from dataclasses import dataclass
from typing import ClassVar

from fdsolver.lcp.policy_iteration import iterate
from fdsolver.lcp.protocol import Iterate
from grids import Tridiagonal
from grids.compiled import Array


@dataclass(frozen=True)
class Penalty:
    """Newton's method on `A x = b + p max(g - x, 0)`, with `p_i = 10 A_ii / tol`.

    Its steps are those of policy iteration, with stopping rows held by the penalty and not exactly.
    """

    name: ClassVar[str] = "penalty"
    solves: ClassVar[str] = "tridiagonal"
    exact: ClassVar[bool] = False

    def solve(
        self,
        matrix: Tridiagonal,
        rhs: Array,
        obstacle: Array,
        start: Array | None,
        tol: float,
        floor: float,
    ) -> Iterate:
        return iterate(matrix, rhs, obstacle, start, floor, penalty=10 / tol)
