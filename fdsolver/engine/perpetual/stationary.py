"""Solve a perpetual problem to a tolerance: find the boundaries, put nodes on them, refine."""

import math
from typing import NamedTuple

from fdsolver.engine.level import Level, solve_level
from fdsolver.engine.perpetual.layout import Mark, mark_ends, panel_edges
from fdsolver.engine.perpetual.limit import read
from fdsolver.engine.reading import End, Reading, agreeing, read_ends
from fdsolver.engine.task import Goal, Task, Work
from grids.panels import subdivide

MOST_NODES = 2_000_000
MOST_NODES_ITERATIVE = 150_000
_FIRST_CELLS = 8
_RUNGS = 4
_MOVES = 10  # of the nodes, between two refinements


class Pins(NamedTuple):
    """The boundaries that a mesh was laid out for."""

    structure: tuple[object, ...] = ()
    marks: tuple[Mark, ...] = ()


class DomainTooNarrowError(Exception):
    """A boundary lies where the far conditions could touch it."""

    def __init__(self, top: bool) -> None:
        self.top = top


def solve_stationary(
    task: Task, work: Work, goal: Goal, pins: Pins | None = None
) -> tuple[Reading, Pins]:
    """The best reading within the limit on nodes. `pins` from a similar task save a search."""
    pins = pins or Pins()
    least = min(8 * goal.boundary, 1e-4)
    lcp_tol = max(1e-4 * min(goal.value, goal.boundary), 1e-14)
    most = MOST_NODES if work.method.name == "elimination" else MOST_NODES_ITERATIVE
    edges = panel_edges(task, pins.marks, least)
    levels: list[Level] = []
    warm: Level | None = None
    best: tuple[tuple[float, bool], Reading] | None = None
    cells, pinned_at, moves = _FIRST_CELLS, 2 * _FIRST_CELLS, 0

    while best is None or edges.size * cells <= most:
        warm = solve_level(task, work, subdivide(edges, cells), lcp_tol, warm)
        levels = [*levels[1 - _RUNGS :], warm]
        if cells >= pinned_at:
            alike = agreeing(levels)
            ends = read_ends(task, levels[-alike:], smooth=True)
            places = [end.x for end in ends]
            for x in places:
                if math.isfinite(x) and not task.trusted[0] < x < task.trusted[1]:
                    raise DomainTooNarrowError(top=x > task.trusted[0])
            marks = mark_ends(task, ends, least)
            found = Pins(warm.structure, marks)
            if len(levels) == _RUNGS:
                widths = iter(mark.width for mark in marks)
                beside = [next(widths) if math.isfinite(x) else 1.0 for x in places]
                reading = read(task, levels, alike, cells, ends, beside)
                shortfall = reading.shortfall(task, goal)
                if shortfall <= 1 and not (reading.doubt and goal.intervals):
                    return reading, found
                score = max(shortfall, 1), bool(reading.doubt)
                if best is None or score <= best[0]:
                    best = score, reading
            moves = moves if cells == pinned_at else 0
            if moves < _MOVES and _misplaced(pins, found, ends, goal):
                pins, pinned_at, moves = found, cells, moves + 1
                edges = panel_edges(task, marks, least)
                cells, levels = cells >> (len(levels) - 1), []
                continue
        cells *= 2
    return best[1], pins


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
