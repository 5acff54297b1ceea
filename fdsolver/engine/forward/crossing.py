"""The chance that a normal move touches an interval, by the Brownian bridge.

A path from `d` before a straight barrier that ends `e` before it, with variance `v`, has touched it
with probability `exp(-2 d e / v)`. With two factors a boundary is a curve, and is taken as straight
between the levels at which a move starts and ends: see Gobet, "Euler schemes and half-space
approximation for the simulation of diffusion in a domain", ESAIM: Probability and Statistics 5
(2001). All coordinates are Lamperti's, and slices are one regime's `PolicyReader.slices`.

Every `solve` command runs these kernels, so they take plain arrays and allocate none: that halves
the time to compile them.
"""

import math

import numpy as np

from fdsolver.engine.forward.resolution import NEGLIGIBLE
from fdsolver.models.policy_reader import CHOICE, LOWER, SLOPES, UPPER
from grids.compiled import Array, Indices, kernel

# The columns of a table of moves: the row where one ends, its surviving probability, the price's
# mean and deviation there, the ends of its gap, and for each the `2 d / v` of the formula above.
ROW, MASS, MEAN, DEVIATION, CEILING, FLOOR, CEILING_RATE, FLOOR_RATE, MOVE_COLUMNS = range(9)
_TRACE = NEGLIGIBLE / 100  # a move with less probability is dropped: some dozens lead to each node
_STILL = 1e-12  # added to the variance of the distance to a barrier, which may be zero
_FAR = 8.0  # deviations at which the chance of a touch is 1e-15
_ROOT_TWO, _ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)


@kernel
def locate(slices: Array, rows: Indices, prices: Array, found: Indices) -> None:
    """Fill `found[:, node]` with the choice there, and the nearest intervals under and over it.

    Each is -1 if there is none.
    """
    for i in range(prices.size):
        row, price, floor, ceiling = rows[i], prices[i], -math.inf, math.inf
        found[0, i] = found[1, i] = found[2, i] = -1
        for j in range(slices.shape[1]):
            lower, upper = slices[row, j, LOWER], slices[row, j, UPPER]
            if slices[row, j, CHOICE] < 0:
                continue
            if lower <= price <= upper and found[0, i] < 0:
                found[0, i] = slices[row, j, CHOICE]
            if floor < upper < price:
                found[1, i], floor = j, upper
            if price < lower < ceiling:
                found[2, i], ceiling = j, lower


def located(slices: Array, rows: Indices, prices: Array) -> Indices:
    """What `locate` finds, in a new array."""
    found = np.empty((3, prices.size), dtype=np.int64)
    locate(slices, rows, prices, found)
    return found


def gap_widths(
    found: Indices, rows: Indices, before: Array, after: Array, correlation: float
) -> Array:
    """The least width, in yearly deviations, that the gap around each node has during a step.

    `found` locates the nodes in `before`, and `after` holds the same rows at the step's end.
    """
    between, widths = (found[1] >= 0) & (found[2] >= 0), np.full(rows.size, math.inf)
    if between.any():
        row, below, above = rows[between], *found[1:, between]
        alike = (before[..., CHOICE] == after[..., CHOICE]).all(axis=1)
        both = np.array([before, np.where(alike[:, None, None], after, before)])
        floors, ceilings = both[:, row, below], both[:, row, above]
        slopes = np.array([floors[0, :, SLOPES + UPPER], ceilings[0, :, SLOPES + LOWER]])
        variance = np.maximum((1 - 2 * correlation * slopes + slopes**2).max(axis=0), _STILL)
        width = (ceilings[..., LOWER] - floors[..., UPPER]).min(axis=0)
        widths[between] = np.maximum(width, 0) / np.sqrt(variance)
    return widths


def find_walls(places: Array, sides: Array, x: Array, y: Array, correlation: float) -> Array:
    """The nearest walls over and under each node at `(x, y)`, as `[side, (choice, place), node]`.

    A wall is where an interval opens at one of the ascending `places` of the second factor. Rows
    `2k` and `2k + 1` of `sides` are the slices just under and over place `k`. A path is taken to
    come to a place at the price that the correlation leads it to.
    """
    walls = np.full((2, 2, x.size), -1.0)
    walls[LOWER, 1], walls[UPPER, 1] = math.inf, -math.inf
    for k, place in enumerate(places):
        prices = x + correlation * (place - y)
        under, over = (located(sides, np.full(x.size, 2 * k + j), prices)[0] for j in (0, 1))
        rising = (y < place) & (under < 0) & (over >= 0) & (walls[LOWER, 0] < 0)
        falling = (y > place) & (over < 0) & (under >= 0)
        walls[LOWER, 0, rising], walls[LOWER, 1, rising] = over[rising], place
        walls[UPPER, 0, falling], walls[UPPER, 1, falling] = under[falling], place
    return walls


