"""Where the nodes of a perpetual solve go: one on each boundary, and more where values bend."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdsolver.engine.reading import End
from fdsolver.engine.scales import decay_lengths, local_motion, reverting_spread
from fdsolver.engine.task import Task
from grids.compiled import Array, kernel
from grids.panels import graded

_GROWTH = 0.25  # the fourth-order error then falls as fast as the value does
_WIDEST = 1.0
_CROWDED = 100


class Mark(NamedTuple):
    """An interval end's coordinate, the width of the panels beside it, and which end it is."""

    x: float
    width: float
    upper: bool


def mark_ends(task: Task, ends: list[End], least: float) -> tuple[Mark, ...]:
    """A mark for each finite one of `ends`, which are lower and upper in turn."""
    marks, kinks = [], task.payoffs.kinks.tolist()
    for e, end in enumerate(ends):
        x, upper = end.x, e % 2 == 1
        if math.isinf(x):
            continue
        length = decay_lengths(*local_motion(task.price, task.axis, x), task.rate)[upper]
        width, across = min(2 * length, _WIDEST), e + (1 if upper else -1)
        if end.bracket:
            width = min(width, 2 * end.bracket)
        elif 0 <= across < len(ends):
            width = min(width, abs(ends[across].x - x))
        kink = min(kinks, key=lambda kink: abs(kink - end.x), default=math.inf)
        if abs(kink - x) < min(2 * end.mesh_error, width / 16):
            x = kink  # the two may well be one point, and a sliver between them helps nothing
        marks.append(Mark(x, max(width, least), upper))
    return tuple(marks)


def panel_edges(
    task: Task, marks: Sequence[Mark], least: float, also: Sequence[float] = ()
) -> Array:
    """Edges on the marks, on `also` and on the payoffs' features that matter, graded between."""
    low, high = task.domain
    points, widths = [mark.x for mark in marks], []
    for x, width, _ in marks:
        near = [kink for kink in task.payoffs.kinks.tolist() if least / 16 < abs(kink - x) < width]
        widths.append(min((abs(kink - x) for kink in near), default=width))
        points += near
    fixed = [low]
    for x in sorted([*points, *also]):
        if x - fixed[-1] > least / 16 and high - x > least:
            fixed.append(x)
    edges, centres = np.array([*fixed, high]), np.array(points[: len(marks)])
    if task.payoffs.edges.size:
        edges = _with_bends(edges, task.payoffs.edges, _waiting(marks))
    if task.price.attractor is not None:
        x, spread = reverting_spread(task.price, task.axis)
        centres, widths = np.append(centres, x), [*widths, max(spread, least)]
    # All panels are refined alike, so a few wide ones must not hold back hundreds of narrow ones.
    widest = min((high - low) / edges.size, _WIDEST) if edges.size > _CROWDED else _WIDEST
    return graded(edges, centres, np.array(widths), _GROWTH, widest)


@kernel
def _with_bends(fixed: Array, optional: Array, waiting: Array) -> Array:
    """`fixed`, and the inner ones of `optional` that matter and leave no sliver of a panel.

    `waiting` holds the ends of the stretches, in turn, where payoffs are not paid.
    """
    edges, count, k, side = np.empty(fixed.size + optional.size), 0, 0, 0
    for i in range(1, optional.size - 1):
        x = optional[i]
        while k < fixed.size and fixed[k] < x:
            edges[count], count, k = fixed[k], count + 1, k + 1
        while side < waiting.size and waiting[side + 1] <= x:
            side += 2
        if 0 < k < fixed.size and not (side < waiting.size and waiting[side] < x):
            width = min(x - optional[i - 1], optional[i + 1] - x)
            if min(fixed[k] - x, x - fixed[k - 1]) > 0.4 * width:
                edges[count], count = x, count + 1
    for rest in fixed[k:]:
        edges[count], count = rest, count + 1
    return edges[:count]


def _waiting(marks: Sequence[Mark]) -> Array:
    """The stretches that lie more than a panel from every interval."""
    ends = [x + width if upper else x - width for x, width, upper in marks]
    if marks:
        ends = [-math.inf] * (not marks[0].upper) + ends + [math.inf] * marks[-1].upper
    return np.array(ends)
