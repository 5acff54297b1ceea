"""Where the mesh reaches, and where it is dense."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdsolver.engine.plane.factors import Factor
from fdsolver.engine.plane.losses import losses
from fdsolver.engine.plane.rewards import Rewards
from grids.compiled import Array
from grids.plane import Grading, PlaneMesh

Span = tuple[float, float]

_STEP = 0.4  # the coarsest cells, over their distance from the nearest centre
_SEARCH = {True: 20.0, False: 40.0}  # how far to look for crossings: in log price, or in units
_BEYOND = {True: 7.0, False: 5.0}  # and for intervals, past the last crossing
_FARTHEST = 40.0
_SPOT = 4.0  # the sharpness of a spot


@dataclass(frozen=True)
class Layout:
    """Meshes through `origin`, dense there and at `centres`, which are rows of `(x, y)`.

    Results are read inside the `trusted` spans of `x` and `y`. The `margins` beyond keep the far
    conditions from touching them. `widths` are those of the dense parts, along each axis.
    Nothing travels `far` in the time that is left. They are dense at the `ends` of the intervals
    on the slice through `origin` too, and more so by each end's `sharpness`. So they are at
    `spots` on that slice, where an interval is in doubt.
    """

    rewards: Rewards
    origin: tuple[float, float]
    centres: Array
    widths: tuple[float, float]
    far: tuple[float, float]
    trusted: tuple[Span, Span]
    margins: tuple[Span, Span]
    ends: Sequence[float] = ()
    sharpness: Sequence[float] = ()
    spots: Sequence[float] = ()

    @property
    def box(self) -> tuple[Span, Span]:
        first, second = (
            (low - below, high + above)
            for (low, high), (below, above) in zip(self.trusted, self.margins, strict=True)
        )
        return first, second

    def mesh(self, level: int) -> PlaneMesh:
        shear = self.rewards.factors.shear
        self.rewards.cover(*self.box)
        corners = shear.sheared(*np.meshgrid(*self.box))
        on_slice = ((x, self.origin[1]) for x in (*self.ends, *self.spots))
        points = shear.sheared(*np.vstack([self.origin, self.centres, *on_slice]).T)
        sharpness = np.array(
            [1.0] * (1 + len(self.centres)) + [*self.sharpness] + [_SPOT] * len(self.spots)
        )
        axes = []
        for at, span, width, far in zip(points, corners, self.widths, self.far, strict=True):
            grading = Grading(*_thinned(at, width / sharpness), far)
            axes.append(grading.nodes(at[0], (span.min(), span.max()), _STEP, 2**level))
        return PlaneMesh(axes[0], axes[1], shear)

    def following(self, ends: Sequence[float], tolerance: float) -> "Layout":
        """The layout for these ends. Two that nearly touch need finer cells to be told apart."""
        gaps, width = np.diff([-math.inf, *ends, math.inf]), self.widths[0]
        close = np.minimum(gaps[1:], gaps[:-1]) < width / 4
        sharpness = np.where(close, np.clip(width / (8 * tolerance), 1, 5), 1.0)
        return replace(self, ends=ends, sharpness=sharpness.tolist())

    def sharpened(self, ends: Sequence[float], shortfalls: Array) -> "Layout":
        """The layout for ends whose errors are `shortfalls` times too large on this one."""
        known = np.interp(ends, self.ends, self.sharpness) if self.ends else 1.0
        return replace(self, ends=ends, sharpness=np.clip(known * shortfalls, 1, 8).tolist())

    def probing(self, places: Sequence[float]) -> "Layout":
        """The layout with a spot at each of `places`: this one, if it has them all."""
        spots = list(self.spots)
        for x in places:
            if all(abs(x - spot) > self.widths[0] / _SPOT for spot in spots):
                spots.append(x)
        return replace(self, spots=spots) if len(spots) > len(self.spots) else self

    def widened(self) -> "Layout":
        def wider(margin: float) -> float:
            return margin + min(0.6 * margin + 0.5, _FARTHEST / 2)  # far from overflow

        first, second = ((wider(below), wider(above)) for below, above in self.margins)
        return replace(self, margins=(first, second))

    def spread_over(self, x: Array, y: Array) -> "Layout":
        """A layout with cells of about one size wherever these points lie."""
        sheared = self.rewards.factors.shear.sheared(x, y)
        a, b = (np.linspace(z.min(), z.max(), 7)[1::2] for z in sheared)
        across, along = (float(max(np.ptp(z) / 5, 1e-3)) for z in sheared)
        centres = np.column_stack(self.rewards.factors.shear.straight(a, b))
        return replace(self, centres=centres, widths=(across, along), far=(math.inf, math.inf))

    def resolves(self, x: float) -> bool:
        """Whether the mesh is dense at `x` on today's slice."""
        dense = self.origin[0], *self.centres[:, 0], *self.ends, *self.spots
        return any(abs(x - centre) < self.widths[0] for centre in dense)

    def holds(self, x: Array, y: Array) -> bool:
        spans = zip((x, y), self.trusted, strict=True)
        return all(low <= z.min() and z.max() <= high for z, (low, high) in spans)


