"""Delta, gamma and theta: the derivatives of a value function."""

from dataclasses import replace

import numpy as np

from fdsolver.engine.boundary.gains import INSTANT
from fdsolver.engine.boundary.locator import locate, regions_of
from fdsolver.engine.boundary.slices import take_slice
from fdsolver.engine.refinement.richardson import limit
from fdsolver.engine.refinement.value_function import ValueFunction
from fdsolver.engine.spaces.space import Points
from grids.compiled import EPSILON, Array
from grids.interpolation import interpolate

DELTA, GAMMA, THETA = 1, 2, 3
_DIFFERENCES = {DELTA: 1e-8, GAMMA: 1e-7}  # the relative error of those taken of a payoff


def greek(found: ValueFunction, points: Points, which: int) -> Array:
    """`DELTA`, `GAMMA` or `THETA` at `points`: that of the payoff in an interval."""
    if which == THETA and found.layout.problem.stationary:
        return np.zeros(points.prices.size)
    result, acting = _waiting(found, points, which), found.acting(points)
    if acting.any():
        inside = points.take(acting)
        result[acting] = (
            _payoff_rate(found, inside) if which == THETA else _payoff_slope(found, inside, which)
        )
    return result


def greek_error(found: ValueFunction, points: Points, which: int) -> Array:
    """The error of `DELTA` or `GAMMA`, from how it changed over the last meshes; NaN if one."""
    if len(found.solutions) < 3:
        return np.full(points.prices.size, np.nan)
    fewer = (replace(found, solutions=found.solutions[:count]) for count in (-2, -1, None))
    coarse, middle, fine = (greek(each, points, which) for each in fewer)
    # Beside a boundary gamma is only first order, and two meshes may agree by chance.
    error = np.maximum(2 * np.abs(fine - middle), np.abs(middle - coarse) / 2)
    problem, size = found.layout.problem, found.layout.problem.dynamics.axis.unit or points.prices
    value = np.abs(found.values(points)) + problem.floor
    left = _DIFFERENCES[which] + found.solutions[-1].reported.state.error * 10**which
    # Within the error of an end, it is not known on which side of the jump in gamma a price lies.
    for end, blur in (
        (e, d)
        for r in found.regions
        for e, d in ((r.lower, r.lower_error), (r.upper, r.upper_error))
    ):
        if blur and (close := np.abs(points.prices - end) <= blur).any():
            at = points.take(close)
            sides = [
                greek(found, Points(0 * at.prices + end + k * blur, at.seconds), which)
                for k in (-2, 2)
            ]
            error[close] += np.abs(sides[1] - sides[0])
    return np.asarray(error + left * value / size**which)


def _waiting(found: ValueFunction, points: Points, which: int) -> Array:
    """The derivative of the value of waiting."""
    if found.layout.pinned:  # values are smooth between nodes that lie on the boundaries
        return np.asarray(limit([each.waiting(points, which) for each in found.solutions[-2:]]))
    result = np.empty(points.prices.size)
    # Differences that straddle a boundary follow no order, and are not extrapolated.
    meshes = (
        [-1] if found.solutions[-1].reported.state.pasted else [-2, -1][-len(found.solutions) :]
    )
    for second in [None] if points.seconds is None else np.unique(points.seconds).tolist():
        chosen = slice(None) if second is None else points.seconds == second
        tables = (_differences(found, k, second, which) for k in meshes)
        result[chosen] = limit(
            [_read(table, points.prices[chosen], len(meshes) > 1) for table in tables]
        )
    return result


def _read(table: Array, prices: Array, smooth: bool) -> Array:
    """A table's second row at `prices`: by cubics if it is `smooth`, and else by lines."""
    whole = np.array([0, table.shape[1] - 1])
    return (
        interpolate(table[0], table[1], whole, 4, prices, 0)
        if smooth
        else np.interp(prices, *table)
    )


