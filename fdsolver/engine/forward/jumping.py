"""Jumps of a factor while nothing else moves.

The probability is put on an even lattice, where one jump is a convolution, done by the fast Fourier
transform. It is then shared among Gauss nodes whose panels end at the intervals' ends, and what has
landed in an interval acts. That is repeated for each number of jumps that may come.
"""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from fdsolver.engine.forward.crossing import located
from fdsolver.engine.forward.lamperti import coefficients
from fdsolver.engine.forward.quadrature import panels
from fdsolver.engine.forward.resolution import Resolution
from fdsolver.engine.forward.waiting import Waiting
from fdsolver.errors import InputError
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.jumps import ExponentialJumps, Jumps, NormalJumps
from grids.compiled import Array, Indices

_RARE = 1e-8  # the probability of the jumps that are left out, as too many or too far
_MOST_ROWS = 100  # for each refinement, after jumps of the second factor
_CELLS = 3  # of the lattice for each node, so that the lattice blurs far less than the nodes

Intervals = Callable[[Array], tuple[Array, Array]]
"""From levels of the second factor to the policy's slices there, and the cuts in each row."""


def jump(
    waiting: Waiting,
    dynamics: Dynamics,
    intervals: Intervals,
    years: tuple[float, float],
    resolution: Resolution,
    acted: Array,
) -> Waiting:
    """Let each factor jump for `years[0]`, and add what lands in an interval to `acted`.

    The new nodes resolve a move of `years[1]`.
    """
    for f, rates in enumerate(dynamics.jump_rates):
        regimes = [i for i, rate in enumerate(rates) if rate and waiting.mass[i].any()]
        if not regimes:
            continue
        parts = [waiting._replace(mass=waiting.mass * np.exp(-rates * years[0])[:, None])]
        for i in regimes:
            jumps = dynamics.factors[f][i].active_jumps
            assert jumps is not None
            lattice = _Lattice(waiting, dynamics, (f, i), jumps, years, resolution)
            parts.append(_after_jumps(waiting, i, lattice, intervals, acted))
        levels = np.concatenate([each.seconds[each.rows] for each in parts])
        seconds, rows = np.unique(levels, return_inverse=True)
        prices = np.concatenate([each.prices for each in parts])
        waiting = Waiting(prices, rows, seconds, np.hstack([each.mass for each in parts]))
    return waiting


class _Lattice:
    """Even cells of the price in each of the rows `seconds`, as far as jumps may lead.

    If it is the second factor that jumps, the rows are even too.
    """

    def __init__(
        self,
        waiting: Waiting,
        dynamics: Dynamics,
        source: tuple[int, int],
        jumps: Jumps,
        years: tuple[float, float],
        resolution: Resolution,
    ) -> None:
        """`source` is the factor that jumps, and the regime."""
        (self._factor, regime), self.expected = source, jumps.rate * years[0]
        reach, mass = _reach(jumps, self.expected), waiting.mass[regime]
        panel = resolution.panel * math.sqrt(years[1] * max(1 - dynamics.correlation**2, 0.1))
        volatility = coefficients(dynamics.prices[regime], waiting.prices, 0.0)[1]
        self.width, self.seconds = panel * float(mass @ volatility / mass.sum()), waiting.seconds
        self.low, self.high = waiting.prices.min() - self.width, waiting.prices.max() + self.width
        if self._factor:
            assert dynamics.second is not None
            low, high = waiting.seconds.min() - reach[0], waiting.seconds.max() + reach[1]
            gap = panel / 4 * coefficients(dynamics.second, waiting.seconds, 0.0)[1].mean()
            rows = min(math.ceil((high - low) / gap) + 2, _MOST_ROWS * resolution.refinement)
            self.seconds = np.linspace(low, high, rows)
        else:
            self.low, self.high = self.low - reach[0], self.high + reach[1]
        self.most = resolution.jump_nodes // self.seconds.size + 8
        nodes = min(math.ceil(4 * (self.high - self.low) / self.width), self.most)
        self._shape = self.seconds.size, _CELLS * nodes
        self._cell = (self.high - self.low) / self._shape[1]
        self._spacing = self.seconds[1] - self.seconds[0] if self._factor else self._cell
        length = self._shape[1 - self._factor]
        self._size = 1 << (2 * length).bit_length()  # so that no jump wraps around
        # A jump between two points of the lattice is shared between them, which keeps its mean.
        excess = _mean_excess(jumps, self._spacing * np.arange(-length, length + 1))
        kernel = np.zeros(self._size)
        kernel[np.arange(1 - length, length)] = np.diff(excess, 2) / self._spacing
        self._spectrum = np.fft.rfft(kernel)

    def jumped(self, prices: Array, seconds: Array, mass: Array, weights: Array) -> Array:
        """The `mass` at these points after one jump, at nodes with these quadrature `weights`."""
        table, (rows, cells) = np.zeros(math.prod(self._shape)), self._shape
        row, up = _between(np.interp(seconds, self.seconds, np.arange(rows)), rows)
        cell, right = _between((prices - self.low) / self._cell - 0.5, cells)
        for j, share in (row, 1 - up), (np.minimum(row + 1, rows - 1), up):
            for k, part in (cell, 1 - right), (cell + 1, right):
                table += np.bincount(j * cells + k, mass * share * part, table.size)
        lines = table.reshape(self._shape).T if self._factor else table.reshape(self._shape)
        moved = np.fft.irfft(np.fft.rfft(lines, self._size) * self._spectrum)[:, : lines.shape[1]]
        # With the rows laid end to end, each node takes a stretch as long as its weight.
        total = np.append(0.0, (moved.T if self._factor else moved).cumsum())
        edges = np.append(0.0, weights.cumsum()) / self._cell
        return np.asarray(np.diff(np.interp(edges, np.arange(total.size), total)).clip(0.0))


