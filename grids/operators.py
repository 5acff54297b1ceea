"""The Bellman operator of a diffusion as a monotone three-point scheme."""

import math

import numpy as np

from grids.compiled import Array, kernel
from grids.tridiagonal import Tridiagonal


def bellman(
    prices: Array, drift: Array, volatility: Array, rate: float, flow: Array | None = None
) -> tuple[Tridiagonal, Array]:
    """`A` and `b` such that `A F - b ≈ rate F - drift F' - ½ volatility² F'' - flow`.

    `drift` and `volatility` are those of `dS`, at each of the ascending `prices`. Differences are
    taken in `S`, whatever the spacing, so that a value linear in the price is exact. `A` is an
    M-matrix on any mesh. Beyond both ends the value is taken to be linear.
    """
    if flow is None:
        flow = np.zeros(prices.size)
    lower, upper, rhs = _assemble(prices, drift, volatility, rate, flow)
    return Tridiagonal(lower, upper, np.full(prices.size, rate)), rhs


@kernel
def _assemble(
    prices: Array, drift: Array, volatility: Array, rate: float, flow: Array
) -> tuple[Array, Array, Array]:
    n = prices.size
    lower, upper, rhs = np.empty(n), np.empty(n), np.empty(n)
    for i in range(1, n - 1):
        below, above = prices[i] - prices[i - 1], prices[i + 1] - prices[i]
        variance = volatility[i] * volatility[i]
        scale = 1 / (below * above * (below + above))
        lower[i] = (variance - drift[i] * above) * above * scale
        upper[i] = (variance + drift[i] * below) * below * scale
        rhs[i] = flow[i]
    for i in range(n):
        end = i == 0 or i == n - 1
        if not end and lower[i] >= 0 and upper[i] >= 0:
            continue
        lower[i] = upper[i] = 0.0
        k = i + 1 if drift[i] > 0 else i - 1
        if 0 <= k < n:
            variance = 0.0 if end else ((volatility[i] + volatility[k]) / 2) ** 2
            weight, shift = _upwind(prices[k] - prices[i], drift[i], drift[k], variance, rate)
            (upper if k > i else lower)[i] = weight
            rhs[i] = flow[i] + shift * (flow[k] - flow[i])
        else:
            # The drift leaves the mesh: use the slope of the linear solution for the flow here.
            k = 1 if i == 0 else n - 2
            net_rate = rate * (prices[k] - prices[i]) - (drift[k] - drift[i])
            grows_slowly = net_rate * (k - i) > 0
            rhs[i] = flow[i] + (drift[i] * (flow[k] - flow[i]) / net_rate if grows_slowly else 0.0)
    return lower, upper, rhs


@kernel
def _upwind(
    step: float, drift: float, next_drift: float, variance: float, rate: float
) -> tuple[float, float]:
    """The weight of the downstream node where central differences would not be monotone.

    Plain upwinding is first order. Imposing the equation a fraction `shift` of the way to that
    node keeps second order: halfway, less the `lag` whose numerical diffusion is the true one. The
    lag is fitted to the local coefficients. Its first-order form, `variance / (2 drift)`, would
    leave an error that does not shrink with the step, which no comparison of meshes could see.
    """
    mean, slope = (drift + next_drift) / 2, (next_drift - drift) / step
    loss = rate - slope
    middle = mean * mean + variance * slope / 2
    divisor = middle + math.sqrt(max(middle * middle + 2 * variance * mean * mean * loss, 0.0))
    lag = variance * mean / divisor if divisor > 0 else step
    shift, speed = min(max(0.5 - lag / step, 0.0), 0.5), drift / step
    if shift * loss > speed:
        return 0.0, speed / loss
    return speed - shift * loss, shift
