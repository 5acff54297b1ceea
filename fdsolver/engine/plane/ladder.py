"""Ever finer meshes, until their answers agree."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdsolver.engine.plane.intervals import read_intervals
from fdsolver.engine.plane.layout import Layout
from fdsolver.engine.plane.scheme import Scheme
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.engine.plane.stages import Lasting, solve_lasting, solve_sheet
from fdsolver.engine.task import Goal, Work
from fdsolver.models import Region
from grids.compiled import Array
from grids.plane import halved

MOST_NODES = 400_000
_MOST_FACTORED = 300_000  # nodes, over all the complex factorisations that are kept
_MOST_UPDATES = 30_000_000  # nodes times steps
_MOVES, _WIDENINGS = 4, 3


@dataclass(frozen=True)
class Rung:
    sheet: Sheet
    intervals: list[Region]
    backend: str

    @property
    def ends(self) -> list[float]:
        return [x for r in self.intervals for x in (r.lower, r.upper) if math.isfinite(x)]


@dataclass(frozen=True)
class Ladder:
    """The last three or four rungs, coarsest first. `edge_error` is what the far conditions do."""

    layout: Layout
    rungs: Sequence[Rung]
    edge_error: float

    @property
    def finest(self) -> Sheet:
        return self.rungs[-1].sheet

    def limit(self, measure: Callable[[Sheet], Array]) -> tuple[Array, Array]:
        """What `measure` tends to on finer meshes, and the error of that.

        The order is 2, or 1 where drift outweighs diffusion: whichever fits the rungs better.
        """
        found = np.array([measure(rung.sheet) for rung in self.rungs])
        changes = np.diff(found, axis=0)
        errors = []
        for gain in 2, 4:
            moves = np.abs(gain * changes[1:] - changes[:-1]) / (gain - 1)  # of the extrapolation
            # Two extrapolations may agree by chance, which a third would show.
            chance = np.min([np.abs(changes[-1]), *moves[:-1]], axis=0)
            errors.append(1.25 * moves[-1] + chance / gain)
        linear = errors[0] < errors[1]
        return found[-1] + changes[-1] / np.where(linear, 1, 3), np.minimum(*errors)

    def values(self, x: Array, y: Array) -> tuple[Array, Array]:
        values, errors = self.limit(lambda sheet: sheet.value(x, y))
        finest = self.finest
        if finest.stopped is not None:
            best, error = self.limit(lambda sheet: sheet.payoffs(x, y).max(axis=0))
            stops = finest.stopping(x, y) == 1
            values = np.where(stops, best, np.maximum(values, best))
            errors = np.where(stops, error, errors) + self._doubt(x, y)
        return values, errors + 3 * finest.rewards.noise * np.abs(values)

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
        return float(values[0]), float(errors[0]) + self.edge_error

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """An end's error is infinite if the last two rungs differ in their intervals."""
        axis = self.layout.rewards.factors.first.axis
        coarse, middle, fine = (rung.intervals for rung in self.rungs[-3:])
        names = [[region.name for region in found] for found in (coarse, middle, fine)]

        def end(k: int, side: str) -> tuple[float, float]:
            x = getattr(fine[k], side)
            price = float(axis.price(x))
            if not math.isfinite(x):
                return price, 0.0
            if names[1] != names[2]:
                return price, math.inf
            error = abs(x - getattr(middle[k], side)) * 0.75
            if names[0] == names[2]:  # two rungs may agree by chance
                error = max(error, min(abs(x - getattr(coarse[k], side)), 1.0) / 10)
            return price, max(error, getattr(fine[k], side + "_error")) * axis.stretch(price)

        ends = [(end(k, "lower"), end(k, "upper")) for k in range(len(fine))]
        return tuple(
            Region(name, low, high, low_error, high_error)
            for name, ((low, low_error), (high, high_error)) in zip(names[2], ends, strict=True)
        )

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


def climb(layout: Layout, time: float, goal: Goal, cover: Array, work: Work) -> Ladder:
    """Refine until `goal` is met, or until the next mesh would be too large."""
    tol, fixed = min(goal.value, goal.boundary) / 30, layout.centres
    moves = widenings = 0
    rungs: list[Rung] = []
    lasting: Lasting | None = None
    edge_error = 0.0
    while True:
        rung, lasting = _solve(layout, len(rungs), lasting if rungs else None, time, tol, work)
        rungs.append(rung)
        if len(rungs) > 1 and moves < _MOVES and not all(map(layout.resolves, rung.ends)):
            ends = [(x, layout.origin[1]) for x in rung.ends]
            layout, rungs, moves = replace(layout, centres=np.vstack([fixed, ends])), [], moves + 1
        elif len(rungs) == 2:
            wider = _solve(layout.widened(), 0, None, time, tol, work)[0]
            edge_error, size = _difference(rungs[0], wider, layout)
            if edge_error > size * goal.value / 10 and widenings < _WIDENINGS:
                layout, rungs, widenings = layout.widened(), [], widenings + 1
        elif len(rungs) > 2:
            ladder = Ladder(layout, rungs[-4:], edge_error)
            if ladder.shortfall(goal, cover) <= 1 or not _has_room(rung.sheet):
                return ladder


def _solve(
    layout: Layout, level: int, coarser: Lasting | None, time: float, tol: float, work: Work
) -> tuple[Rung, Lasting | None]:
    rewards = layout.rewards
    scheme, lasting = Scheme(rewards, layout.mesh(level), level, work), None
    if rewards.cycles or rewards.problem.last_chance is None:
        guess = None
        if coarser:
            scale = scheme.weight[::2, ::2]
            values, premium = (halved(v / scale) for v in (coarser.values, coarser.premium))
            guess = values * scheme.weight, premium * scheme.weight
        lasting = solve_lasting(scheme, guess, tol)
    sheet = solve_sheet(scheme, lasting, time, tol)
    intervals = read_intervals(sheet, layout.origin[1], layout.trusted[0])
    return Rung(sheet, intervals, scheme.backend), lasting


def _difference(rung: Rung, wider: Rung, layout: Layout) -> tuple[float, float]:
    """How much a wider mesh changes the value at the origin, and the size of that value."""
    at = np.array(layout.origin)[:, None]
    value, other = (float(each.sheet.value(*at)[0]) for each in (rung, wider))
    return 2 * abs(value - other), max(abs(value), layout.rewards.problem.scale / 1000)


def _has_room(sheet: Sheet) -> bool:
    nodes, rewards = 4 * sheet.values.size, sheet.rewards
    quick = rewards.factors.separable and getattr(rewards.problem, "cash_flow", None) is None
    waits = sheet.stopped is None or not sheet.pasted
    factored = 0 if quick else len(rewards.cycles) + waits
    updates = nodes * 2 * sheet.steps if sheet.pasted else 0
    return nodes <= MOST_NODES and nodes * factored <= _MOST_FACTORED and updates <= _MOST_UPDATES
