"""Richardson extrapolation of a second-order sequence, with an error that can be relied on."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from grids.compiled import Array, kernel


def richardson(sequence: Sequence[float], smooth: bool) -> tuple[float, float]:
    """The limit of results on meshes that double, and its error.

    The fourth-order rate is only assumed where it is seen, on a sequence known to be `smooth`.
    Otherwise the error is that of a sequence that might be no better than first order.
    """
    if len(sequence) == 1:
        return sequence[0], math.inf
    limits = [b + (b - a) / 3 for a, b in pairwise(sequence)]
    if len(limits) == 1:
        return limits[0], abs(limits[0] - sequence[1])
    last = limits[-1] - limits[-2]
    if len(limits) == 2:
        return limits[-1], 2 * abs(last)
    before = limits[-2] - limits[-3]
    if smooth and last and 10 < before / last < 40:
        # Whatever departs from that rate may be a first-order term, as upwinding leaves.
        return limits[-1], abs(last) / 5 + abs(16 * last - before) / 10
    return limits[-1], float(uneven_limit(*sequence)[1])


def uneven_limit(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    """`richardson` of four numbers, or of four arrays, with no rate assumed."""
    first, second, third = b + (b - a) / 3, c + (c - b) / 3, d + (d - c) / 3
    return third, np.maximum(2 * abs(third - second), abs(second - first) / 4)


def extrapolate(coarse: Array, fine: Array) -> Array:
    """The limit at the nodes of `coarse`, which are every other node of `fine`."""
    shared = fine[::2]
    return shared + (shared - coarse) / 3


@kernel
def largest_change(
    x: Array, earlier: Array, later: Array, floor: float, lowest: float, highest: float
) -> float:
    """The largest relative change between the coordinates `lowest` and `highest`.

    `earlier` lies on every other node of `x`. Nodes count for less where they are packed around a
    kink, since a kink that moves changes the value there and nowhere else.
    """
    worst, packed = 0.0, (x[-1] - x[0]) / x.size / 100
    for i in range(1, earlier.size - 1):
        if lowest <= x[2 * i] <= highest:
            weight = min(1.0, (x[2 * i + 1] - x[2 * i]) / packed)
            change = abs(later[2 * i] - earlier[i]) / max(abs(earlier[i]), floor)
            worst = max(worst, weight * change)
    return worst