@kernel
def _counterpart(
    before: Array, after: Array, old: int, new: int, j: int, side: int, move: float
) -> tuple[float, float]:
    """Where an end of interval `j` lies after the second factor's `move`, and its mean slope.

    An end that has no counterpart in the `new` row goes on along its tangent.
    """
    slope = before[old, j, SLOPES + side]
    guess, alike = before[old, j, side] + slope * move, True
    best, miss = -1, math.inf
    for k in range(after.shape[1]):
        alike &= after[new, k, CHOICE] == before[old, k, CHOICE]
        distance = abs(after[new, k, side] - guess)
        if after[new, k, CHOICE] == before[old, j, CHOICE] and distance < miss:
            best, miss = k, distance
    if alike and abs(after[new, j, side]) < math.inf:
        best = j
    if best < 0:
        return guess, slope
    return after[new, best, side], (slope + after[new, best, SLOPES + side]) / 2


@kernel
def _touching(rate: float, distance: float, deviation: float) -> float:
    """The mean of `min(1, exp(-rate e))`, for a normal `e` with mean `distance`."""
    d, e = rate * deviation / 2, distance / deviation
    if d >= _FAR and e >= _FAR:
        return 0.0
    z = 2 * d - e
    if z > 20:  # the product below would be inf × 0, so the tail's expansion takes its place
        image = math.exp(-e * e / 2) * (1 - 1 / (z * z)) / (z * _ROOT_TWO_PI)
    else:
        image = math.exp(2 * d * (d - e)) * math.erfc(z / _ROOT_TWO) / 2
    return math.erfc(e / _ROOT_TWO) / 2 + image


@kernel
def cross(
    mass: Array,
    rows: Indices,
    found: Indices,
    law: Array,
    levels: tuple[Array, Array],
    transitions: Array,
    correlation: float,
    slices: tuple[Array, Array],
    walls: Array,
    acted: Array,
    moves: Array,
) -> int:
    """Move each node's `mass` to every new row, and add what touches an interval to `acted`.

    `levels` and `slices` are those of the old rows at the step's start, and of the new rows at its
    end. `found` locates the nodes in the old, `law` is the price's `Lamperti.law`, and `walls` come
    from `find_walls`, or are empty. `transitions[:, old, new]` are the chance and the standard
    normal shock of the second factor's move. Fill `moves` with what survives, and return how many.
    """
    (starts, ends), (before, after), count = levels, slices, 0
    for i in range(mass.size):
        if found[0, i] >= 0:
            acted[found[0, i]] += mass[i]
            continue
        old, x, deviation = rows[i], law[0, i], law[2, i] * math.sqrt(1 - correlation * correlation)
        clock = law[2, i] * law[2, i] / law[3, i]  # the step's length, as a bridge feels it
        for new in range(ends.size):
            moved, rise = mass[i] * transitions[0, old, new], ends[new] - starts[old]
            if moved < _TRACE:
                continue
            mean = law[1, i] + correlation * law[2, i] * transitions[1, old, new]
            up = down = high = low = 0.0
            for side in range(2):  # the lower end of what is over the node, then the upper end
                j, sign = found[2 - side, i], 1 - 2 * side
                end, rate, chance, walled = sign * math.inf, math.inf, 0.0, 0.0
                if j >= 0:
                    end, slope = _counterpart(before, after, old, new, j, side, rise)
                    variance = 1 - 2 * correlation * slope + slope * slope + _STILL
                    rate = 2 * sign * (before[old, j, side] - x) / (clock * variance)
                    chance = _touching(rate, sign * (end - mean), deviation)
                if walls.size and walls[side, 0, i] >= 0:
                    distance = walls[side, 1, i] - starts[old]
                    exponent = 2 * distance * (distance - rise) / clock
                    walled = math.exp(-exponent) if exponent > 0 else 1.0
                moves[count, CEILING + side], moves[count, CEILING_RATE + side] = end, rate
                up, high, down, low = down, low, chance, walled
            # Steps are so short that few paths could touch two. Those are shared in proportion.
            left = (1 - up - down) * (1 - high - low) if up + down < 1 and high + low < 1 else 0.0
            if left < 1:
                share = moved * (1 - left) / (up + down + high + low)
                acted[int(before[old, found[2, i], CHOICE])] += share * up
                acted[int(before[old, found[1, i], CHOICE])] += share * down
                if walls.size:
                    acted[int(walls[LOWER, 0, i])] += share * high
                    acted[int(walls[UPPER, 0, i])] += share * low
            if left > 0:
                moves[count, ROW], moves[count, MASS] = new, moved * left
                moves[count, MEAN], moves[count, DEVIATION] = mean, deviation
                count += 1
    return count
