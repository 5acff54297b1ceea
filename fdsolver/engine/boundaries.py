"""Read the stopping intervals off a solved grid, and place their ends between nodes."""

import math

import numpy as np

from grids.compiled import EPSILON, Array, Flags, Indices, kernel
from grids.interpolation import divided_differences, newton_form

# The columns that describe an end: its price; the coordinate of the last stopping node; how far the
# value dips below the payoff between the two, relatively; and the width of the bracket around the
# end, which is 0 where smooth pasting placed it.
PLACE, NODE, DIP, BRACKET = range(4)


@kernel
def envelope(payoffs: Array) -> Array:
    best = payoffs[0].copy()
    for j in range(1, payoffs.shape[0]):
        for i in range(best.size):
            best[i] = payoffs[j, i] if payoffs[j, i] > best[i] else best[i]
    return best


@kernel
def find_runs(payoffs: Array, best: Array, values: Array, stopped: Flags, noise: float) -> Indices:
    """Rows of (payoff, first node, last node), one for each run of stopping nodes.

    Differences within `noise` neither change the payoff in force nor break a run.
    """
    runs = np.empty((8, 3), dtype=np.int64)
    count, owner, broken = 0, -1, True
    for i in range(values.size):
        blur = (noise + 64 * EPSILON) * abs(best[i])
        if not stopped[i]:
            broken |= values[i] - best[i] > blur
            continue
        previous = owner
        if broken or payoffs[owner, i] < best[i] - blur:
            owner = 0
            while payoffs[owner, i] < best[i] - blur / 2:
                owner += 1
        if broken or owner != previous:
            if count == runs.shape[0]:
                runs = np.concatenate((runs, runs))
            runs[count, 0], runs[count, 1] = owner, i
            count += 1
        runs[count - 1, 2], broken = i, False
    return runs[:count]


@kernel
def place_ends(x: Array, prices: Array, payoffs: Array, values: Array, runs: Indices) -> Array:
    """For each run, its lower and then its upper end. One that reaches the edge is infinite."""
    n, count = x.size, runs.shape[0]
    ends = np.zeros((2 * count, 4))
    for e in range(2 * count):
        run, side = e // 2, 2 * (e % 2) - 1
        node, own = runs[run, 1 + e % 2], payoffs[runs[run, 0]]
        if not 0 <= node + side < n:
            ends[e, PLACE] = side * math.inf
            continue
        has_neighbour = 0 <= run + side < count
        far = runs[run + side, 2 - e % 2] if has_neighbour else (n - 1 if side > 0 else 0)
        reach = abs(far - node)
        place, dip = math.nan, 0.0
        if reach >= 4:
            place, dip = _pasting_point(prices, values, own, node, side)
        if math.isnan(place):
            rival = payoffs[runs[run + side, 0]] if has_neighbour and reach < 4 else values
            beyond = reach >= 4
            place, span = _crossing(prices, rival, own, node, side, reach, beyond)
            inside = min(max(node - side, 0), n - 1)
            ends[e, BRACKET] = max(abs(x[node + side * span] - x[node]), abs(x[inside] - x[node]))
        ends[e, PLACE], ends[e, NODE], ends[e, DIP] = place, x[node], dip
    return ends


@kernel
def _pasting_point(
    prices: Array, values: Array, payoff: Array, node: int, side: int
) -> tuple[float, float]:
    """The vertex of `value - payoff` through five nodes, and its depth; NaN if none is near."""
    cells, excess, table = np.empty(5), np.empty(5), np.empty(5)
    step = prices[node + side] - prices[node]
    for k in range(5):
        i = node + side * k
        cells[k], excess[k] = (prices[i] - prices[node]) / step, values[i] - payoff[i]
    if excess[1] + excess[2] < 4096 * EPSILON * abs(values[node]):
        return math.nan, 0.0
    divided_differences(cells, excess, table)
    parabola = (cells[1] - table[1] / table[2]) / 2
    vertex = parabola
    for _ in range(6):
        depth, slope, curvature = newton_form(cells, table, vertex)
        vertex -= slope / curvature
    # At a kink, or in a layer thinner than a cell, the two fits disagree.
    if not (curvature > 0 and abs(vertex) < 1.25 and abs(vertex - parabola) < 0.2):
        return math.nan, 0.0
    return prices[node] + vertex * step, abs(depth) / max(abs(values[node]), excess[4])


@kernel
def _crossing(
    prices: Array, rival: Array, own: Array, node: int, side: int, reach: int, beyond: bool
) -> tuple[float, int]:
    """Where `rival` overtakes `own`, and the cells that bracket it.

    With `beyond`, `rival` is only meaningful past `node`, so its line is drawn back from there.
    """
    near, far = (node + side, node + 2 * side) if beyond else (node, node + side * reach)
    span = 1 if beyond else reach
    lead, later = rival[near] - own[near], rival[far] - own[far]
    place = prices[near] + (prices[far] - prices[near]) * lead / (lead - later)
    a, b = prices[node], prices[node + side * span]
    return ((a + b) / 2 if math.isnan(place) else min(max(place, min(a, b)), max(a, b))), span


@kernel
def near_touch(best: Array, values: Array, stopped: Flags, noise: float) -> int:
    """A waiting node beside which an interval narrower than a cell could hide, or -1."""
    for i in range(2, values.size - 2):
        left, here = values[i - 1] - best[i - 1], values[i] - best[i]
        right = values[i + 1] - best[i + 1]
        if here <= left and here <= right and not (stopped[i - 1] or stopped[i] or stopped[i + 1]):
            dip = left - 2 * here + right
            if here < dip and dip > (noise + 256 * EPSILON) * abs(values[i]) and best[i] != 0:
                return i
    return -1
