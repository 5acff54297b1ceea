"""The mean of a curve under a normal distribution of its coordinate."""

import math

import numpy as np

from grids.compiled import Array, kernel
from grids.curve import Curve, on_panel
from grids.panels import locate

_REACH = 7.5  # standard deviations; the mass beyond is 6e-14
_PIECE = 2.0  # standard deviations that one Gauss-Legendre rule spans at most
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def normal_mean(curve: Curve, deviation: float, starts: Array, steps: Array, count: int) -> Array:
    """`E[curve(start + k step + deviation Z)]` for `k < count`, one row a start."""
    if deviation < 1e-12:
        means = starts[:, None] + steps[:, None] * np.arange(count)
        return curve(means.ravel()).reshape(means.shape)
    logarithmic = curve.axis.unit is None
    ends = (float(curve.values[0]), float(curve.values[-1]))
    return _integrate(
        curve.edges, curve.powers, ends, curve.tails, logarithmic, deviation, starts, steps, count
    )


@kernel
def _integrate(
    edges: Array,
    powers: Array,
    ends: tuple[float, float],
    slopes: tuple[float, float],
    logarithmic: bool,
    deviation: float,
    starts: Array,
    steps: Array,
    count: int,
) -> Array:
    result = np.zeros((starts.size, count))
    # A curve that grows like `e^x` moves the mass that matters up by one variance.
    tilt = deviation if logarithmic else 0.0
    for row in range(starts.size):
        # Means close together share their quadrature points.
        group = count if steps[row] * count < 16 * deviation else 1
        for k in range(0, count, group):
            mean = starts[row] + k * steps[row]
            _add_panels(
                edges, powers, mean, steps[row], deviation, tilt, result[row, k : k + group]
            )
        for k in range(count):
            mean = starts[row] + k * steps[row]
            result[row, k] += _tail(mean - edges[0], -1.0, ends[0], slopes[0], deviation, tilt)
            result[row, k] += _tail(mean - edges[-1], 1.0, ends[1], slopes[1], deviation, tilt)
    return result


@kernel
def _add_panels(
    edges: Array, powers: Array, mean: float, step: float, deviation: float, tilt: float, out: Array
) -> None:
    """Add the integral over the panels to `out[k]`, for the means `mean + k step`."""
    shift = step / deviation
    low, high = -_REACH, _REACH + tilt + shift * (out.size - 1)
    sums = np.zeros(out.size)
    for panel in range(locate(edges, mean + low * deviation), edges.size - 1):
        left = max((edges[panel] - mean) / deviation, low)
        right = min((edges[panel + 1] - mean) / deviation, high)
        if right <= left:
            if left >= high:
                break
            continue
        pieces = math.ceil((right - left) / _PIECE)
        half = (right - left) / (2 * pieces)
        for piece in range(pieces):
            for q in range(_ABSCISSAE.size):
                z = left + half * (2 * piece + 1 + _ABSCISSAE[q])
                term = half * _WEIGHTS[q] * math.exp(-z * z / 2)
                term *= on_panel(edges, powers, panel, mean + z * deviation)
                # φ(z - k shift) = φ(z) e^{k z shift} e^{-(k shift)²/2}: two exponentials serve all.
                ratio = math.exp(z * shift) if out.size > 1 else 1.0
                for k in range(out.size):
                    sums[k] += term
                    term *= ratio
    for k in range(out.size):
        out[k] += sums[k] * math.exp(-((k * shift) ** 2) / 2) / math.sqrt(2 * math.pi)


@kernel
def _tail(
    offset: float, side: float, value: float, slope: float, deviation: float, tilt: float
) -> float:
    """The integral over the linear part beyond one edge, for a mean `offset` above that edge."""
    z = offset / deviation
    if side * z < -_REACH - tilt:
        return 0.0
    mass = math.erfc(-side * z / math.sqrt(2)) / 2
    if tilt > 0:
        tilted = math.erfc(-side * (z + tilt) / math.sqrt(2)) / 2
        run = math.exp(offset + tilt * tilt / 2) * tilted - mass
    else:
        run = offset * mass + side * deviation * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return value * mass + slope * run
