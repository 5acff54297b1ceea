"""Places on a slice where an interval or a gap may have been missed, or invented."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdsolver.engine.plane.intervals import grain_at, slice_nodes
from fdsolver.engine.plane.losses import losses
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.models import Region
from grids.compiled import Array, Flags

_PARTS = 8  # samples to a cell
_MISSED = 'Near {price:.6g}, "{name}" is too close to call: a narrow interval of it may be missing.'
_INVENTED = 'The interval of "{name}" at {price:.6g} is no wider than its error, and may not exist.'
_UNBROKEN = 'Near {price:.6g}, a narrow gap in the interval of "{name}" may be missing.'
_BROKEN = 'The gap in "{name}" at {price:.6g} is no wider than its error, and may not exist.'


class Doubt(NamedTuple):
    x: float
    message: str


def find_doubts(
    sheets: Sequence[Sheet],
    intervals: Sequence[Region],
    second: float,
    trusted: tuple[float, float],
    noise: float,
) -> list[Doubt]:
    """Those that three `sheets`, coarsest first, leave about `intervals`, which are coordinates.

    `noise` is the relative error that the iterations leave in the values.
    """
    if sheets[-1].stopped is None:
        return []
    view, rewards = _Slice(sheets, intervals, second, trusted, noise), sheets[-1].rewards
    doubts: dict[tuple[str, str], Doubt] = {}  # one of each kind for each payoff
    for x, name, text in *_slivers(intervals), *view.touches(), *view.gaps():
        message = text.format(name=name, price=rewards.factors.first.axis.price(x))
        doubts.setdefault((name, text), Doubt(x, message))
    return list(doubts.values())


def _slivers(intervals: Sequence[Region]) -> Iterator[tuple[float, str, str]]:
    for k, this in enumerate(intervals):
        if this.upper - this.lower <= this.lower_error + this.upper_error:
            yield (this.lower + this.upper) / 2, this.name, _INVENTED
        last = intervals[k - 1]
        parted = this.lower - last.upper > this.lower_error + last.upper_error
        if k and last.name == this.name and not parted:
            yield (last.upper + this.lower) / 2, this.name, _BROKEN


class _Slice:
    """The finest sheet, sampled between its nodes too."""

    def __init__(
        self,
        sheets: Sequence[Sheet],
        intervals: Sequence[Region],
        second: float,
        trusted: tuple[float, float],
        noise: float,
    ) -> None:
        self.sheets, self.sheet, self.intervals = sheets, sheets[-1], intervals
        self.second, self.noise = second, noise + 3 * self.sheet.rewards.noise
        self.names = self.sheet.rewards.problem.names
        self.x, self.payoffs = _samples(self.sheet, second, trusted)
        self.y = np.full(self.x.shape, second)
        self.cell = self.sheet.mesh.cell(self.x, self.y)[0]
        self.leader, self.best = self.payoffs.argmax(axis=0), self.payoffs.max(axis=0)
        self.size = np.maximum(np.abs(self.best), self.sheet.rewards.problem.scale / 1000)
        self.waiting = self.sheet.smooth(self.x, self.y)
        change = np.abs(self.waiting - sheets[-2].smooth(self.x, self.y)) / self.size
        around = sliding_window_view(np.pad(change, _PARTS), 2 * _PARTS + 1)
        self.ripple = around.max(axis=1) + self.noise  # what interpolation may add in large cells

    def touches(self) -> Iterator[tuple[float, str, str]]:
        """Where the value comes within its error of a payoff that has no interval there."""
        value = self.sheet.value(self.x, self.y)
        lapses = self.sheet.rewards.flow(self.x, self.y) is None
        pays = self.best > 0 if lapses else self.best != 0
        for j in np.unique(self.leader[pays]).tolist():
            leads, outside = pays & (self.leader == j), ~self._inside(j, 1)
            height = (value - self.payoffs[j]) / self.size
            # A rival's lead is exact, so it makes a valley however small it is.
            walls = np.where(leads, height - self.ripple, np.inf)
            for i in _valleys(height, walls, outside):
                x = float(self.x[i])
                reach = grain_at(self.sheet, x, self.second, j) if self.sheet.pasted else 0.0
                near = np.abs(self.x - x) <= min(max(reach, self.cell[i]), 2 * self.cell[i])
                if np.any(leads & outside & near) and not self._clear(i, j, 1):
                    yield x, self.names[j], _MISSED

    def gaps(self) -> Iterator[tuple[float, str, str]]:
        """Where, well inside an interval, waiting may be better after all."""
        sheet, rewards = self.sheet, self.sheet.rewards
        if sheet.pasted and sheet.later:
            return  # the site's value is known only at nodes, where any gain has shown already
        if sheet.pasted:
            loss = losses(rewards, sheet.time, self.x, self.y, self.cell / _PARTS)
        for j in np.unique(self.leader).tolist():
            inside = self._inside(j, -1)
            if sheet.pasted:
                places = np.flatnonzero(inside & (loss[j] < 0))[:1].tolist()
            else:
                lead = (self.payoffs[j] - self.waiting) / self.size
                places = _valleys(lead, lead - self.ripple, inside)
                places = [i for i in places if not self._clear(i, j, -1)]
            yield from ((float(self.x[i]), self.names[j], _UNBROKEN) for i in places)

    def _inside(self, j: int, side: int) -> Flags:
        """Within an interval of payoff `j`, grown (`side` 1) or shrunk (-1) by its errors."""
        inside = np.zeros(self.x.shape, dtype=np.bool_)
        for r in self.intervals:
            if r.name == self.names[j]:
                below, above = (np.maximum(e, self.cell) for e in (r.lower_error, r.upper_error))
                inside |= (r.lower - side * below <= self.x) & (self.x <= r.upper + side * above)
        return inside

    def _clear(self, i: int, j: int, side: int) -> bool:
        """Whether waiting beats payoff `j` (`side` 1), or loses to it (-1), beyond its error."""
        x = self.x[i] + self.cell[i] * np.array([0.0, -1.0, 1.0])
        y = np.full(3, self.second)
        coarse, middle, fine = (side * (s.smooth(x, y) - s.payoffs(x, y)[j]) for s in self.sheets)
        error = max(1.5 * abs(fine[0] - middle[0]), abs(middle[0] - coarse[0]) / 4)
        if self.sheet.pasted:  # nodes in other rows may stop, and dent the value here
            error += abs(fine[1] - 2 * fine[0] + fine[2]) / 4
        return bool(fine[0] > error + self.noise * self.size[i])


def _samples(sheet: Sheet, second: float, trusted: tuple[float, float]) -> tuple[Array, Array]:
    """Coordinates and the payoffs there. A payoff that leads only briefly does so at a crossing."""
    nodes = slice_nodes(sheet, second, trusted)
    x = np.interp(np.arange(_PARTS * (nodes.size - 1) + 1) / _PARTS, np.arange(nodes.size), nodes)
    payoffs = sheet.payoffs(x, np.full(x.shape, second))
    for _ in range(3):
        leader = payoffs.argmax(axis=0)
        i = np.flatnonzero(np.diff(leader))
        if not i.size:
            break
        before, after = (payoffs[leader[i], k] - payoffs[leader[i + 1], k] for k in (i, i + 1))
        more = x[i] + (x[i + 1] - x[i]) * before / (before - after)
        x = np.insert(x, i + 1, more)
        payoffs = np.insert(payoffs, i + 1, sheet.payoffs(more, np.full(i.shape, second)), axis=1)
    return x, payoffs


def _valleys(height: Array, walls: Array, among: Flags) -> list[int]:
    """The low points that have higher `walls` on both sides, within one stretch of `among`."""
    found: list[int] = []
    for start, stop in np.flatnonzero(np.diff(among, prepend=False, append=False)).reshape(-1, 2):
        here, wall = height[start:stop], walls[start:stop]
        left, right = np.maximum.accumulate(wall), np.maximum.accumulate(wall[::-1])[::-1]
        low = (here[1:-1] <= here[:-2]) & (here[1:-1] < here[2:])
        low &= np.minimum(left[:-2], right[2:]) > here[1:-1]
        found += (start + 1 + np.flatnonzero(low)).tolist()
    return found
