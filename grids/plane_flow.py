"""The mean after many years on a plane whose two axes move independently."""

import numpy as np

from grids.compiled import Array, kernel
from grids.plane import PlaneMesh
from grids.plane_operator import Stencil
from grids.semigroup import propagate
from grids.tridiagonal import Tridiagonal


class SeparableFlow:
    """Two small dense products, if all lines of the mesh move as those through `node` do.

    On a sheared mesh both coordinates must be log prices, and `growth` is the drift of the price
    that depends on both axes.
    """

    def __init__(
        self, mesh: PlaneMesh, rates: Stencil, node: tuple[int, int], growth: float, years: float
    ) -> None:
        row, column = node
        lines = [
            (mesh.b, rates.down[:, column], rates.up[:, column], row),
            (mesh.a, rates.left[row], rates.right[row], column),
        ]
        self._turned, slope = bool(mesh.shear.q), mesh.shear.p + mesh.shear.q
        kept, other = lines[::-1] if self._turned else lines
        self._kept, self._other = (_transition(*line[1:3], years) for line in (kept, other))
        self._shift: tuple[Array, Array] | None = None
        if slope:
            # Where the kept axis is upwinded, `Stencil` keeps that price's mean by changing the
            # drift across. Products cannot, so each line is moved afterwards by what it lacks.
            z, lower, upper, i = other
            across = lower[i] * np.expm1(z[i - 1] - z[i]) + upper[i] * np.expm1(z[i + 1] - z[i])
            part = np.exp(slope * kept[0])
            self._shift = np.exp(z), np.exp((growth - across) * years) * part / (self._kept @ part)

    def __call__(self, values: Array) -> Array:
        mean = self._kept @ (values.T if self._turned else values) @ self._other.T
        if self._shift:
            mean = _moved(mean, *self._shift)
        return mean.T if self._turned else mean


def _transition(lower: Array, upper: Array, years: float) -> Array:
    # Not `expm`, whose rounding in the far tails would be multiplied by enormous values.
    chain = Tridiagonal(lower.copy(), upper.copy(), np.zeros(lower.size))
    matrix = propagate(chain, np.eye(lower.size), years / 16, 2)
    for _ in range(4):
        matrix[np.abs(matrix) < 1e-140] = 0  # subnormal products are slow
        matrix = matrix @ matrix
    return matrix


@kernel
def _moved(values: Array, prices: Array, ratios: Array) -> Array:
    """Each row of `values` at `prices` times its ratio, linearly, and level beyond the ends."""
    result = np.empty(values.shape)
    for j in range(ratios.size):
        k = 0
        for i in range(prices.size):
            at = min(max(prices[i] * ratios[j], prices[0]), prices[-1])
            while prices[k + 1] < at:
                k += 1
            share = (at - prices[k]) / (prices[k + 1] - prices[k])
            result[j, i] = (1 - share) * values[j, k] + share * values[j, k + 1]
    return result
