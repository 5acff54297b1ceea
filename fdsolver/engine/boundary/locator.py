"""The free boundary on one slice."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundary.ends import place_ends
from fdsolver.engine.boundary.runs import find_runs
from fdsolver.engine.boundary.slices import Slice
from fdsolver.engine.iteration.values import ModeValues
from fdsolver.engine.payoffs import Payoffs, fill
from fdsolver.engine.scales import local_motion
from fdsolver.engine.spaces.coupled import local_space
from fdsolver.engine.spaces.line import Line
from fdsolver.engine.spaces.space import SIDE, near
from fdsolver.models import Region
from fdsolver.models.dynamics import Dynamics
from grids.compiled import Array, Flags, Indices, kernel
from grids.interpolation import divided_differences, newton_form

NO_KINKS, _NO_RUNS = np.empty(0), np.empty((0, 3), dtype=np.int64)
INTERPOLATION_NOISE = 1e-10  # the relative ripple of a payoff that comes from a mesh
_LOSS_ROUNDING = 1.5e-13  # of a value, once differences, a rate of 5% and a fit have amplified it
_COARSEST_RIPPLE = 1e-4  # that of a successor's value beside a kink that has no node yet
_NEAREST, _FARTHEST = 0.9, 5.0  # steps of a staircase, between which nodes are fitted
# Stopping only at nodes lowers the premium by about curvature × step² / 24, which moves the fitted
# zero outward by this share of a step. The error is the scatter that remains, seen on closed forms.
_STAIR_BIAS, _STAIR_ERROR = 0.028, 0.07


class End(NamedTuple):
    """An end of an interval, at the coordinate `x`, which is infinite if the interval goes on.

    `node` is the coordinate of the last stopping node, and `height` the value there. With smooth
    pasting, `curvature` is that of the premium. Where no rule placed the end, it is only known to
    lie in a `bracket` of this width. `error` is any other. An `exact` end lies on a break, and a
    `free` one is where a loop of switches that costs nothing turns round.
    """

    x: float
    error: float = 0.0
    node: float = 0.0
    bracket: float = 0.0
    curvature: float = 0.0
    height: float = 0.0
    exact: bool = False
    free: bool = False

    @property
    def offset(self) -> float:
        """The distance from the last stopping node, where that shifts the discrete solution."""
        return abs(self.x - self.node) if self.curvature else 0.0


class FreeBoundary(NamedTuple):
    """Rows of (action, first node, last node), and the lower and upper end of each in turn.

    `pattern` is the actions in order, and whether the outer intervals reach the edges.
    """

    runs: Indices
    ends: list[End]
    pattern: tuple[int, ...]

    def reaches(self, top: bool) -> bool:
        """Whether an interval reaches the top of the slice, or else the bottom."""
        return bool(self.pattern and self.pattern[-1 if top else -2])


def noise_of(state: ModeValues) -> float:
    """The relative ripple of a mode's payoffs."""
    return INTERPOLATION_NOISE * bool(state.mode.successors or not state.mode.rewards.exact)


def tie_of(state: ModeValues) -> float:
    """The relative difference within which two routes of switches are worth the same."""
    return 10 * (INTERPOLATION_NOISE + state.error)