def lay_out(rewards: Rewards, time: float, second: float, cover: Array, tolerance: float) -> Layout:
    """A layout for the slice at the coordinate `second`, and for the points `cover`."""
    problem, factors = rewards.problem, rewards.factors
    origin, rate = (factors.first.today, second), problem.discount_rate
    years = math.inf if problem.last_chance is None else problem.last_chance - time
    typical = min(years, 1 / (2 * rate)) if rate > 0 else years
    gaps = [date - time for date in problem.decision_dates or () if date > time]
    typical = min(typical, math.sqrt(3 * gaps[0] * typical)) if gaps else typical
    if rewards.cycles:
        years, typical = math.inf, typical or 1 / (2 * rate)

    both = factors.first, factors.second
    lengths = [factor.length(z, typical) for factor, z in zip(both, origin, strict=True)]
    # A factor that hardly moves still needs cells in which the other's moves can be seen.
    widths = [min(max(length / 2, max(lengths) / 20, 1e-4), 0.5) for length in lengths]

    x, y = _searched(rewards, origin)
    payoffs, flow = np.array(list(rewards.rows(x, y, time))), rewards.flow(x, y)
    loss = losses(rewards, time, x, y, np.full(x.shape, 0.1))
    marks = [*_crossings(x, payoffs, flow), origin[0], *cover[:, 0]]
    beyond, seconds = _BEYOND[factors.first.logarithmic], [second, *cover[:, 1]]
    # With a drift near the discount rate, acting starts to pay only far beyond any crossing.
    near = min(marks) - beyond / 4, max(marks) + beyond / 4
    marks += [at for at in _turns(x, payoffs, flow, loss) if not near[0] < at < near[1]]
    trusted = (
        (min(marks) - beyond, max(marks) + beyond),
        (min(seconds) - 1, max(seconds) + 1),
    )

    def margins(factor: Factor, span: Span) -> Span:
        decays = 3 - math.log(tolerance)
        below, above = (
            min(factor.reach(z, side, years, rate, decays), _FARTHEST) + 0.05
            for z, side in zip(span, (-1, 1), strict=True)
        )
        return below, above

    reaches = margins(both[0], trusted[0]), margins(both[1], trusted[1])
    far = [
        max(4 * factor.length(z, years), 8 * width) if years < math.inf else math.inf
        for factor, z, width in zip(both, origin, widths, strict=True)
    ]
    pairs = (widths[0], widths[1]), (far[0], far[1])
    return Layout(rewards, origin, cover, *pairs, trusted, reaches)


def _searched(rewards: Rewards, origin: tuple[float, float]) -> tuple[Array, Array]:
    """Points far and wide on the slice."""
    first = rewards.factors.first
    steady = first.process.attractor is None or not first.logarithmic
    search = _SEARCH[first.logarithmic] if steady else _BEYOND[True]
    x = origin[0] + np.linspace(-search, search, 161)
    y = np.full(x.shape, origin[1])
    rewards.cover((x[0], x[-1]), (y[0], y[0]))
    return x, y


def _turns(x: Array, payoffs: Array, flow: Array | None, loss: Array) -> list[float]:
    """Where on the slice putting off the best payoff turns from a gain to a loss, or back."""
    loss = loss[payoffs.argmax(axis=0), np.arange(x.size)]
    counts = (loss != 0) & ((payoffs.max(axis=0) > 0) | (flow is not None))
    return list(x[counts][1:][np.diff(loss[counts] > 0)])


def _crossings(x: Array, payoffs: Array, flow: Array | None) -> list[float]:
    """Where on the slice the best payoff, or doing nothing, changes hands, or the flow its sign."""
    leader = np.argmax([0 * x, *payoffs], axis=0)
    changes = np.diff(leader) != 0
    return list(x[1:][changes if flow is None else changes | np.diff(flow > 0)])


def _thinned(points: Array, widths: Array) -> tuple[Array, Array]:
    """Without the points that lie within half a width of an earlier, or narrower, one."""
    kept: list[int] = []
    for k in np.argsort(widths, kind="stable").tolist():
        if not np.any(np.abs(points[kept] - points[k]) < widths[k] / 2):
            kept.append(k)
    return points[kept], widths[kept]
