"""March on ever finer meshes until the tolerances are met."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import BRACKET, PLACE
from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.courses import Charted
from fdsolver.engine.evolving.layout import Layout
from fdsolver.engine.evolving.limit import judge_rungs
from fdsolver.engine.evolving.march import Marched, march
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.view import View, level_values
from fdsolver.engine.reading import (
    End,
    agreeing,
    read_ends,
)
from fdsolver.engine.task import Goal, Work
from grids.compiled import Array
from grids.panels import subdivide

MOST_NODE_STEPS = 400_000_000
MOST_STORED = 40_000_000  # node-steps, where reinvestment has to look back at them
_FIRST_CELLS = 2
_RUNGS = 4
_SMALL = 200  # panels times steps
_MOVES = 8
_WIDENINGS = 4
_CELLS_IN_DOUBT = 512  # at which an interval that is too close to call is left so
_BALANCE_FROM = 500  # cells times refinement; below it, finding out costs more than it saves
_SHARPNESS = 10  # cells to a panel, at which an end should meet its tolerance
_CENTRES = 12  # of the prices asked for, the most that get a finer mesh


def solve_evolving(
    chart: Callable[[Sequence[float]], Charted], work: Work, goal: Goal, cover: Array | None
) -> View:
    """The answer on the course that `chart` gives, to the tolerance at the prices `cover` too."""
    centres: Sequence[float] = ()
    if cover is not None:
        centres = np.quantile(cover, np.linspace(0, 1, min(cover.size, _CENTRES))).tolist()
    charted = chart(centres)
    layouts = [Layout(charted, centres, goal.value)]
    if layouts[0].could_move and charted.marcher is march:
        layouts.append(Layout(charted, centres, goal.value, moves=True))
    top = False
    for _ in range(_WIDENINGS):
        view = _race([_climb(charted, layout, work, goal, cover) for layout in layouts])
        side = _open_side(charted, view)
        if side is None:
            return view
        top = side
        for layout in layouts:
            layout.widen(top)
    # At low prices a project may rightly wait for ever lower costs or for the price to revert.
    if top or charted.npv is None:
        where = f"{'above' if top else 'below'} {view.task.axis.price(view.task.trusted[top]):.3g}"
        view = replace(view, reading=replace(view.reading, doubt=f"An interval may lie {where}."))
    return view


def _open_side(charted: Charted, view: View) -> bool | None:
    """Whether it is the top where waiting always loses and yet no interval is found; or None."""
    if not charted.course.acts_now:
        return None
    level = view.rungs[-1].level
    reaches = level.structure[-2:] or (False, False)
    for top in (False, True):
        if not reaches[top] and all(marks.urgent[top] for _, marks in charted.landmarks):
            return top
    return None


class _Attempt(NamedTuple):
    shortfall: float
    cost: float
    view: View
    done: bool


def _race(climbs: list[Iterator[_Attempt]]) -> View:
    """Refine whichever climb promises to finish more cheaply, until one has.

    Fixed nodes suit a boundary that stands still, and moving ones a kink that the drift carries.
    """
    latest: dict[int, _Attempt] = {}
    best: _Attempt | None = None
    running = dict(enumerate(climbs))

    def promise(k: int) -> float:
        return latest[k].cost * min(latest[k].shortfall, 1e4) ** 0.7 if k in latest else -k

    while running:
        k = min(running, key=promise)
        attempt = next(running[k], None)
        if attempt is None:
            del running[k]
            continue
        if attempt.done:
            return attempt.view
        latest[k] = attempt
        if best is None or max(attempt.shortfall, 1) <= max(best.shortfall, 1):
            best = attempt
    assert best is not None
    return best.view


def _climb(
    charted: Charted, layout: Layout, work: Work, goal: Goal, cover: Array | None
) -> Iterator[_Attempt]:
    course, task = layout.course, layout.course.task
    most = MOST_STORED if course.sequel else MOST_NODE_STEPS
    most = most if work.direct else min(most, MOST_NODE_STEPS // 10)
    most //= 10 if task.price.time_dependent else 1  # each of its steps goes through Python
    courses = [course, course.sequel] if isinstance(course.sequel, Course) else [course]
    steps = max(1, *(layout.clock(each).steps for each in courses))
    edges, rungs = layout.edges(), list[Marched]()
    judged, leaned, before = False, (2, 2), math.inf
    cells, refinement, judged_at, moves = _FIRST_CELLS, 1, 0, 0
    # The coarsest march serves only loose tolerances, and a small one is all overhead.
    if goal.value < 1e-4 and work.direct and edges.size * steps < _SMALL and not course.catalogue:
        cells, refinement = 2 * cells, 2

    def rung(cells: int, refinement: int, watched: bool) -> Marched:
        x = subdivide(edges, cells)
        mesh = Mesh(task, x, task.axis.price(x), course.start, layout.speed, refinement)
        watch = partial(_a_while_ahead, task.rate) if watched else None
        return charted.marcher(
            course, mesh, layout.clock, work, goal.value / 1e3 / steps / refinement, watch
        )

    while not judged or edges.size * cells * steps * refinement <= most:
        rungs = [*rungs[1 - _RUNGS :], rung(cells, refinement, len(rungs) >= _RUNGS - 1)]
        finer = (2, 2)
        if cells >= judged_at and len(rungs) in (2, _RUNGS):
            levels = [each.level for each in rungs]
            alike = agreeing(levels)
            ends = read_ends(task, levels[-alike:], smooth=False)
            marks, pin, shortfall = (
                _marks(layout, ends, goal, zoom=len(rungs) == _RUNGS),
                False,
                0.0,
            )
            if len(rungs) == _RUNGS:
                view, pin = judge_rungs(charted, layout, rungs, alike, ends, goal, cover)
                shortfall = view.reading.shortfall(task, goal)
                done = shortfall <= 1 and not (view.reading.doubt and cells < _CELLS_IN_DOUBT)
                judged, cost = True, edges.size * cells * steps * refinement
                yield _Attempt(shortfall, cost * (2 if layout.speed else 1), view, done)
            if moves < _MOVES and (pin or _too_coarse(edges, marks)):
                edges, moves, judged_at = layout.edges(marks, pinned=True), moves + 1, cells
                finer = (1, 1)
            elif 1 < shortfall < math.inf and cells * refinement >= _BALANCE_FROM and cover is None:
                if leaned[0] != leaned[1] and shortfall > before / 2:
                    finer = (
                        leaned[1],
                        leaned[0],
                    )  # so what extrapolation leaves is on the other side
                else:
                    finer = _lopsided(view, rung(cells // 2, refinement, False), goal)
            if len(rungs) == _RUNGS:
                leaned, before = finer, shortfall
        cells, refinement = cells * finer[0], refinement * finer[1]
        if finer != (2, 2):  # the meshes are no longer nested with the last ones
            cells, refinement = cells >> (len(rungs) - 1), refinement >> (len(rungs) - 1)
            rungs = []


def _lopsided(view: View, between: Marched, goal: Goal) -> tuple[int, int]:
    """By what to multiply cells and steps, given a march with half the finest rung's cells."""
    task, reading = view.task, view.reading
    levels = view.rungs[-2].level, between.level, view.rungs[-1].level
    if reading.value_error > goal.value * max(abs(reading.value), task.floor):
        here = np.array([task.price.current])
        results = [level_values(level, view.course.abrupt, here) for level in levels]
    elif agreeing(list(levels)) == 3 and not levels[2].ends[:, BRACKET].any():
        finite = np.isfinite(levels[2].ends[:, PLACE])
        results = [task.axis.coordinate(level.ends[finite, PLACE]) for level in levels]
    else:
        return 2, 2
    in_time, in_space = np.abs(np.diff(results, axis=0)).max(axis=1, initial=0).tolist()
    return (1, 4) if in_time > 16 * in_space else (4, 1) if in_space > 16 * in_time else (2, 2)


def _a_while_ahead(rate: float, times: Array, today: bool) -> list[int]:
    """One step at which to see how fast today's boundaries move."""
    if not today or times.size < 4:
        return []
    ahead = min((times[0] - times[-1]) / 3, 0.5 / rate if rate > 0 else math.inf)
    return [min(int(np.count_nonzero(times > times[-1] + ahead)), times.size - 2)]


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
            if not (end.bracket or layout.course.abrupt):
                # An end is placed to about a cell squared over the width, wherever it falls.
                width = min(width, _SHARPNESS * math.sqrt(goal.boundary * width))
            marks.append((end.x, max(width, goal.boundary / 100 if width else goal.boundary)))
    return marks


def _too_coarse(edges: Array, marks: list[tuple[float, float]]) -> bool:
    for x, width in marks:
        panel = min(max(int(edges.searchsorted(x)), 1), edges.size - 1)
        if edges[panel] - edges[panel - 1] > 3 * width:
            return True
    return False
