"""The choice of ω for a sparse matrix."""

import math

import numpy as np

from fdsolver.lcp.sparse.matrix import Positions, Rows
from grids.compiled import Array, Flags, kernel


@kernel
def mirrored(starts: Positions, columns: Positions, entries: Array) -> Array:
    """`-sign(A_ij) sqrt(A_ij A_ji)` off the diagonal: the weights with the drift taken out."""
    result = np.zeros(entries.size)
    for i in range(starts.size - 1):
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            low, high = np.int64(starts[j]), np.int64(starts[j + 1])
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if columns[middle] <= i else (low, middle)
            if j != i and columns[low] == i:
                size = math.sqrt(abs(entries[k])) * math.sqrt(abs(entries[low]))
                result[k] = -math.copysign(size, entries[k])
    return result


def young_factors(rows: Rows, weights: Array, waiting: Flags) -> Array:
    """`ω = 2 / (1 + sqrt(1 - ρ²))` for each node, with `ρ` the Jacobi radius of the waiting nodes.

    Where the drift dominates, a large ω would amplify errors downstream, so `ρ` is held to what
    the rows nearby allow.
    """
    scale = 1 / np.sqrt(rows.diagonal)
    gap = _jacobi_gap(rows.starts, rows.columns, weights, scale * waiting)
    # The estimate of the gap is high, and too small an ω costs far more than too large a one.
    radius = np.minimum(1 - 0.8 * gap, _local_radius(rows.starts, rows.columns, weights, scale))
    return np.asarray(2 / (1 + np.sqrt(1 - radius**2)))


@kernel
def _jacobi_gap(starts: Positions, columns: Positions, weights: Array, scale: Array) -> float:
    """`1 - ρ`, as the Rayleigh quotient of a rough conjugate-gradient solution of `(I - J) v = 1`.

    `J_ij = scale_i weights_ij scale_j` is the symmetric Jacobi matrix; stopped nodes have scale 0.
    """
    n = scale.size
    residual = np.sign(scale)
    direction, mode, image = residual.copy(), np.zeros(n), np.empty(n)
    norm = count = residual.sum()
    for _ in range(min(n, 50 + 2_000_000_000 // weights.size)):
        if norm <= 0.1 * count:
            break
        curvature = 0.0
        for i in range(n):
            total = 0.0
            for k in range(starts[i], starts[i + 1]):
                total += weights[k] * scale[columns[k]] * direction[columns[k]]
            image[i] = direction[i] - scale[i] * total
            curvature += direction[i] * image[i]
        if not curvature > 0:
            break
        step, last, norm = norm / curvature, norm, 0.0
        for i in range(n):
            mode[i] += step * direction[i]
            residual[i] -= step * image[i]
            norm += residual[i] * residual[i]
        for i in range(n):
            direction[i] = residual[i] + norm / last * direction[i]
    length = float((mode * mode).sum())
    return min(max(float(mode.sum()) / length, 1e-12), 1.0) if length > 0 else 1.0


@kernel
def _local_radius(starts: Positions, columns: Positions, weights: Array, scale: Array) -> Array:
    """The largest row sum of `|J|` among a node and its neighbours."""
    sums, radius = np.zeros(scale.size), np.zeros(scale.size)
    for i in range(scale.size):
        for k in range(starts[i], starts[i + 1]):
            sums[i] += abs(weights[k]) * scale[i] * scale[columns[k]]
    for i in range(scale.size):
        for k in range(starts[i], starts[i + 1]):
            radius[i] = max(radius[i], sums[columns[k]])
    return radius
