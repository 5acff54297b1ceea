"""March on ever finer meshes until the tolerances are met."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fdsolver.engine.boundaries import DIP, HEIGHT, PLACE
from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.courses import Charted, chart
from fdsolver.engine.evolving.layout import Layout
from fdsolver.engine.evolving.march import Marched, march
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.view import View, breaks, level_values
from fdsolver.engine.extrapolation import extrapolate, uneven_limit
from fdsolver.engine.reading import (
    ROUNDING,
    End,
    Reading,
    agreeing,
    read_doubt,
    read_ends,
    read_regions,
)
from fdsolver.engine.scales import local_motion
from fdsolver.engine.task import Goal, Work
from fdsolver.models import Problem
from grids.compiled import Array
from grids.panels import subdivide

MOST_NODE_STEPS = 400_000_000
MOST_STORED = 40_000_000  # node-steps, where reinvestment has to look back at them
_FIRST_CELLS = 2
_RUNGS = 4
_MOVES = 8
_WIDENINGS = 4
_CENTRES = 12  # of the prices asked for, the most that get a finer mesh


def solve_evolving(
    problem: Problem, work: Work, goal: Goal, start: float = 0.0, cover: Array | None = None
) -> View:
    """The answer at the date `start`, which also meets the tolerance at the prices `cover`."""
    centres: Sequence[float] = ()
    if cover is not None:
        centres = np.quantile(cover, np.linspace(0, 1, min(cover.size, _CENTRES))).tolist()
    charted = chart(problem, start, work, goal, centres)
    layout = Layout(charted.course, charted.landmarks, centres, goal.value)
    for _ in range(_WIDENINGS):
        view = _climb(charted, layout, work, goal, cover)
        top = _open_side(charted, view)
        if top is None:
            return view
        layout.widen(top)
    if top or charted.course.catalogue is None:
        where = f"{'above' if top else 'below'} {view.task.axis.price(view.task.trusted[top]):.3g}"
        view = replace(view, reading=replace(view.reading, doubt=f"An interval may lie {where}."))
    return view


def _open_side(charted: Charted, view: View) -> bool | None:
    """Whether it is the top where waiting always loses and yet no interval is found; or None."""
    if not charted.course.acts_now:
        return None
    level = view.rungs[-1].level
    reaches = level.structure[-2:] or (False, False)
    own = [marks for time, marks in charted.landmarks[:6]]
    for top in (False, True):
        if not reaches[top] and all(marks.urgent[top] for marks in own):
            return top
    return None


def _climb(charted: Charted, layout: Layout, work: Work, goal: Goal, cover: Array | None) -> View:
    course, task = layout.course, layout.course.task
    stores = bool(course.sequel)
    most = (MOST_STORED if stores else MOST_NODE_STEPS) // (
        1 if work.method.name == "elimination" else 10
    )
    clock = layout.clock(course)
    steps = max(
        clock.steps, layout.clock(course.sequel).steps if isinstance(course.sequel, Course) else 1
    )
    edges, rungs = layout.edges(), list[Marched]()
    best: tuple[float, View] | None = None
    cells, judged_at, moves = _FIRST_CELLS, 2 * _FIRST_CELLS, 0

    while best is None or edges.size * cells * steps * cells // _FIRST_CELLS <= most:
        x = subdivide(edges, cells)
        mesh = Mesh(task, x, task.axis.price(x), course.start, layout.speed, cells // _FIRST_CELLS)
        watch = partial(_a_while_ahead, task.rate) if len(rungs) >= _RUNGS - 1 else None
        rungs = [
            *rungs[1 - _RUNGS :],
            march(course, mesh, layout.clock, work, goal.value / 1e4 / mesh.refinement, watch),
        ]
        if cells >= judged_at and len(rungs) in (2, _RUNGS):
            levels = [rung.level for rung in rungs]
            alike = agreeing(levels)
            ends = read_ends(task, levels[-alike:], smooth=False)
            marks, pin = _marks(layout, ends, goal, zoom=len(rungs) == _RUNGS), False
            if len(rungs) == _RUNGS:
                view, pin = _view(charted, layout, rungs, alike, ends, goal)
                shortfall = view.reading.shortfall(task, goal)
                if shortfall <= 1 and cover is not None and not view.covers(cover):
                    shortfall = 1.5
                    view = replace(
                        view, reading=replace(view.reading, error_elsewhere=1.5 * goal.elsewhere)
                    )
                if shortfall <= 1 and not (view.reading.doubt and cells < 512):
                    return view
                if best is None or shortfall <= best[0]:
                    best = shortfall, view
            if moves < _MOVES and (pin or _too_coarse(edges, marks)):
                edges, moves, judged_at = layout.edges(marks, pinned=True), moves + 1, cells
                cells, rungs = cells >> (len(rungs) - 1), []
                continue
        cells *= 2
    return best[1]


def _a_while_ahead(rate: float, times: Array, today: bool) -> list[int]:
    """One step at which to see how fast today's boundaries move."""
    if not today or times.size < 4:
        return []
    ahead = min((times[0] - times[-1]) / 3, 0.5 / rate if rate > 0 else math.inf)
    return [min(int((times > times[-1] + ahead).sum()), times.size - 2)]