def _differences(found: ValueFunction, mesh: int, second: float | None, which: int) -> Array:
    """Rows of prices and of one derivative, at a slice's waiting nodes and at its boundaries.

    The scheme's own differences obey the equation even beside a boundary, where a smooth
    interpolant would ring.
    """
    state, regime, line, _ = found.solutions[mesh].reported
    regions, problem = found.regions, state.problem
    if second != found.layout.second:
        line = take_slice(state, regime, found.trusted, second)
        regions = regions_of(state.mode.names, problem.dynamics, locate(state, line))
    nodes, cells = line.prices[1:-1], np.diff(line.prices)
    slopes, span = np.diff(line.values) / cells, cells[:-1] + cells[1:]
    delta = (slopes[:-1] * cells[1:] + slopes[1:] * cells[:-1]) / span
    gamma = 2 * np.diff(slopes) / span
    noise = (
        64 * EPSILON * np.abs(line.values[1:-1])
        + 1e-6 * found.layout.tolerances.value * problem.floor
    )
    gamma[np.abs(gamma) * cells[:-1] * cells[1:] < noise] = 0.0

    def at(prices: Array) -> Points:
        return Points(prices, None if second is None else np.full(prices.size, second))

    own = _theta(found, mesh, at(nodes), delta) if which == THETA else (delta, gamma)[which - 1]
    waiting = ~line.stopped[1:-1]
    for region in regions:
        waiting &= (nodes < region.lower) | (nodes > region.upper)
    if not (line.pasted and waiting.any()):
        return np.array([nodes, own])
    table = np.array([nodes, own, gamma])[:, waiting]
    for end, side in (pair for r in regions for pair in ((r.lower, -1), (r.upper, 0))):
        k = int(table[0].searchsorted(end))
        if problem.dynamics.axis.bottom < end < np.inf and 0 <= k + side < table.shape[1]:
            node, beside, bend = table[:, k + side].tolist()
            if which == THETA:
                beside = float(_payoff_rate(found, at(np.array([end])))[0])
            table = np.insert(
                table, k, (end, beside + bend * (end - node) * (which == DELTA), bend), axis=1
            )
    return table[:2]


def _theta(found: ValueFunction, mesh: int, points: Points, delta: Array) -> Array:
    """`A F - cash flow`, which is `∂F/∂t` while waiting, at the nodes of a slice."""
    state, regime = found.solutions[mesh].reported[:2]
    space, flow = state.space, state.mode.flow(points, regime, state.time)
    rates = (
        space.apply(state.values, state.time + 1e-9)[regime]
        + space.exact_rate * state.values[regime]
    )
    space.release()
    for target, rate in state.mode.transitions.items():
        rates += rate * (state.values - found.solutions[mesh].located[target].state.values)[regime]
    if points.seconds is None:
        theta = np.interp(points.prices, space.nodes.prices, rates)
    else:
        theta = space.interpolate(rates, points)[0]
    return np.asarray(theta - space.speed * points.prices * delta - (0.0 if flow is None else flow))


def _payoff_rate(found: ValueFunction, points: Points) -> Array:
    """The yearly change of the best payoff."""
    state = found.solutions[-1].reported.state
    if state.payoffs_on is None:
        return np.zeros(points.prices.size)
    now, soon = found.payoffs(points), found.payoffs(points, INSTANT)
    return np.asarray((soon - now)[now.argmax(axis=0), np.arange(points.prices.size)] / INSTANT)


def _payoff_slope(found: ValueFunction, points: Points, order: int) -> Array:
    """The first or second derivative of the best payoff by price."""
    problem, (prices, seconds) = found.layout.problem, points
    unit = problem.dynamics.axis.unit
    if unit is None:  # near a price of 0, a payoff's change is lost in rounding
        best, doubled = (found.payoffs(Points(k * prices, seconds)).max(axis=0) for k in (1, 2))
        least = 1e-4 * problem.dynamics.price.current
        prices = np.where(
            np.abs(doubled - best) < 1e-5 * np.abs(best), np.maximum(prices, least), prices
        )
    step = (1e-4 if order == DELTA else 1e-3) * (unit or prices)
    around = [found.payoffs(Points(prices + k * step, seconds)) for k in (-1, 0, 1)]
    chosen = around[1].argmax(axis=0), np.arange(prices.size)
    left, here, right = (payoffs[chosen] for payoffs in around)
    if order == DELTA:
        return np.asarray((right - left) / (2 * step))
    bend = left - 2 * here + right
    return np.where(
        np.abs(bend) > 64 * EPSILON * (np.abs(here) + 1000 * problem.floor), bend / step**2, 0.0
    )
