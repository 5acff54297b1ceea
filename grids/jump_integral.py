"""The mean of a function after a jump, `E[F(x + J)]`, at every node and in linear time.

A dense product would cost the square of the nodes. Here each mean is reached through a few
intermediate sums instead, and all of them are rows of one sparse triangular recurrence.

- An exponential law gives each node's mean from its neighbour's, as in Toivanen, "Numerical
  valuation of European and American options under Kou's jump-diffusion model", SIAM Journal on
  Scientific Computing 30 (2008).
- A normal law is two of half the variance. The first is integrated onto an even lattice. The
  result is so smooth that the trapezoid rule on that lattice gives the second to near rounding.

Between nodes `F` is the cubic in the price through the nearest four, so a linear value is exact.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from grids.compiled import Array, Indices, inner_kernel, kernel
from grids.panels import locate

_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_PIECE = 0.7  # of a law's own length: what one Gauss-Legendre rule spans to about 1e-9
_FINE = 0.05  # likewise for a cell in which two points are enough
_WIDE = 1.0  # in log price; over four nodes that span more, a cubic in the price would swing
_KNOWN = 1e-9  # a deviation below which a jump has a known size


class JumpIntegral(NamedTuple):
    """A recurrence on one long vector, in compressed sparse rows.

    The vector starts with `F` at the nodes, and then `F` just below and just above the mesh. Each
    row gives the next entry from earlier ones. The last entries are the means at the nodes.
    """

    starts: Indices
    columns: NDArray[np.int32]
    weights: Array

    def __call__(self, values: Array, outside: Array) -> Array:
        """The means for each row of `values`. Beyond each end `F` is `outside`, or level if NaN."""
        result, work = np.empty(values.shape), np.empty(values.shape[1] + 1 + self.starts.size)
        _apply_rows(self, np.ascontiguousarray(values), outside, work, result)
        return result

    def matrix(self, nodes: int) -> Any:
        """The rows as a SciPy array, on the vector without its two entries for beyond the ends."""
        from scipy.sparse import csr_array

        columns, rows = self.columns, self.starts.size - 1
        columns = np.where(columns < nodes + 2, columns, columns - 2)
        columns[self.columns == nodes], columns[self.columns == nodes + 1] = 0, nodes - 1
        return csr_array((self.weights, columns, self.starts), (rows, nodes + rows), copy=True)


NO_JUMPS = JumpIntegral(np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int32), np.zeros(0))


class Nodes(NamedTuple):
    """The coordinates `x` of the `prices`, which are their `logarithm` or else a multiple of them.

    Above the mesh `F` grows like `e^{power x}`.
    """

    x: Array
    prices: Array
    logarithm: bool
    power: float


def normal_jumps(nodes: Nodes, mean: float, deviation: float, decays: float) -> JumpIntegral:
    """For a normal `J`. Tails are cut, and the lattice is spaced, for an error of `e^-decays`."""
    if deviation < _KNOWN:
        return _fixed_size(nodes, mean)
    half, cut = deviation / math.sqrt(2), math.sqrt(2 * decays)
    below, above = cut * half, (cut + half * nodes.logarithm) * half  # high prices weigh more
    return _normal(nodes, mean, half, math.pi * deviation / cut, below, above)


def exponential_jumps(nodes: Nodes, sides: Sequence[tuple[float, float]]) -> JumpIntegral:
    """For a `J` that is exponential on one or two `sides`: each a probability and a signed mean."""
    return _exponential(nodes, np.array(sides, dtype=np.float64))


@inner_kernel
def apply(integral: JumpIntegral, work: Array, nodes: int, outside: Array) -> None:
    """Fill in `work`, whose first `nodes` entries are `F`."""
    starts, columns, weights = integral
    work[nodes] = work[0] if math.isnan(outside[0]) else outside[0]
    work[nodes + 1] = work[nodes - 1] if math.isnan(outside[1]) else outside[1]
    for row in range(starts.size - 1):
        # Unsigned indices need no check for a negative one, and two sums halve the latency.
        k, stop, even, odd = np.uint64(starts[row]), np.uint64(starts[row + 1]), 0.0, 0.0
        one = np.uint64(1)
        while k + one < stop:
            even += weights[k] * work[np.uint32(columns[k])]
            odd += weights[k + one] * work[np.uint32(columns[k + one])]
            k += one + one
        if k < stop:
            even += weights[k] * work[np.uint32(columns[k])]
        work[nodes + 2 + row] = even + odd


@kernel
def _apply_rows(
    integral: JumpIntegral, values: Array, outside: Array, work: Array, result: Array
) -> None:
    """`apply` to each row of `values`."""
    n = values.shape[1]
    for row in range(len(values)):
        for i in range(n):
            work[i] = values[row, i]
        apply(integral, work, n, outside)
        for i in range(n):
            result[row, i] = work[work.size - n + i]


@inner_kernel
def _add_point(nodes: Nodes, cell: int, y: float, weight: float, row: Array) -> None:
    """Add `weight × F(y)` to a dense `row`, for a coordinate `y` within `cell`."""
    x, prices = nodes.x, nodes.prices
    share = (y - x[cell]) / (x[cell + 1] - x[cell])
    at = (
        math.exp(y) if nodes.logarithm else prices[cell] + share * (prices[cell + 1] - prices[cell])
    )
    low, high = prices[cell], prices[cell + 1]
    share = (at - low) / (high - low)
    row[cell] += weight * (1 - share)
    row[cell + 1] += weight * share
    if cell < 1 or cell + 2 >= x.size or (nodes.logarithm and x[cell + 2] - x[cell - 1] > _WIDE):
        return
    before, after = prices[cell - 1], prices[cell + 2]
    if min(low - before, after - high) < (high - low) / 8:  # a sliver would amplify any kink
        return
    # The cubic is the line, plus two second differences that take turns across the cell.
    bend = weight * (at - low) * (at - high) / (after - before)
    for first, part in ((cell - 1, bend * (after - at)), (cell, bend * (at - before))):
        a, b, c = prices[first], prices[first + 1], prices[first + 2]
        left, right = part / ((b - a) * (c - a)), part / ((c - b) * (c - a))
        row[first] += left
        row[first + 1] -= left + right
        row[first + 2] += right


@inner_kernel
def _move(
    row: Array, first: int, stop: int, scale: float, count: int, columns: Any, weights: Array
) -> int:
    """Move a stretch of the dense `row`, scaled, to the sparse rows, and return their new size."""
    for column in range(max(first, 0), min(stop, row.size)):
        if row[column]:
            columns[count], weights[count], row[column] = column, scale * row[column], 0.0
            count += 1
    return count


@kernel
def _fixed_size(nodes: Nodes, size: float) -> JumpIntegral:
    """For a jump that is always `size`."""
    x, n = nodes.x, nodes.x.size
    starts, row = np.zeros(n + 1, dtype=np.int64), np.zeros(n + 2)
    columns, weights = np.empty(4 * n, dtype=np.int32), np.empty(4 * n)
    for i in range(n):
        y = x[i] + size
        if x[0] <= y <= x[-1]:
            cell = locate(x, y)
            _add_point(nodes, cell, y, 1.0, row)
        else:
            cell, row[n + (y > x[0])] = n, math.exp(nodes.power * max(y - x[-1], 0.0))
        starts[i + 1] = _move(row, cell - 1, cell + 3, 1.0, starts[i], columns, weights)
    return JumpIntegral(starts, columns[: starts[-1]], weights[: starts[-1]])


@kernel
def _normal(
    nodes: Nodes, mean: float, half: float, step: float, below: float, above: float
) -> JumpIntegral:
    """Two laws of deviation `half`, cut at `below` and `above`, and a lattice of `step` between."""
    x, n, span = nodes.x, nodes.x.size, int((below + above) / step) + 1
    # Only the points of the lattice that some node needs are kept.
    lattice, firsts, size = np.empty(n * span), np.empty(n, dtype=np.int64), 0
    for i in range(n):
        first = np.ceil((x[i] + mean - below) / step)
        known = max(int(lattice[size - 1] + 1 - first), 0) if size else 0
        firsts[i] = size - known
        for k in range(known, span):
            lattice[size] = first + k
            size += 1
    most = n * (2 * span + 2) + 7 * size
    starts, row = np.zeros(size + n + 1, dtype=np.int64), np.zeros(n + 2)
    columns, weights = np.empty(most, dtype=np.int32), np.empty(most)
    for k in range(size):
        centre = lattice[k] * step
        low, high = locate(x, centre - below), locate(x, centre + above)
        total = _add_normal(nodes, low, high, centre, half, below, above, row)
        count = _move(row, low - 1, min(high + 3, n), 1 / total, starts[k], columns, weights)
        starts[k + 1] = _move(row, n, n + 2, 1 / total, count, columns, weights)
    for i in range(n):
        count, total = starts[size + i], 0.0
        for k in range(span):
            z = (lattice[firsts[i] + k] * step - x[i] - mean) / half
            columns[count + k], weights[count + k] = n + 2 + firsts[i] + k, math.exp(-z * z / 2)
            total += weights[count + k]
        for k in range(span):
            weights[count + k] /= total
        starts[size + i + 1] = count + span
    return JumpIntegral(starts, columns[: starts[-1]], weights[: starts[-1]])


@inner_kernel
def _add_normal(
    nodes: Nodes,
    low: int,
    high: int,
    centre: float,
    deviation: float,
    below: float,
    above: float,
    row: Array,
) -> float:
    """Add a normal mean over the cells `low` to `high` and beyond the ends. Return its mass."""
    x, n, total, root = nodes.x, nodes.x.size, 0.0, deviation * math.sqrt(2)
    for cell in range(low, high + 1):
        left, right = max(x[cell], centre - below), min(x[cell + 1], centre + above)
        pieces, few = math.ceil((right - left) / (_PIECE * deviation)), right - left < _FINE * root
        for piece in range(pieces):
            width = (right - left) / (2 * pieces)
            for q in range(2 if few else 4):
                place = (2 * q - 1) / math.sqrt(3) if few else _ABSCISSAE[q]
                y = left + width * (2 * piece + 1 + place)
                weight = width * (1.0 if few else _WEIGHTS[q]) / (root * math.sqrt(math.pi))
                weight *= math.exp(-(((y - centre) / root) ** 2))
                _add_point(nodes, cell, y, weight, row)
                total += weight
    if centre - below < x[0]:
        row[n] = math.erfc((centre - x[0]) / root) / 2
        total += row[n]
    if centre + above > x[-1]:
        gap, tilt = x[-1] - centre, nodes.power * deviation**2
        row[n + 1] = math.exp(nodes.power * (tilt / 2 - gap)) * math.erfc((gap - tilt) / root) / 2
        total += math.erfc(gap / root) / 2
    return total


@kernel
def _exponential(nodes: Nodes, sides: Array) -> JumpIntegral:
    """On each side, a node's mean is that over the next cell, plus the next node's, discounted."""
    x, n, count = nodes.x, nodes.x.size, len(sides)
    starts, row = np.zeros((count + 1) * n + 1, dtype=np.int64), np.zeros(n + 2)
    columns, weights = np.empty(6 * count * n, dtype=np.int32), np.empty(6 * count * n)
    for side in range(count):
        length, up = abs(sides[side, 1]), sides[side, 1] > 0
        for k in range(n):
            at, size = side * n + k, starts[side * n + k]
            if not k:
                columns[size], weights[size] = n + up, 1 / (1 - nodes.power * length * up)
                starts[at + 1] = size + 1
                continue
            cell = n - 1 - k if up else k - 1
            width, total = x[cell + 1] - x[cell], 0.0
            reach = min(width, 40 * length)
            pieces = math.ceil(reach / min(_PIECE * length, _PIECE))
            for piece in range(pieces):
                for q in range(4):
                    jump = reach / pieces * (piece + (1 + _ABSCISSAE[q]) / 2)
                    weight = _WEIGHTS[q] * math.exp(-jump / length)
                    _add_point(nodes, cell, x[cell] + jump if up else x[k] - jump, weight, row)
                    total += weight
            mass = -math.expm1(-width / length)
            size = _move(row, cell - 1, cell + 3, mass / total, size, columns, weights)
            columns[size], weights[size] = n + 1 + at, 1 - mass
            starts[at + 1] = size + 1
    for i in range(n):
        size = starts[count * n + i]
        for side in range(count):
            k = n - 1 - i if sides[side, 1] > 0 else i
            columns[size + side], weights[size + side] = n + 2 + side * n + k, sides[side, 0]
        starts[count * n + i + 1] = size + count
    return JumpIntegral(starts, columns[: starts[-1]], weights[: starts[-1]])
