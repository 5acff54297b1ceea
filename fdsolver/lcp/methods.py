"""Choose a method, run it, and check what it returns."""

from typing import NamedTuple

import numpy as np

from fdsolver.errors import ConvergenceError, InputError
from fdsolver.lcp.elimination import Elimination
from fdsolver.lcp.policy_iteration import PolicyIteration
from fdsolver.lcp.protocol import Method
from fdsolver.lcp.psor import PSOR
from grids import Tridiagonal
from grids.compiled import EPSILON, Array, Flags, kernel

METHODS: dict[str, Method] = {
    method.name: method for method in (Elimination(), PSOR(), PolicyIteration())
}
ROUNDING_RESIDUAL = 1e-11


class Result(NamedTuple):
    """A checked solution.

    `stopped` marks where `x = g` and `A x > b`; a tie to rounding counts as waiting. `residual` is
    the largest `|min((A x - b)_i / A_ii, x_i - g_i)| / max(|x_i|, floor)`. `history` holds
    that residual after each policy iteration, or projected SOR's error bound after each batch of
    sweeps.
    """

    values: Array
    stopped: Flags
    iterations: int
    residual: float
    history: tuple[float, ...] = ()


def resolve(method: str | Method) -> Method:
    """The method of that name, or the object itself."""
    if isinstance(method, str):
        if method in METHODS:
            return METHODS[method]
    elif isinstance(method, Method) and not isinstance(method, type):
        return method
    names = ", ".join(f'"{name}"' for name in METHODS)
    raise InputError(f"method ({method!r}) must be one of {names}, or an object such as PSOR().")


def run(
    method: Method,
    matrix: Tridiagonal,
    rhs: Array,
    obstacle: Array,
    start: Array | None,
    tol: float,
    floor: float,
) -> Result:
    """Solve a tridiagonal LCP whose inputs are known to be sound, and check the answer."""
    values, iterations, history = method.solve(matrix, rhs, obstacle, start, tol, floor)
    stopped = np.empty(rhs.size, dtype=np.bool_)
    residual = check(*matrix, rhs, obstacle, values, floor, stopped)
    require_complementarity(method, residual, tol)
    return Result(values, stopped, iterations, residual, history)


def require_complementarity(method: Method, residual: float, tol: float) -> None:
    if not residual <= 4 * tol + ROUNDING_RESIDUAL:
        raise ConvergenceError(
            f'Method "{method.name}" left a complementarity residual of {residual:.2g}, so what it '
            "returned does not solve the problem. Check the inputs' sizes, or try another method."
        )


@kernel
def check(
    lower: Array,
    upper: Array,
    row_sum: Array,
    rhs: Array,
    obstacle: Array,
    values: Array,
    floor: float,
    stopped: Flags,
) -> float:
    """Fill `stopped` and return the residual, as `Result` defines them."""
    n, worst, total = values.size, 0.0, 0.0
    for i in range(n):
        left, here, right = values[max(i - 1, 0)], values[i], values[min(i + 1, n - 1)]
        excess = row_sum[i] * here + lower[i] * (here - left) + upper[i] * (here - right) - rhs[i]
        excess /= row_sum[i] + lower[i] + upper[i]
        stopped[i] = here <= obstacle[i] and excess > 4 * EPSILON * abs(here)
        miss = abs(min(excess, here - obstacle[i]))
        if miss > worst * max(abs(here), floor):
            worst = miss / max(abs(here), floor)
        total += 0 * excess  # carries a NaN or an infinity to the result
    return worst + total
