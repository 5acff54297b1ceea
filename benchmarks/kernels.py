"""The two LCP kernels against plain compiled loops."""

from collections.abc import Iterator

import numba
import numpy as np
from scipy.linalg.lapack import dgtsv

import grids
from benchmarks.timing import Row, best_time
from fdsolver import lcp
from grids.compiled import Array


def textbook_lcp(nodes: int) -> tuple[grids.Tridiagonal, Array, Array]:
    """Dixit and Pindyck's problem over [0.01, 10]."""
    prices = grids.uniform(0.01, 10, nodes)
    return *grids.bellman(prices, 0 * prices, 0.2 * prices, 0.04), prices - 1


def exact(nodes: int = 100_000) -> Row:
    """The public call checks its inputs and its residual. LAPACK checks neither."""
    matrix, rhs, obstacle = textbook_lcp(nodes)
    bands = -matrix.lower[1:], matrix.row_sum + matrix.lower + matrix.upper, -matrix.upper[:-1]
    ours = best_time(lambda: lcp.solve(matrix, rhs, obstacle))
    theirs = best_time(lambda: dgtsv(*bands, obstacle))
    work = f"one exact tridiagonal LCP, {nodes:,} nodes"
    return Row(work, ours, None, "LAPACK `dgtsv`, no obstacle", theirs, None, 1)


@numba.njit(fastmath={"contract"}, error_model="numpy")
def gauss_seidel_order(
    left: Array, right: Array, push: Array, obstacle: Array, omega: float, sweeps: int
) -> Array:
    """Projected SOR from left to right, with ω and the diagonal already folded into the rows."""
    x = np.maximum(obstacle, 0.0)
    for _ in range(sweeps):
        for i in range(1, x.size - 1):
            moved = push[i] + (1 - omega) * x[i] + right[i] * x[i + 1] + left[i] * x[i - 1]
            x[i] = max(moved, obstacle[i])
    return x


def sweep(nodes: int = 4_000, omega: float = 1.997) -> Row:
    """Ours is a whole solve, error bounds included, over its number of sweeps."""
    matrix, rhs, obstacle = textbook_lcp(nodes)
    weight = omega / (matrix.row_sum + matrix.lower + matrix.upper)
    rows = weight * matrix.lower, weight * matrix.upper, weight * rhs

    def solve() -> int:
        return lcp.solve(matrix, rhs, obstacle, lcp.PSOR(omega), tol=1e-8).iterations

    sweeps = solve()
    ours = best_time(solve) / sweeps
    theirs = best_time(lambda: gauss_seidel_order(*rows, obstacle, omega, sweeps)) / sweeps
    work = f"one projected SOR sweep, {nodes:,} nodes"
    return Row(work, ours, None, "a compiled sweep in Gauss–Seidel order", theirs, None, 3)


def rows() -> Iterator[Row]:
    yield exact()
    yield sweep()
