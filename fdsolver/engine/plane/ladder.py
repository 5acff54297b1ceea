"""The limit of answers on ever finer meshes, and its error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdsolver.engine.plane.doubts import Doubt, find_doubts
from fdsolver.engine.plane.intervals import End
from fdsolver.engine.plane.layout import Layout
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.engine.task import Goal
from fdsolver.models import Region
from grids.compiled import Array

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Rung:
    sheet: Sheet
    intervals: list[Region]
    backend: str
    upwinded: bool

    @property
    def ends(self) -> list[End]:
        pairs = (((r.lower, r.lower_error), (r.upper, r.upper_error)) for r in self.intervals)
        return [end for pair in pairs for end in pair if math.isfinite(end[0])]


@dataclass(frozen=True)
class Ladder:
    """The last three or four rungs, coarsest first.

    `other_error` is what no refinement shows: that of the far conditions and of the iterations.
    `noise` is the iterations' part, relative to any value.
    """

    layout: Layout
    rungs: Sequence[Rung]
    other_error: float
    noise: float

    @property
    def finest(self) -> Sheet:
        return self.rungs[-1].sheet

    def limit(self, measure: Callable[[Sheet], Array]) -> tuple[Array, Array]:
        """What `measure` tends to on finer meshes, and the error of that.

        The order is 2, or 1 where drift outweighs diffusion: whichever fits the rungs better.
        """
        found = np.array([measure(rung.sheet) for rung in self.rungs])
        value, error = _extrapolated(found, 4, self.rungs[-1].upwinded)
        if not self.rungs[-1].upwinded:
            return value, error
        linear, linear_error = _extrapolated(found, 2, True)
        better = 1.5 * linear_error < error
        return np.where(better, linear, value), np.where(better, linear_error, error)

    def values(self, x: Array, y: Array) -> tuple[Array, Array]:
        values, errors = self.limit(lambda sheet: sheet.value(x, y))
        finest = self.finest
        if finest.stopped is not None:
            best, error = self.limit(lambda sheet: sheet.payoffs(x, y).max(axis=0))
            stops = finest.stopping(x, y) == 1
            values = np.where(stops, best, np.maximum(values, best))
            errors = np.where(stops, error, errors) + self._doubt(x, y)
        if finest.rewards.flow(x, y) is None:  # then never acting is worth 0
            values = np.maximum(values, 0)
        return values, errors + (3 * finest.rewards.noise + _ROUNDING) * np.abs(values)

    def _doubt(self, x: Array, y: Array) -> Array:
        """Beside a boundary the error turns on where the nodes fall, and follows no order."""
        finest, mesh = self.finest, self.finest.mesh
        if not finest.pasted:
            return np.zeros(x.shape)
        (a, b), (across, along) = mesh.shear.sheared(x, y), mesh.cell(x, y)
        sides = np.array([[0, -1, 1, 0, 0], [0, 0, 0, -1, 1]])[:, :, None]
        near = mesh.shear.straight(a + sides[0] * across, b + sides[1] * along)
        premium = finest.value(*near) - finest.payoffs(*near).max(axis=0)
        return np.where(finest.stopping(*near).max(axis=0) > 0, premium.max(axis=0) / 8, 0.0)

    @cached_property
    def today(self) -> tuple[float, float]:
        """The value at the origin, and its error."""
        values, errors = self.values(*np.array(self.layout.origin)[:, None])
        return float(values[0]), float(errors[0]) + self.other_error

    @cached_property
    def intervals(self) -> list[Region]:
        """In coordinates. An end's error is infinite if the last two rungs differ in theirs."""
        coarse, middle, fine = (rung.intervals for rung in self.rungs[-3:])
        names = [[region.name for region in found] for found in (coarse, middle, fine)]
        # A first-order error is as large as the last change, and a third of the last two.
        # The site's value after a plant's life comes from cells far out, where that order lingers.
        smeared = bool(self.finest.later) and any(rung.upwinded for rung in self.rungs[-3:])
        last, both = (1.5, 1 / 2) if smeared or self.rungs[-1].upwinded else (1.0, 1 / 6)

        def end(k: int, side: str) -> tuple[float, float]:
            x = getattr(fine[k], side)
            if not math.isfinite(x):
                return x, 0.0
            if names[1] != names[2]:
                return x, math.inf
            error = last * abs(x - getattr(middle[k], side))
            if names[0] == names[2]:  # two rungs may agree by chance
                error = max(error, min(abs(x - getattr(coarse[k], side)), 1.0) * both)
            least = getattr(fine[k], side + "_error")
            # There, where the nodes happen to fall can hide the change.
            return x, error + least if smeared else max(error, least)

        ends = [(end(k, "lower"), end(k, "upper")) for k in range(len(fine))]
        return [
            Region(name, low, high, low_error, high_error)
            for name, ((low, low_error), (high, high_error)) in zip(names[2], ends, strict=True)
        ]

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """The intervals in prices."""
        axis, regions = self.layout.rewards.factors.first.axis, []
        for r in self.intervals:
            low, high = float(axis.price(r.lower)), float(axis.price(r.upper))
            below, above = (
                float(error and error * axis.stretch(price))
                for price, error in ((low, r.lower_error), (high, r.upper_error))
            )
            regions.append(Region(r.name, low, high, below, above))
        return tuple(regions)

    @cached_property
    def doubts(self) -> list[Doubt]:
        sheets, layout = [rung.sheet for rung in self.rungs[-3:]], self.layout
        return find_doubts(sheets, self.intervals, layout.origin[1], layout.trusted[0], self.noise)

    def shortfall_at(self, points: Array, tol: float) -> float:
        values, errors = self.values(*points.T.copy())
        floor = self.layout.rewards.problem.scale / 1000
        return float((errors / np.maximum(np.abs(values), floor)).max() / tol)

    def shortfall(self, goal: Goal, cover: Array) -> float:
        """The largest ratio of an error to its tolerance, today and at the points `cover`."""
        problem = self.layout.rewards.problem
        floor, (value, error) = problem.scale / 1000, self.today
        ratios = [error / max(abs(value), floor) / goal.value]
        if cover.size:
            ratios.append(self.shortfall_at(cover, goal.elsewhere))
        if goal.intervals:
            if len(self.rungs[-1].intervals) != len(self.rungs[-2].intervals):
                return math.inf
            least = (problem.price.unit or 0.0) / 10
            for r in self.regions:
                for end, error in (r.lower, r.lower_error), (r.upper, r.upper_error):
                    ratios.append(error and error / max(abs(end), least) / goal.boundary)
        return float(np.max(ratios))


def _extrapolated(found: Array, gain: int, upwinded: bool) -> tuple[Array, Array]:
    """The limit of three or four rows whose errors fall by `gain` each time, and its error."""
    changes = np.diff(found, axis=0)
    limits = found[1:] + changes / (gain - 1)
    moves = np.diff(limits, axis=0)
    # Two extrapolations may agree by chance, which a third would show.
    chance = np.abs([changes[-1], *moves[:-1]]).min(axis=0)
    share = 6 if len(moves) > 1 and not upwinded else min(gain, 3)
    error = 1.25 * np.abs(moves[-1]) + chance / share
    if gain == 4 or len(moves) == 1:
        return limits[-1], error
    # Behind a first-order term lies a second-order one, which is taken out too where it is seen.
    seen = np.abs(moves[0] - 4 * moves[1]) < np.abs(moves[1])
    return limits[-1] + seen * moves[1] / 3, np.where(seen, np.abs(moves[1]) / 2, error)
