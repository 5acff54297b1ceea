"""How far values are from solving a tridiagonal LCP."""

from grids.compiled import EPSILON, Array, Flags, kernel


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
    """Fill `stopped` and return the residual, as `methods.Result` defines them."""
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