def _marks(layout: Layout, ends: list[End], goal: Goal, zoom: bool) -> list[tuple[float, float]]:
    """Each finite end, with the width of panel that it calls for."""
    marks = []
    for e, end in enumerate(ends):
        if math.isfinite(end.x):
            width, across = layout.layer(end.x, e % 2 == 1), e + (1 if e % 2 else -1)
            if zoom and end.bracket > goal.boundary / 2:
                width = min(width, end.bracket)
            elif not end.bracket and 0 <= across < len(ends):
                width = min(width, max(abs(ends[across].x - end.x) / 2, goal.boundary))
            marks.append((end.x, max(width, goal.boundary / 100 if width else goal.boundary)))
    return marks


def _too_coarse(edges: Array, marks: list[tuple[float, float]]) -> bool:
    for x, width in marks:
        panel = min(max(int(edges.searchsorted(x)), 1), edges.size - 1)
        if edges[panel] - edges[panel - 1] > 3 * width:
            return True
    return False


def _view(
    charted: Charted, layout: Layout, rungs: list[Marched], alike: int, ends: list[End], goal: Goal
) -> tuple[View, bool]:
    """The view from four rungs, and whether its boundaries need nodes of their own."""
    course, task = layout.course, layout.course.task
    middle, fine = rungs[-2].level, rungs[-1].level
    widths = [layout.width(end.x) if math.isfinite(end.x) else 1.0 for end in ends]
    regions = read_regions(task, fine, ends, widths, settled=alike >= _RUNGS - 1)
    here = np.array([task.price.current])
    sequence = [float(level_values(rung.level, course.abrupt, here)[0]) for rung in rungs]
    value, error = uneven_limit(*sequence)
    acting = any(task.price.current in region for region in regions)
    standing = 0.0 if acting else _standing_error(layout, rungs[-1], value)
    if acting and not (course.catalogue and rungs[-1].table.varies):
        error = 0.0
    size = max(abs(value), task.floor)
    error += standing + (ROUNDING + course.error) * max(abs(value), course.error and size)
    values = extrapolate(middle.values, fine.values)
    doubt = read_doubt(task, regions, middle, fine, None if course.abrupt else values)
    reading = Reading(
        fine.x,
        fine.prices,
        fine.values,
        breaks(fine, course.abrupt),
        regions,
        value,
        float(error),
        0.0,
        doubt,
    )
    npv = task.payoffs.sample if charted.catalogue is None else charted.catalogue.npv
    return View(task, reading, npv, course, rungs, goal.value), standing > goal.value * size / 3


def _standing_error(layout: Layout, rung: Marched, value: float) -> float:
    """The error of a boundary that stands still between two nodes, which every rung may share.

    One that crosses several cells while the price is on its way there averages that error out.
    """
    task, level, worst = layout.course.task, rung.level, 0.0
    elapsed, later = rung.watched[0] if rung.watched else (math.inf, level)
    elapsed -= layout.course.start
    same = later.structure == level.structure
    for end, then in zip(
        level.ends.tolist(), (later if same else level).ends.tolist(), strict=True
    ):
        if not end[DIP]:
            continue
        x, x_then = (float(task.axis.coordinate(row[PLACE])) for row in (end, then))
        node = min(max(int(level.x.searchsorted(x)), 1), level.x.size - 1)
        variance = local_motion(task.price, task.axis, x, layout.course.start)[1]
        journey = (x - layout.here) ** 2 / variance if variance else math.inf
        moved = abs(x_then - x - rung.mesh.speed * elapsed) if math.isfinite(elapsed) else 0.0
        crossed = (
            moved * min(journey / elapsed, 1) / (level.x[node] - level.x[node - 1])
            if moved
            else 0.0
        )
        share = abs(value) / max(end[HEIGHT], abs(value), end[DIP])
        reached = (
            math.exp(-journey / (4 * layout.course.span))
            if variance and journey < 1e9 and layout.carried < 1
            else 1.0
        )
        worst = max(worst, 1.5 * end[DIP] * min(share, reached) / (1 + (3 * crossed) ** 2))
    return worst
