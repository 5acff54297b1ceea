"""One step of the forward equation, from the probability at some nodes to that at others.

The regimes switch for half of the step, the factors move for all of it, and the regimes switch for
the other half. That is of second order: see Strang, "On the construction and comparison of
difference schemes", SIAM Journal on Numerical Analysis 5 (1968). Jumps come for half a step before
all that, and for half a step after it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fdsolver.engine.forward.crossing import MOVE_COLUMNS, cross, find_walls, gap_widths, located
from fdsolver.engine.forward.jumping import jump
from fdsolver.engine.forward.lamperti import Lamperti
from fdsolver.engine.forward.quadrature import panels, spread
from fdsolver.engine.forward.resolution import NEGLIGIBLE, Resolution
from fdsolver.engine.forward.switching import Switching
from fdsolver.engine.forward.waiting import Waiting, absorb
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.policy_reader import (
    CHOICE,
    SLOPES,
    PolicyReader,
    after_dividend,
    coordinate,
    eve,
)
from grids.compiled import Array

_CHANGE = 0.3  # the most that a step may hold of a drift's own time scale
_APART = 3.6  # deviations across a gap, so that under 0.1% of the paths could touch both sides
_ESCAPE = 200.0  # in the logarithm of a factor: a path so far off is taken never to return
_TIGHTEST = 0.9999  # at a correlation of ±1 the price would have no density given the other factor
_MOST_ROWS = 400  # for each refinement, which leaves a row a hundred nodes
_STEEPEST = 3.0  # the most by which a boundary that runs along the rows multiplies their number
_WIPED_OUT = 1e-6  # of today's price: it stands for the zero to which a dividend may lead
_ORIGIN, _STAY, _NO_WALLS = np.zeros(1), np.array([[[1.0]], [[0.0]]]), np.zeros((2, 2, 0))


class Setting(NamedTuple):
    """What all the steps of a march share. `names` is the number of choices and barriers.

    `sudden` holds the dates that have an eve of their own, with the dividend of each or 0.
    """

    dynamics: Dynamics
    reader: PolicyReader
    resolution: Resolution
    switching: Switching
    names: int
    sudden: dict[float, float]


class Step:
    """From `start` to `stop`, during which the intervals move steadily."""

    def __init__(self, setting: Setting, waiting: Waiting, start: float, stop: float) -> None:
        """Transform each factor, and read the policy just inside the step and at its end."""
        self._setting, self.stop, self._years = setting, stop, stop - start
        dynamics, reader, middle = setting.dynamics, setting.reader, (start + stop) / 2
        inset = min(1e-11 * max(stop, 1), self._years / 3)  # past the policy's own rounding
        date = next((date for date in setting.sudden if abs(date - stop) <= 1e-10), None)
        end, self._dividend = (stop, 0.0) if date is None else (eve(date), setting.sudden[date])
        self._opening, self._final = reader.table(start + inset), reader.table(end - inset)
        self._eve = None if date is None else reader.table(end)
        self._jumped = np.zeros(setting.names)
        if dynamics.has_jumps:
            intervals, years = (
                partial(self._intervals, self._opening),
                (self._years / 2, self._years),
            )
            waiting = jump(waiting, dynamics, intervals, years, setting.resolution, self._jumped)
        self._waiting = waiting
        self._transforms: list[Lamperti] = []
        for i, price in enumerate(dynamics.prices):
            twin = dynamics.prices.index(price)
            self._transforms.append(
                self._transforms[twin]
                if twin < i
                else Lamperti(price, waiting.prices, middle, self._years)
            )
        self._x = [transform.forward(waiting.prices) for transform in self._transforms]
        self._second = None
        if dynamics.second is not None:
            self._second = Lamperti(dynamics.second, waiting.seconds, middle, self._years)
        self._correlation = min(max(dynamics.correlation, -_TIGHTEST), _TIGHTEST)
        self._first = reader.slices(self._opening, waiting.seconds)
        self._before = self._transformed(self._first, waiting.seconds)
        self._found = [
            located(each, waiting.rows, x) for each, x in zip(self._before, self._x, strict=True)
        ]
        self._shares = waiting.mass / max(waiting.mass.sum(), 1e-300)

    def longest(self) -> float:
        """The longest step in which the law is near normal, and few paths meet two barriers."""
        waiting, resolution = self._waiting, self._setting.resolution
        shares = self._shares.sum(axis=0)
        rates = [each.rate(x) for each, x in zip(self._transforms, self._x, strict=True)]
        if self._second:
            rates.append(self._second.rate(self._second.forward(waiting.seconds))[waiting.rows])
        rate = max(*(math.sqrt(shares @ each**2) for each in rates), 1e-12)
        years = _CHANGE / resolution.refinement / rate
        if not any(found[1:].min(axis=0).max() >= 0 for found in self._found):
            return years
        after = self._before
        if self._final is not self._opening:
            after = self._read(self._final, waiting.seconds)
        widths = np.concatenate(
            [
                gap_widths(found, waiting.rows, self._before[i], after[i], self._correlation)
                for i, found in enumerate(self._found)
            ]
        )
        order = widths.argsort()
        squeezed = np.cumsum(waiting.mass.ravel()[order]).searchsorted(resolution.squeezed)
        if squeezed == widths.size:
            return years
        allowed = (float(widths[order[squeezed]]) / (_APART + 0.4 * resolution.refinement)) ** 2
        return min(years, max(allowed, resolution.squeeze_limit * self.stop))

    def take(self, following: float) -> tuple[Waiting, Array, Array]:
        """What still waits, and by name what acted on the way and what acted at the very end.

        The new nodes must also resolve the next step, which is `following` years long.
        """
        dynamics, reader, resolution, switching, names, _ = self._setting
        on_the_way, at_the_end, waiting = self._jumped.copy(), np.zeros(names), self._waiting
        if switching.active:
            waiting = absorb(waiting, self._first, on_the_way, switching, self._years / 2)
        # A dividend pulls the nodes apart, in the logarithm of the price.
        resolved = min(following, self._years) / (4 if self._dividend else 1)
        panel = resolution.panel * math.sqrt(resolved / self._years)
        closing = reader.table(self.stop)
        steady = self._eve is None and np.array_equal(self._final, closing)
        levels, transitions = self._move_rows(panel, closing)
        if dynamics.has_jumps:
            panel *= self._sharpness(steady)
        seconds = self._second.back(levels[1]) if self._second else _ORIGIN
        intervals = partial(self._intervals, self._final, closing=None if steady else closing)
        final, ends = intervals(seconds)
        after, walls = self._transformed(final, seconds), self._walls(levels[0])
        reach = int((transitions[0] > 0).sum(axis=1).max())
        moves = np.empty((waiting.rows.size * reach, MOVE_COLUMNS))

        parts = []
        for i, transform in enumerate(self._transforms):
            count = cross(
                waiting.mass[i].copy(),
                waiting.rows,
                self._found[i],
                transform.law(self._x[i], self._years),
                levels,
                transitions,
                self._correlation,
                (self._before[i], after[i]),
                walls[i],
                on_the_way,
                moves,
            )
            cuts = transform.forward(ends)
            nodes, rows, own = spread(moves[:count], cuts, transform.span, panel, resolution)
            mass = np.zeros((nodes.size, len(dynamics.prices)))
            mass[:, i] = own
            parts.append((transform.back(nodes), rows, mass))
        prices, rows, mass = map(np.concatenate, zip(*parts, strict=True))
        waiting = Waiting(prices, rows, seconds, mass.T)
        if switching.active or self._second:  # with one factor, no move ends inside an interval
            waiting = absorb(waiting, final, on_the_way, switching, self._years / 2)
        if dynamics.has_jumps:
            years = self._years / 2, resolved
            waiting = jump(waiting, dynamics, intervals, years, resolution, on_the_way)
        if self._eve is not None:
            waiting = absorb(waiting, reader.slices(self._eve, waiting.seconds), at_the_end)
        if self._dividend:
            waiting = waiting._replace(prices=self._after_dividend(waiting.prices))
        if not steady:
            waiting = absorb(waiting, reader.slices(closing, waiting.seconds), at_the_end)
        return self._pruned(waiting), on_the_way, at_the_end

    def _sharpness(self, steady: bool) -> float:
        """The factor by which nodes are drawn together, if a jump of the price has one size.

        Such a jump does not blur the nodes, so each lands wholly inside an interval or outside it.
        """
        sharp = any(
            (jumps := price.active_jumps)
            and jumps.moments[1] - jumps.moments[0] ** 2 < self._years * volatility**2
            for price, transform in zip(
                self._setting.dynamics.prices, self._transforms, strict=True
            )
            for volatility in transform.volatility(self._waiting.prices[:1])
        )
        return 1.0 if self._second or not sharp else 1 / 4 if steady else 1 / 16

    def _intervals(
        self, table: Array, seconds: Array, closing: Array | None = None
    ) -> tuple[Array, Array]:
        """The slices of `table` at `seconds`, and the ascending cuts that no panel may straddle.

        Every regime's ends cut every regime's panels, since a switch may lead inside them. With a
        `closing` table, so do those that will absorb at the step's very end.
        """
        reader = self._setting.reader
        every = [reader.slices(table, seconds)]
        if closing is not None:
            every += [] if self._eve is None else [reader.slices(self._eve, seconds)]
            every.append(reader.slices(closing, seconds))
            ends = every[-1][..., :CHOICE]
            if self._dividend and self._setting.dynamics.price.unit is None:
                ends[...] = np.logaddexp(ends, math.log(self._dividend))
            elif self._dividend:
                ends += self._dividend * (ends >= 0)
        return every[0], _ends_by_row(np.concatenate(every))

    def _after_dividend(self, places: Array) -> Array:
        """The coordinates to which the dividend takes these."""
        price = self._setting.dynamics.price
        if price.unit is not None:
            return after_dividend(places, self._dividend)
        fallen = after_dividend(np.exp(places), self._dividend)
        return np.asarray(np.log(np.maximum(fallen, _WIPED_OUT * price.current)))

    def _move_rows(self, panel: float, closing: Array) -> tuple[tuple[Array, Array], Array]:
        """The levels of the old and the new rows, and the transitions between them, for `cross`.

        No panel straddles a change of shape in the policy's last table or in its `closing` one.
        """
        transform, waiting, resolution = self._second, self._waiting, self._setting.resolution
        if transform is None:
            return (_ORIGIN, _ORIGIN), _STAY
        tables = self._final, closing, closing if self._eve is None else self._eve
        breaks = np.unique(np.concatenate([self._setting.reader.breaks(each) for each in tables]))
        starts, mean, deviation, _ = transform.law(transform.forward(waiting.seconds), self._years)
        shares = np.bincount(waiting.rows, self._shares.sum(axis=0), starts.size).astype(float)
        tail, most = resolution.tail, _MOST_ROWS * resolution.refinement
        low = np.maximum((mean - tail * deviation).min(keepdims=True), transform.span[0])
        high = np.minimum((mean + tail * deviation).max(keepdims=True), transform.span[1])
        width = panel * float(shares @ deviation) / self._steepness(shares)
        ends, weights, _ = panels(low, high, width, most, transform.forward(breaks)[None])
        shocks = (ends - mean[:, None]) / deviation[:, None]
        # Measured from the nearest row, so that a move narrower than their spacing still has one.
        exponents = shocks**2 - (shocks**2).min(axis=1, keepdims=True)
        chances = np.where(exponents < tail**2, weights * np.exp(-exponents / 2), 0.0)
        chances /= chances.sum(axis=1, keepdims=True)
        return (starts, ends), np.array([chances, np.clip(shocks, -tail, tail)])

    def _steepness(self, shares: Array) -> float:
        """How much closer the rows must be, so that a boundary moves little from one to the next.

        It is measured in the price's deviation given the second factor, and averaged over rows.
        """
        slices, correlation = np.array(self._before), self._correlation
        present = (slices[..., CHOICE, None] >= 0) & np.isfinite(slices[..., :CHOICE])
        steep = np.where(present, np.abs(slices[..., SLOPES:] - correlation), 0).max(axis=(0, 2, 3))
        # Rows are under one deviation apart, and follow a move of two such deviations well.
        return float(shares @ np.clip(steep / math.sqrt(1 - correlation**2) / 2, 1, _STEEPEST))

    def _walls(self, levels: Array) -> list[Array]:
        """Each regime's `find_walls`, for the nodes in rows at these `levels`."""
        if self._second is None or not (breaks := self._setting.reader.breaks(self._final)).size:
            return [_NO_WALLS] * len(self._x)
        sides = np.column_stack([breaks, np.nextafter(breaks, math.inf)]).ravel()
        places, y = self._second.forward(breaks), levels[self._waiting.rows]
        return [
            find_walls(places, slices, x, y, self._correlation)
            for slices, x in zip(self._read(self._final, sides), self._x, strict=True)
        ]

    def _read(self, table: Array, seconds: Array) -> list[Array]:
        """Each regime's slices of the policy's `table` at `seconds`, in Lamperti's coordinates."""
        return self._transformed(self._setting.reader.slices(table, seconds), seconds)

    def _transformed(self, slices: Array, seconds: Array) -> list[Array]:
        """Each regime's part of `slices`, in its own transform and that of the second factor."""
        parts = list(slices.copy())
        for part, transform in zip(parts, self._transforms, strict=True):
            ends = part[..., :CHOICE]
            if self._second:
                stretch = self._second.volatility(seconds)[:, None, None]
                part[..., SLOPES:] *= stretch / transform.volatility(ends)
            ends[...] = transform.forward(ends)
        return parts

    def _pruned(self, waiting: Waiting) -> Waiting:
        """Drop the nodes and rows that hold next to nothing, or have gone too far to return."""
        dynamics, kept = self._setting.dynamics, waiting.mass.sum(axis=0) > NEGLIGIBLE
        places = waiting.prices, waiting.seconds[waiting.rows]
        for (process, *_), at in zip(dynamics.factors, places, strict=False):
            if process.unit is None:
                kept &= np.abs(at - coordinate(process, process.current)) < _ESCAPE
        rows, seconds = waiting.rows[kept], waiting.seconds
        if self._second:
            used, rows = np.unique(rows, return_inverse=True)
            seconds = seconds[used]
        return Waiting(waiting.prices[kept], rows, seconds, waiting.mass[:, kept])


def _ends_by_row(slices: Array) -> Array:
    """The ascending ends in all regimes, as `[row, end]`. Infinity stands for no interval."""
    ends = np.where(slices[..., CHOICE, None] >= 0, slices[..., :CHOICE], math.inf)
    return np.sort(ends.swapaxes(0, 1).reshape(ends.shape[1], -1), axis=1)
