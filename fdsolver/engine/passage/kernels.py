"""Normal steps between two absorbing barriers that move at a steady rate.

A path from `d` before a barrier that ends at `y` before it, with variance `v`, has touched it with
probability `exp(-2 d y / v)`: the Brownian bridge.
"""

import math

import numpy as np

from grids.compiled import Array, kernel

TAIL = 6.0  # standard deviations
_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


@kernel
def touching(before: Array, after: Array, deviation: Array) -> Array:
    """The chance of touching a barrier that is `before` away, and on average `after` at the end."""
    chance = np.zeros(before.size)
    for i in range(before.size):
        d, e = before[i] / deviation[i], after[i] / deviation[i]
        if d <= 0:
            chance[i] = 1.0
        elif min(d, e) < 8:
            z = 2 * d - e
            if z > 20:  # the product below would be inf × 0
                image = math.exp(-e * e / 2) * (1 - 1 / (z * z)) / (z * _ROOT_TWO_PI)
            else:
                image = math.exp(2 * d * (d - e)) * math.erfc(z / _ROOT_TWO) / 2
            chance[i] = math.erfc(e / _ROOT_TWO) / 2 + image
    return chance


@kernel
def spread(
    mass: Array,
    mean: Array,
    deviation: Array,
    below: Array,
    above: Array,
    lower: float,
    upper: float,
    nodes: Array,
    weights: Array,
) -> Array:
    """Share each surviving `mass` among `nodes`, by the density of paths that touch no barrier.

    The barriers start `below` and `above` away from each source, and end at `lower` and `upper`.
    """
    result, shares = np.zeros(nodes.size), np.empty(nodes.size)
    first = 0
    for i in range(mass.size):
        start, precision = mean[i] - TAIL * deviation[i], 1 / deviation[i] ** 2
        while first > 0 and nodes[first - 1] >= start:
            first -= 1
        while first < nodes.size - 1 and nodes[first] < start:
            first += 1
        last, total = first, 0.0
        while last < nodes.size and nodes[last] <= mean[i] + TAIL * deviation[i]:
            x = nodes[last]
            share = weights[last] * math.exp(-0.5 * precision * (x - mean[i]) ** 2)
            for distances in (below[i] * (x - lower), above[i] * (upper - x)):
                if distances * precision < 12:
                    share *= -math.expm1(-2 * precision * max(distances, 0.0))
            shares[last] = share
            total += share
            last += 1
        if total > 1e-200:
            for j in range(first, last):
                result[j] += mass[i] / total * shares[j]
        else:
            result[first] += mass[i]
    return result
