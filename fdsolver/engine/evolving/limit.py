"""Extrapolate four nested marches to their limit, and estimate its error."""

import math
from dataclasses import replace

import numpy as np

from fdsolver.engine.boundaries import BEND, HEIGHT, NODE, PLACE
from fdsolver.engine.evolving.courses import Charted
from fdsolver.engine.evolving.estimates import guarded, value_limit
from fdsolver.engine.evolving.layout import Layout
from fdsolver.engine.evolving.march import Marched
from fdsolver.engine.evolving.view import View, acting_values, breaks, level_values
from fdsolver.engine.extrapolation import extrapolate
from fdsolver.engine.level import Level
from fdsolver.engine.reading import (
    ROUNDING,
    End,
    Reading,
    read_doubt,
    read_regions,
)
from fdsolver.engine.scales import local_motion
from fdsolver.engine.task import Goal
from fdsolver.models import Region
from grids.compiled import Array, Flags


def judge_rungs(
    charted: Charted,
    layout: Layout,
    rungs: list[Marched],
    alike: int,
    ends: list[End],
    goal: Goal,
    cover: Array | None,
) -> tuple[View, bool]:
    """The view from four rungs, and whether its boundaries need nodes of their own."""
    course, task = layout.course, layout.course.task
    middle, fine = rungs[-2].level, rungs[-1].level
    widths = [layout.width(end.x) if math.isfinite(end.x) else 1.0 for end in ends]
    ends = guarded(layout, rungs[-1], ends, widths)
    regions = read_regions(task, fine, ends, widths, settled=alike >= len(rungs) - 1)
    here = np.array([task.price.current])
    # So close to an end that it may be wrong, today's price gets the errors of a waiting one.
    acting = any(r.lower + r.lower_error < here[0] < r.upper - r.upper_error for r in regions)
    if acting and course.abrupt and course.looks_ahead:  # the levels hold the value of waiting
        sequence = [float(acting_values(rung, here)[0]) for rung in rungs]
    else:
        sequence = [float(level_values(rung.level, course.abrupt, here)[0]) for rung in rungs]
    value, error = value_limit(sequence, course.smooth, rungs[-1].mesh.refinement)
    standing = 0.0 if acting else _standing_error(layout, rungs[-1], value)
    if acting and not (course.catalogue and rungs[-1].table.varies):
        error = 0.0
    size = max(abs(value), task.floor)
    error += standing + (ROUNDING + course.error) * max(abs(value), course.error and size)
    values = extrapolate(middle.values, fine.values)
    if layout.speed or course.catalogue is not None:
        middle = middle._replace(stopped=_in_or_beside(middle, regions))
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
    npv = charted.npv or task.payoffs.sample
    view = View(task, reading, npv, course, rungs, goal.value, charted.marcher)
    if cover is not None:
        view = replace(
            view, reading=replace(reading, error_elsewhere=view.shortfall(cover) * goal.elsewhere)
        )
    return view, standing > goal.value * size / 3


def _in_or_beside(level: Level, regions: tuple[Region, ...]) -> Flags:
    """Values ripple beside an end that sweeps across the nodes, which is no hidden interval."""
    near, prices = np.convolve(level.stopped, np.ones(9), "same") > 0, level.prices
    for r in regions:
        near |= (r.lower - r.lower_error <= prices) & (prices <= r.upper + r.upper_error)
    return near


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
        if not end[BEND]:
            continue
        # How far the value dips below the payoff between the end and its node.
        dip = end[BEND] / 2 * (end[PLACE] - float(task.axis.price(end[NODE]))) ** 2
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
        share = abs(value) / max(end[HEIGHT], abs(value), dip) if dip else 0.0
        reached = (
            math.exp(-journey / (4 * layout.course.span))
            if variance and journey < 1e9 and layout.carried < 1
            else 1.0
        )
        worst = max(worst, 2.5 * dip * min(share, reached) / (1 + (3 * crossed) ** 2))
    return worst
