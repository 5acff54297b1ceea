"""Read the stopping intervals off a solved grid, and place their ends between nodes."""

import math

import numpy as np

from grids.compiled import EPSILON, Array, Flags, Indices, kernel
from grids.interpolation import divided_differences, newton_form
from grids.panels import locate

# The columns that describe an end: its price; the coordinate of the last stopping node; the value
# there; how far the value dips below the payoff between the two; the width of the bracket around
# the end, which is 0 where smooth pasting placed it; the end's error from rounding; and the second
# derivative by price of the value less the payoff.
PLACE, NODE, HEIGHT, DIP, BRACKET, BLUR, BEND = range(7)

_NARROWEST = 1e-9  # no payoff curve resolves a narrower gap within one interval
_SHARP = 1e-10  # a relative error from rounding that is not worth reducing
_NONE = math.nan, 0.0, math.inf


@kernel
def envelope(payoffs: Array) -> Array:
    best: Array = payoffs[0].copy()
    for j in range(1, payoffs.shape[0]):
        for i in range(best.size):
            best[i] = payoffs[j, i] if payoffs[j, i] > best[i] else best[i]
    return best


@kernel
def _owners(payoffs: Array, best: Array, stopped: Flags, noise: float, families: Array) -> Indices:
    """The payoff chosen at each stopping node, or -1.

    A lead within `noise` unseats no payoff, unless both are of one family and so share the noise.
    """
    n = best.size
    owners = np.empty(n, dtype=np.int64)
    owner = -1
    for i in range(n):
        old, rounding = owner, 16 * EPSILON * abs(best[i])
        if stopped[i] and (old < 0 or payoffs[old, i] < best[i] - 4 * rounding):
            leader = 0
            while payoffs[leader, i] < best[i] - rounding:
                leader += 1
            kin = old < 0 or families[leader] == families[old]
            if kin or payoffs[old, i] < best[i] - noise * abs(best[i]):
                owner = leader
        if owner != old:
            # The lead is real, so it began where it first showed.
            k = i - 1
            while old >= 0 and k >= 0 and payoffs[owner, k] > payoffs[old, k]:
                owners[k] = owner if owners[k] == old else owners[k]
                k -= 1
        owners[i] = owner if stopped[i] else -1
    return owners


@kernel
def find_runs(
    x: Array,
    payoffs: Array,
    best: Array,
    values: Array,
    stopped: Flags,
    noise: float,
    floor: float,
    families: Array,
) -> Indices:
    """Rows of (payoff, first node, last node), one for each run of stopping nodes.

    In very small cells rounding hides that waiting loses, so nodes on the payoff that adjoin a
    stopping node are added to `stopped`. A pocket shallower than `noise` breaks no run.
    """
    n = values.size
    for i in range(1, n):
        stopped[i] |= stopped[i - 1] and values[i] - best[i] < 8 * EPSILON * abs(best[i])
    for i in range(n - 2, -1, -1):
        stopped[i] |= stopped[i + 1] and values[i] - best[i] < 8 * EPSILON * abs(best[i])
    owners = _owners(payoffs, best, stopped, noise, families)
    runs = np.empty((n, 3), dtype=np.int64)
    count, broken = 0, True
    for i in range(n):
        if owners[i] < 0:
            broken |= values[i] - best[i] > noise * floor + (noise + 64 * EPSILON) * abs(best[i])
            continue
        if count and x[i] - x[runs[count - 1, 2]] < _NARROWEST:
            broken = False
        if broken or owners[i] != runs[count - 1, 0]:
            runs[count, 0], runs[count, 1] = owners[i], i
            count += 1
        runs[count - 1, 2], broken = i, False
    return runs[:count].copy()


@kernel
def place_ends(
    x: Array,
    prices: Array,
    payoffs: Array,
    values: Array,
    runs: Indices,
    kinks: Array,
    abrupt: bool,
) -> Array:
    """For each run, its lower and then its upper end. One that reaches the edge is infinite.

    If `abrupt`, `values` are those of waiting for a later date, and cross the payoffs at an angle.
    """
    n, count = x.size, runs.shape[0]
    ends = np.zeros((2 * count, 7))
    for e in range(2 * count):
        run, side = e // 2, 2 * (e % 2) - 1
        node, own = runs[run, 1 + e % 2], payoffs[runs[run, 0]]
        if not 0 <= node + side < n:
            ends[e, PLACE] = side * math.inf
            continue
        has_neighbour = 0 <= run + side < count
        far = runs[run + side, 2 - e % 2] if has_neighbour else (n - 1 if side > 0 else 0)
        reach = abs(far - node)
        if abrupt:
            rival = payoffs[runs[run + side, 0]] if has_neighbour and reach == 1 else values
            place = _crossing(prices, rival, own, node, side, 1, False)[0]
            ends[e, PLACE], ends[e, NODE] = place, x[node]
            continue
        clear, hidden = _before_kinks(x, values, own, kinks, node, side, reach)
        place, bend, blur = _pasting_point(prices, values, own, node, side, clear)
        if math.isnan(place):
            rival = payoffs[runs[run + side, 0]] if has_neighbour else values
            # A gap so narrow or so shallow that it has no shape: the two payoffs cross inside it.
            beyond = reach >= 4 and not (has_neighbour and blur > 0)
            place, span = _crossing(
                prices, values if beyond else rival, own, node, side, reach, beyond
            )
            inside = min(max(node - side, 0), n - 1)
            ends[e, BRACKET] = max(abs(x[node + side * span] - x[node]), abs(x[inside] - x[node]))
            bend = blur = 0.0
        ends[e, PLACE], ends[e, NODE], ends[e, HEIGHT] = place, x[node], abs(values[node])
        ends[e, DIP], ends[e, BEND] = bend * (place - prices[node]) ** 2 / 2, bend
        ends[e, BLUR] = blur + abs(prices[node + side * hidden] - prices[node])
    return ends