def _after_jumps(
    waiting: Waiting, regime: int, lattice: _Lattice, intervals: Intervals, acted: Array
) -> Waiting:
    """The part of one regime's probability that has jumped at least once, and still waits."""
    seconds, expected = lattice.seconds, lattice.expected
    slices, cuts = intervals(seconds)
    low, high = np.full(seconds.size, lattice.low), np.full(seconds.size, lattice.high)
    nodes, weights, rows = panels(low, high, lattice.width, lattice.most, cuts)
    choices = located(slices[regime], rows, nodes)[0]
    inside, result = choices >= 0, np.zeros((len(waiting.mass), nodes.size))
    points, mass = (waiting.prices, waiting.seconds[waiting.rows]), waiting.mass[regime]
    at_least = -math.expm1(-expected)
    for n in count(1):
        mass, points = lattice.jumped(*points, mass, weights), (nodes, seconds[rows])
        acted += at_least * np.bincount(choices[inside], mass[inside], acted.size)
        mass[inside] = 0.0
        exactly = math.exp(n * math.log(expected) - expected - math.lgamma(n + 1))
        result[regime] += exactly * mass
        if (at_least := at_least - exactly) * mass.sum() < _RARE:
            break
    kept = result[regime] > _RARE / 1e4
    return Waiting(nodes[kept], rows[kept], seconds, result[:, kept])


def _between(places: Array, size: int) -> tuple[Indices, Array]:
    """The point of a lattice under each of `places`, and the share that goes to the next."""
    under = np.clip(places, 0, max(size - 2, 0)).astype(np.int64)
    return under, np.clip(places - under, 0.0, 1.0)


def _reach(jumps: Jumps, expected: float) -> tuple[float, float]:
    """How far down and up so many jumps may lead, by Chernoff's bound."""
    powers = np.geomspace(1e-3, 30, 40) / max(math.sqrt(jumps.moments[1]), 1e-12)
    down, up = (
        min(
            (expected * max(jumps.growth(sign * p), 0) - math.log(_RARE)) / p
            for p in powers.tolist()
        )
        for sign in (-1, 1)
    )
    return down, up


def _mean_excess(jumps: Jumps, levels: Array) -> Array:
    """`E[max(J - level, 0)]`, whose second derivative is the density of a jump `J`."""
    from scipy.special import ndtr

    if isinstance(jumps, NormalJumps):
        gap, deviation = jumps.mean - levels, max(jumps.deviation, 1e-100)
        z = np.clip(gap / deviation, -40, 40)
        return np.asarray(gap * ndtr(z) + deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
    if not isinstance(jumps, ExponentialJumps):
        raise InputError(f"timing() knows normal and exponential jumps, and not {jumps!r}.")
    total = np.zeros(levels.size)
    for chance, mean in jumps.sides:
        tail = np.exp(-np.maximum(levels / mean, 0))
        total += chance * (mean * (tail if mean > 0 else 1 - tail) + np.maximum(-levels, 0))
    return total
