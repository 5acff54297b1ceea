"""Where the nodes of a perpetual solve go: one on each boundary, and more where values bend."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.engine.scales import decay_lengths, local_motion
from fdsolver.engine.task import Task
from grids.compiled import Array
from grids.panels import graded

_GROWTH = 0.25  # the fourth-order error then falls as fast as the value does
_WIDEST = 1.0


class Mark(NamedTuple):
    """An interval end's coordinate, and the width of the panels beside it."""

    x: float
    width: float


def mark_ends(task: Task, places: list[float], brackets: list[float], least: float) -> list[Mark]:
    """A mark for each finite end among `places`, which are lower and upper coordinates in turn."""
    marks = []
    for e, (x, bracket) in enumerate(zip(places, brackets, strict=True)):
        if math.isinf(x):
            continue
        width = min(
            2 * decay_lengths(*local_motion(task.price, task.axis, x), task.rate)[e % 2], _WIDEST
        )
        across = e + (1 if e % 2 else -1)
        if bracket:
            width = min(width, 2 * bracket)
        elif 0 <= across < len(places):
            width = min(width, abs(places[across] - x))
        marks.append(Mark(x, max(width, least)))
    return marks


def panel_edges(task: Task, marks: list[Mark], least: float) -> Array:
    """Edges on the marks and on the payoffs' own features, graded in between."""
    low, high = task.domain
    kinks = [kink for kink in task.payoffs.kinks.tolist() if low < kink < high]
    centres, widths = [], []
    for x, width in marks:
        distance = min((abs(kink - x) for kink in kinks), default=math.inf)
        centres.append(x)
        widths.append(min(width, distance) if distance > least / 16 else width)
    fixed = [low]
    for x in sorted(centres + kinks):
        if x - fixed[-1] > least / 16 and high - x > least:
            fixed.append(x)
    edges = np.array([*fixed, high])
    if task.payoffs.edges.size:
        edges = np.union1d(edges, _clear_of(task.payoffs.edges, edges))
    return graded(edges, np.array(centres), np.array(widths), _GROWTH, _WIDEST)


def _clear_of(optional: Array, fixed: Array) -> Array:
    """Those of `optional` that would leave no sliver of a panel beside one of `fixed`."""
    inner, widths = optional[1:-1], np.diff(optional)
    after = np.searchsorted(fixed, inner).clip(1, fixed.size - 1)
    distance = np.minimum(fixed[after] - inner, inner - fixed[after - 1])
    return inner[distance > 0.4 * np.minimum(widths[:-1], widths[1:])]
