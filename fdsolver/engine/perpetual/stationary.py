"""Solve a perpetual problem to a tolerance: find the boundaries, put nodes on them, refine."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from fdsolver.engine.extrapolation import extrapolate
from fdsolver.engine.level import Level, solve_level
from fdsolver.engine.perpetual.gaps import with_narrow_gaps
from fdsolver.engine.perpetual.layout import Mark, mark_ends, panel_edges
from fdsolver.engine.perpetual.limit import read
from fdsolver.engine.perpetual.rivals import with_hidden_rivals
from fdsolver.engine.reading import End, Reading, agreeing, read_ends
from fdsolver.engine.task import Goal, Task, Work
from grids.compiled import Array
from grids.curve import DEGREE, Curve
from grids.panels import subdivide

MOST_NODES = 2_000_000
MOST_NODES_ITERATIVE = 150_000
_FIRST_CELLS = 8
_RUNGS = 4
_SKETCHED = 1e-4  # the narrowest panel of a sketch
_MOVES = 10  # of the nodes, between two refinements
_ROUNDED = 1e-11  # a relative error of the values below which finer meshes may only add rounding
_FUTILE = 3  # readings in a row that gain nothing there


class Pins(NamedTuple):
    """The boundaries that a mesh was laid out for."""

    structure: tuple[object, ...] = ()
    marks: tuple[Mark, ...] = ()


class DomainTooNarrowError(Exception):
    """A boundary lies where the far conditions could touch it."""

    def __init__(self, top: bool) -> None:
        self.top = top


Rung = Callable[[Array, int, float, list[Level] | None], list[Level]]
"""From nodes, their cells to a panel, an LCP tolerance and the last levels: one for each task."""


def solve_stationary(
    task: Task, work: Work, goal: Goal, pins: Pins | None = None
) -> tuple[Reading, Pins]:
    """The best reading within the limit on nodes. `pins` from a similar task save a search."""

    def rung(x: Array, _: int, tol: float, warm: list[Level] | None) -> list[Level]:
        return [solve_level(task, work, x, tol, warm[0] if warm else None)]

    most = MOST_NODES if work.direct else MOST_NODES_ITERATIVE
    readings, found = solve_together([task], rung, goal, most, [pins or Pins()], vet=True)
    return readings[0], found[0]


def sketch(task: Task, work: Work, pins: Pins | None) -> tuple[Curve, Pins]:
    """Rough values from two coarse meshes, with no error estimate, and better pins."""
    edges = panel_edges(task, pins.marks if pins else (), _SKETCHED)
    coarse = solve_level(task, work, subdivide(edges, DEGREE), _SKETCHED**2)
    fine = solve_level(task, work, subdivide(edges, 2 * DEGREE), _SKETCHED**2, coarse)
    curve = Curve(task.axis, edges, extrapolate(coarse.values, fine.values))
    return curve, _look(task, [coarse, fine], 2 * DEGREE, _SKETCHED)[0]


def solve_together(
    tasks: Sequence[Task],
    rung: Rung,
    goal: Goal,
    most: int,
    pins: list[Pins] | None = None,
    vet: bool = False,
) -> tuple[list[Reading], list[Pins]]:
    """Refine one mesh, of at most `most` nodes, for tasks that share a domain.

    `vet` looks for intervals hidden between nodes, and needs `rung` to use the tasks' own payoffs.
    """
    pins = pins or [Pins()] * len(tasks)
    least = min(8 * goal.boundary, 1e-4)
    lcp_tol = max(1e-4 * min(goal.value, goal.boundary), 1e-14)
    marks = [mark for each in pins for mark in each.marks]
    edges = panel_edges(tasks[0], marks, least)
    lost: list[float] = []
    rungs: list[list[Level]] = []
    warm: list[Level] | None = None
    best: tuple[tuple[float, bool], list[Reading]] | None = None
    cells, pinned_at, moves, futile = _FIRST_CELLS, 2 * _FIRST_CELLS, 0, 0

    while best is None or (edges.size * cells <= most and futile < _FUTILE):
        warm = rung(subdivide(edges, cells), cells, lcp_tol, warm)
        rungs = [*rungs[1 - _RUNGS :], warm]
        if cells >= pinned_at:
            seen = [
                _look(task, [each[k] for each in rungs], cells, least)
                for k, task in enumerate(tasks)
            ]
            found = [now for now, _, _ in seen]
            readings = [reading for _, _, reading in seen if reading is not None]
            if readings:
                shortfall = max(each.shortfall(tasks[0], goal) for each in readings)
                if vet and goal.intervals and shortfall <= 1:
                    readings = list(map(with_hidden_rivals, tasks, readings))
                doubt = any(each.doubt for each in readings)
                if shortfall <= 1 and not (doubt and goal.intervals):
                    return readings, found
                # Beneath the rounding, or the payoffs' own error, finer meshes settle no doubt.
                noise = _ROUNDED if shortfall > 1 else tasks[0].payoffs.noise / 100
                if (
                    best
                    and shortfall < math.inf
                    and max(r.error_elsewhere for r in readings) < noise
                ):
                    futile = futile + 1 if best[0][0] < 1.5 * max(shortfall, 1) else 0
                if best is None or (max(shortfall, 1), doubt) <= best[0]:
                    best = (max(shortfall, 1), doubt), readings
            moves = moves if cells == pinned_at else 0
            pairs = zip(pins, seen, strict=True)
            if moves < _MOVES and any(
                _misplaced(old, now, ends, goal) for old, (now, ends, _) in pairs
            ):
                before, marks = marks, [mark for each in found for mark in each.marks]
                if len(marks) != len(before):
                    lost = _lost(before, marks)
                pins, pinned_at, moves = found, cells, moves + 1
                edges = panel_edges(tasks[0], marks, least, lost)
                cells, rungs = cells >> (len(rungs) - 1), []
                continue
        cells *= 2
    return best[1], pins


def _look(
    task: Task, levels: list[Level], cells: int, least: float
) -> tuple[Pins, list[End], Reading | None]:
    """Where the boundaries seem to be, and a reading if there are levels enough."""
    alike = agreeing(levels)
    ends = with_narrow_gaps(task, levels[-1], read_ends(task, levels[-alike:], smooth=True))
    if task.payoffs.kinks.size:
        ends = [_past_kink(end, task.payoffs.kinks, least) for end in ends]
    for end in ends:
        if math.isfinite(end.x) and not task.trusted[0] < end.x < task.trusted[1]:
            raise DomainTooNarrowError(top=end.x > task.trusted[0])
    marks, reading = mark_ends(task, ends, least), None
    if len(levels) == _RUNGS:
        widths = iter(mark.width for mark in marks)
        beside = [next(widths) if math.isfinite(end.x) else 1.0 for end in ends]
        reading = read(task, levels, alike, cells, ends, beside)
    return Pins(levels[-1].structure, marks), ends, reading


def _past_kink(end: End, kinks: Array, least: float) -> End:
    """An end extrapolated across a kink of the payoffs is only known to lie near its node."""
    if not abs(kinks - end.x).min() < 2 * end.offset:
        return end
    if end.offset < max(least / 32, end.mesh_error):
        return end._replace(mesh_error=end.mesh_error + end.offset)
    return end._replace(offset=0.0, bracket=end.offset)


def _lost(before: list[Mark], now: list[Mark]) -> list[float]:
    """The middles of the intervals that have vanished.

    Each keeps a node. One that is about to close would otherwise come and go with the layout.
    """
    middles = [(a.x + b.x) / 2 for a, b in pairwise(before) if b.upper and not a.upper]
    middles.sort(key=lambda x: -min((abs(x - mark.x) for mark in now), default=0))
    return middles[: max(len(before) - len(now), 0) // 2]


def _misplaced(pins: Pins, found: Pins, ends: list[End], goal: Goal) -> bool:
    """Whether moving the nodes would gain more than refining them."""
    if pins.structure != found.structure:
        return True
    finite = (end for end in ends if math.isfinite(end.x))
    for old, new, end in zip(pins.marks, found.marks, finite, strict=True):
        distance = abs(new.x - old.x)
        if new.width < old.width / 3:
            return True
        if distance <= 2 * end.mesh_error:
            continue
        if end.bracket:
            if end.bracket > goal.boundary / 2 and distance > new.width / 2:
                return True
        elif 16 * (distance / new.width) ** 2 > min(goal.value, goal.boundary / new.width):
            return True
    return False