@kernel
def _before_kinks(
    x: Array, values: Array, payoff: Array, kinks: Array, node: int, side: int, reach: int
) -> tuple[int, int]:
    """The cells from `node` to the first kink clear of rounding, and to the last one within it."""
    hidden = 0
    for kink in kinks:
        cell = locate(x, kink)
        cells = side * (cell + (x[cell] < kink) + (x[cell + 1] < kink) - node)
        if 4 <= cells < reach:
            i = node + side * cells
            if values[i] - payoff[i] > 400 * EPSILON * abs(values[i]):
                reach = cells
            else:
                hidden = max(hidden, cells)
    return reach, hidden


@kernel
def _pasting_point(
    prices: Array, values: Array, payoff: Array, node: int, side: int, reach: int
) -> tuple[float, float, float]:
    """The vertex of `value - payoff` through five nodes, its bend, and its error from rounding.

    The vertex is NaN if there is none near.
    """
    rounding, stride = 4 * EPSILON * abs(values[node]), side
    if reach < 4:
        return math.nan, 0.0, math.inf
    while 8 * abs(stride) <= reach:
        if values[node + 4 * stride] - payoff[node + 4 * stride] > 1e5 * rounding:
            break
        stride *= 2
    place, bend, blur = _vertex(prices, values, payoff, node, stride)
    if not _SHARP * abs(place) < blur < math.inf:
        return place, bend, blur
    # A wider stencil suffers less from rounding, until its own error shows in the next wider one.
    wide = _vertex(prices, values, payoff, node, 2 * stride) if 8 * abs(stride) <= reach else _NONE
    while 16 * abs(stride) <= reach:
        stride *= 2
        wider = _vertex(prices, values, payoff, node, 2 * stride)
        error = wide[2] + abs(wider[0] - wide[0]) / 4
        if not (error < blur and abs(wide[0] - place) < 2 * blur):
            break
        place, blur, wide = wide[0], error, wider
    return place, bend, blur


@kernel
def _vertex(
    prices: Array, values: Array, payoff: Array, node: int, stride: int
) -> tuple[float, float, float]:
    """`_pasting_point` on every `stride`-th node."""
    rounding = 4 * EPSILON * abs(values[node])
    cells, excess, table = np.empty(5), np.empty(5), np.empty(5)
    step = prices[node + stride] - prices[node]
    for k in range(5):
        i = node + stride * k
        cells[k], excess[k] = (prices[i] - prices[node]) / step, values[i] - payoff[i]
    if excess[4] < 20 * rounding:
        return math.nan, 0.0, math.inf
    divided_differences(cells, excess, table)
    vertex = (cells[1] - table[1] / table[2]) / 2
    for _ in range(6):
        _, slope, curvature = newton_form(cells, table, vertex)
        vertex -= slope / curvature
    # At a kink, or in a layer thinner than a cell, all the bend is in the first cells.
    bend = newton_form(cells, table, cells[2])[2]
    if not (0 < curvature < 3 * bend < 9 * curvature and abs(vertex) < 1.25):
        return math.nan, 0.0, 0.0
    return prices[node] + vertex * step, curvature / step**2, 2 * rounding / curvature * abs(step)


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
    """A waiting node beside which an interval narrower than a cell could hide, or -1.

    It is the bottom of a valley of `values - best` whose two sides rise by more than the noise.
    """
    peak, bottom = -math.inf, -1
    for i in range(1, values.size - 1):
        excess, blur = values[i] - best[i], (noise + 256 * EPSILON) * abs(values[i])
        if stopped[i] or best[i] == 0:
            peak, bottom = -math.inf, -1
        elif bottom < 0:
            peak, bottom = max(peak, excess), i if excess < peak - blur else -1
        elif excess < values[bottom] - best[bottom]:
            bottom = i
        elif excess > values[bottom] - best[bottom] + blur:
            left, right = (
                values[bottom - 1] - best[bottom - 1],
                values[bottom + 1] - best[bottom + 1],
            )
            here = values[bottom] - best[bottom]
            if here < max(left - 2 * here + right, blur):
                return bottom
            peak, bottom = excess, -1
    return -1