def locate(state: ModeValues, line: Slice, kinks: Array = NO_KINKS) -> FreeBoundary:
    """Find the intervals on a slice of `state`, whose payoffs may have `kinks`."""
    x, prices, values, best, stopped, payoffs, pasted, stairs, tied = line
    problem = state.problem
    ripple = noise = noise_of(state)
    if state.mode.successors:
        ripple += _COARSEST_RIPPLE / state.space.refinement**4 + 10 * state.error
    unit, noises = problem.dynamics.axis.unit or 0.0, (noise, ripple, problem.floor)
    arrays = x, prices, values, best, stopped, payoffs, pasted, kinks, unit, noises
    runs, table = _runs_and_ends(*arrays, _NO_RUNS)
    if problem.switches and pasted and len(runs) and payoffs.weight.size > 1:
        runs = _without_ties(line, runs, tie_of(state), problem.floor)
        runs, table = _runs_and_ends(*arrays, runs)
    if not (rows := runs.tolist()):
        return FreeBoundary(runs, [], ())
    ends = [End(*row) for row in table.tolist()]
    if stairs is not None:
        ends = [_on_staircase(line, rows, e, end) for e, end in enumerate(ends)]
    if tied is not None:
        ends = [
            _beside_free_loop(state, line, rows[e // 2][1 + e % 2], e % 2, end)
            for e, end in enumerate(ends)
        ]
    if problem.roughness.breaks.size and not state.space.speed:
        ends = [
            _on_break(state, line, rows[e // 2][1 + e % 2], e % 2, end)
            for e, end in enumerate(ends)
        ]
    pattern = *[row[0] for row in rows], rows[0][1] == 0, rows[-1][2] == x.size - 1
    return FreeBoundary(runs, ends, pattern)


@kernel
def _runs_and_ends(
    x: Array,
    prices: Array,
    values: Array,
    best: Array,
    stopped: Flags,
    payoffs: Payoffs,
    pasted: bool,
    kinks: Array,
    unit: float,
    noises: tuple[float, float, float],
    runs: Indices,
) -> tuple[Indices, Array]:
    """`find_runs`, unless some are given, and then `place_ends`, in one compiled call."""
    if not len(runs):
        runs = find_runs(x, payoffs, best, values, stopped, *noises)
    return runs, place_ends(x, prices, payoffs, values, runs, kinks, pasted, unit)


def _without_ties(line: Slice, runs: Indices, tie: float, floor: float) -> Indices:
    """Give adjoining runs to the first action that is as good as any throughout them.

    Where a switch passes through its target, it ties with a direct one. Their payoffs part with no
    angle, so that no crossing could be placed; `refinement.routes` divides the interval afterwards.
    """
    joined = []
    for block in np.split(runs, np.flatnonzero(runs[1:, 1] > runs[:-1, 2] + 1) + 1):
        nodes = slice(block[0, 1], block[-1, 2] + 1)
        least = line.best[nodes] - tie * (np.abs(line.best[nodes]) + floor)
        if (good := (line.payoffs.on(nodes).table() >= least).all(axis=1)).any():
            joined.append([[int(good.argmax()), nodes.start, nodes.stop - 1]])
        else:
            joined.append(block.tolist())
    return np.concatenate(joined)


def _beside_free_loop(state: ModeValues, line: Slice, node: int, upper: int, end: End) -> End:
    """The lowered payoffs leave a premium that falls to 0 at an angle. The end is its zero."""
    assert line.tied is not None
    side, x = 2 * upper - 1, line.x
    beyond = node + side * np.arange(1, 5)
    beyond = beyond[(beyond >= 0) & (beyond < x.size)]
    if math.isinf(end.x) or not line.tied[beyond[:2]].any():
        return end
    waiting = beyond[np.cumprod(~line.stopped[beyond]) > 0]
    cell, prices, dynamics = x[node + side] - x[node], line.prices, state.problem.dynamics
    if state.problem.stationary and isinstance(space := local_space(state.space), Line):
        prices = space.imposed_at() if space.x.size == x.size else prices
    if waiting.size > 1:
        # In the price, since most cash flows are linear in it.
        step, table = prices[node + side] - prices[node], np.empty(waiting.size)
        cells, zero = (prices[waiting] - prices[node]) / step, 0.0
        divided_differences(cells, line.values[waiting] - line.best[waiting], table)
        for _ in range(4):
            premium, slope, _ = newton_form(cells, table, zero)
            zero = zero - premium / slope if slope > 0 else math.nan
        if -1.5 < zero < 1.5 and (price := prices[node] + zero * step) > dynamics.axis.bottom:
            # A loss is a second difference of the values, and has their rounding many times over.
            drift, variance = local_motion(dynamics.price, dynamics.axis, x[node], state.time)
            rounding = _LOSS_ROUNDING * (abs(line.values[node]) + 1000 * state.problem.floor)
            blur = rounding * (variance / abs(cell) + abs(drift) + abs(cell)) / slope
            return End(dynamics.axis.at(price), float(blur), float(x[node]), free=True)
    return End(float(x[node] + cell / 2), bracket=abs(cell), free=True)


def _on_break(state: ModeValues, line: Slice, node: int, upper: int, end: End) -> End:
    """An end on a jump or a peak of the payoff, with no smooth pasting, is exactly there."""
    roughness, side = state.problem.roughness, 2 * upper - 1
    if math.isinf(end.x):
        return end
    both = line.x[[node, node + side]]
    free = end.free and bool(end.bracket)  # then a cash flow's jump can hold it
    if near(both[:1], roughness.jumps if free else roughness.binding)[0]:
        pastes = line.pasted and not end.bracket and side * (end.x - both[0]) > 0
        crosses = not line.pasted and not near(both[:1], roughness.jumps)[0]
        return end if pastes or crosses else _at_break(both[0])
    if (
        (free or not line.pasted)
        and near(both[1:], roughness.jumps if free else roughness.binding)[0]
        and near(both[1:], roughness.jumps)[0]
    ):
        action = int(line.payoffs.on(slice(node, node + 1)).table().argmax())
        own = line.payoffs.on(slice(node + side, node + side + 1)).table()[action, 0]
        if free or own > line.values[node + side]:  # it is another action that takes over there
            return _at_break(both[1])
    return end


def _at_break(x: float) -> End:
    """An end on the break at `x`, which is known as well as the break was found."""
    return End(float(x), SIDE * max(abs(x), 1), float(x), exact=True)


def _on_staircase(line: Slice, runs: list[list[int]], e: int, end: End) -> End:
    """End `e` in the plane: the zero of the premium's square root, fitted a few steps away.

    Next to a staircase the premium is rough, and its vertex would wobble from one level to the
    next.
    """
    if math.isinf(end.x):
        return end
    assert line.stairs is not None
    run, side = e // 2, 2 * (e % 2) - 1
    x, node = line.x, runs[run][1 + e % 2]
    far = runs[run + side][2 - e % 2] if 0 <= run + side < len(runs) else x.size if side > 0 else -1
    waiting = np.arange(node + side, far, side)
    if waiting.size < 3:
        width = max(abs(x[min(max(far, 0), x.size - 1)] - x[node]), end.bracket)
        return End(end.x, bracket=float(width))
    step = float(line.stairs[waiting[1]])
    steps = side * (x[waiting] - x[node]) / step
    last = max(int(steps.searchsorted(_FARTHEST + 0.5)), 3)
    first = min(int(steps.searchsorted(_NEAREST + 0.5)), last - 3)
    own, near, steps = np.empty(x.size), waiting[first:last], steps[first:last]
    fill(line.payoffs, 0, runs[run][0], int(near.min()), int(near.max()) + 1, own)
    root = np.sqrt(np.maximum(line.values[near] - own[near], 1e-300))
    # Errors of the premium are about equal, so those of its root are smaller where it is larger.
    c, b, a = np.polynomial.polynomial.polyfit(steps, root, 2, w=root / root.max() + 1e-3).tolist()
    if (
        b > 0
        and b * b > 4 * a * c
        and abs(zero := -2 * c / (b + math.sqrt(b * b - 4 * a * c))) < 1.5
    ):
        return End(float(x[node]) + side * step * (zero - _STAIR_BIAS), _STAIR_ERROR * step)
    return End(float(x[node] + x[node + side]) / 2, bracket=step)


def regions_of(
    names: tuple[str, ...],
    dynamics: Dynamics,
    boundary: FreeBoundary,
    ends: list[End] | None = None,
) -> tuple[Region, ...]:
    """The intervals in prices: with these `ends` and their errors, or else with NaN for errors."""
    prices, errors, least, axis = [], [], -math.inf, dynamics.axis
    low, high = (-math.inf, math.inf) if dynamics.corridor is None else dynamics.corridor[:2]
    for e, end in enumerate(boundary.ends if ends is None else ends):
        if math.isinf(end.x):
            prices.append(max(axis.bottom, low) if end.x < 0 else high)
            errors.append(0.0)
            continue
        # The two ends of a gap that has all but closed may have passed one another.
        least = end.x if e % 2 else max(end.x, least)
        prices.append(math.exp(least) if axis.unit is None else least * axis.unit)
        if end.exact:  # the price that a user typed, without the rounding of its logarithm
            prices[-1] = float(f"{prices[-1]:.13g}")
        errors.append(math.nan if ends is None else end.error * axis.stretch(prices[-1]))
    return tuple(
        Region(names[action], *prices[2 * k : 2 * k + 2], *errors[2 * k : 2 * k + 2])
        for k, action in enumerate(boundary.pattern[:-2])
    )
