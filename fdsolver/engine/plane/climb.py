"""Lay the mesh over the boundaries, widen it until its edges do not matter, and refine it."""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from fdsolver.engine.plane.intervals import read_intervals
from fdsolver.engine.plane.ladder import Ladder, Rung
from fdsolver.engine.plane.layout import Layout
from fdsolver.engine.plane.scheme import Scheme
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.engine.plane.stages import solve_lasting, solve_sheet
from fdsolver.engine.task import Goal, Work
from grids.compiled import Array
from grids.plane import halved

MOST_NODES = 400_000
_MOST_FACTORED = 280_000  # nodes, over all the complex factorisations that are kept
_MOST_UPDATES = 30_000_000  # nodes times steps
_RESTARTS, _WIDENINGS, _PROBES = 6, 2, 2
_FOR_A_DOUBT = 0.3  # the share of those limits that is spent on one


def climb(layout: Layout, time: float, goal: Goal, cover: Array, work: Work) -> Ladder:
    """Refine until `goal` is met and no interval is in doubt, or the next mesh is too large."""
    ladder = _refine(layout, time, goal, cover, work, 1.0)
    share = _FOR_A_DOUBT / (3 if layout.rewards.cycles else 1)  # rebuilding takes many solves
    for _ in range(_PROBES):
        if not (goal.intervals and ladder.shortfall(goal, cover) <= 1):
            break
        layout = ladder.layout.probing([doubt.x for doubt in ladder.doubts])
        if layout is ladder.layout:
            break
        closer = _refine(layout, time, goal, cover, work, share)
        if not closer.shortfall(goal, cover) <= 1:
            break
        ladder = closer
    return ladder


def _refine(
    layout: Layout, time: float, goal: Goal, cover: Array, work: Work, share: float
) -> Ladder:
    restarts, widenings, sharpened = _RESTARTS, _WIDENINGS, False
    while True:
        rungs: list[Rung] = []
        edge_error, edges_matter = math.inf, True
        wider = nested(layout.widened(), time, goal, work)
        for rung in nested(layout, time, goal, work):
            rungs.append(rung)
            if len(rungs) == 1:
                continue
            ends, errors = [x for x, _ in rung.ends], np.array([error for _, error in rung.ends])
            if restarts and not all(map(layout.resolves, ends)):
                layout, sharpened = layout.following(ends, goal.boundary), False
                break
            # Local refinement is cheaper than two more halvings of the whole mesh.
            blunt = goal.intervals and len(rungs) == 3 and np.any(errors > 1.4 * goal.boundary)
            if restarts and blunt and not sharpened:
                shortfalls = np.maximum(1.3 * errors / goal.boundary, 1)
                layout, sharpened = layout.sharpened(ends, shortfalls), True
                break
            if edges_matter:
                # Huge outer cells can be at fault too, but their effect falls with refinement.
                value, other = (_today(layout, each) for each in (rungs[-2], next(wider)))
                before, edge_error = edge_error, 2 * abs(value - other)
                size = max(abs(value), layout.rewards.problem.scale / 1000)
                noise = _iteration_tolerance(goal) if work.solves else 0.0
                edges_matter = edge_error > size * goal.value / 10
                if restarts and widenings and edges_matter and edge_error > before / 4:
                    layout, widenings = layout.widened(), widenings - 1
                    break
            ladder = Ladder(layout, rungs[-4:], edge_error + size * noise, noise)
            if len(rungs) > 2 and (not has_room(rung.sheet, share) or _enough(ladder, goal, cover)):
                return ladder
        restarts -= 1


def _enough(ladder: Ladder, goal: Goal, cover: Array) -> bool:
    """A doubt that remains on a mesh dense around it is worth more halvings."""
    return ladder.shortfall(goal, cover) <= 1 and not (ladder.layout.spots and ladder.doubts)


def sketch(layout: Layout, goal: Goal, work: Work) -> Sheet:
    """Today's answer on a mesh that is fine enough to plot."""
    for rung in islice(nested(layout, 0.0, goal, work), 4):
        if not has_room(rung.sheet):
            break
    return rung.sheet


def nested(layout: Layout, time: float, goal: Goal, work: Work) -> Iterator[Rung]:
    """Solves on ever finer meshes, each started from the one before."""
    rewards, lasting, tol = layout.rewards, None, _iteration_tolerance(goal)
    for level in count():
        scheme = Scheme(rewards, layout.mesh(level), level, work)
        if rewards.cycles or rewards.problem.last_chance is None:
            guess = None
            if lasting:
                scale = scheme.weight[::2, ::2]
                values, premium = (halved(v / scale) for v in (lasting.values, lasting.premium))
                guess = values * scheme.weight, premium * scheme.weight
            lasting = solve_lasting(scheme, guess, tol)
        sheet = solve_sheet(scheme, lasting, time, tol)
        intervals = read_intervals(sheet, layout.origin[1], layout.trusted[0])
        rung = Rung(sheet, intervals, scheme.backend, scheme.upwinded)
        del scheme  # frees its factors
        yield rung


def _iteration_tolerance(goal: Goal) -> float:
    return min(goal.value, goal.boundary) / 30


def _today(layout: Layout, rung: Rung) -> float:
    return float(rung.sheet.value(*np.array(layout.origin)[:, None])[0])


def has_room(sheet: Sheet, share: float = 1.0) -> bool:
    """Whether a mesh twice as fine fits in a `share` of the memory, and of a minute or so."""
    nodes, rewards = 4 * sheet.values.size / share, sheet.rewards
    quick = rewards.factors.separable and getattr(rewards.problem, "cash_flow", None) is None
    waits = sheet.stopped is None or not sheet.pasted
    factored = (
        0 if quick else len(rewards.cycles) + (1 if waits else 0.4)
    )  # real factors are smaller
    updates = nodes * 2 * sheet.steps if sheet.pasted else 0
    return nodes <= MOST_NODES and nodes * factored <= _MOST_FACTORED and updates <= _MOST_UPDATES
