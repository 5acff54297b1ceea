"""The ends of a gap between two intervals that is too narrow or too shallow for a mesh to show.

Where two payoffs cross at a small angle, the value rounds off their corner with a parabola. Its
curvature over either payoff is `-2 L G / σ²`, and the gap is the jump in slope over that.
"""

import math

import numpy as np

from fdsolver.engine.level import Level
from fdsolver.engine.reading import End
from fdsolver.engine.scales import decay_lengths, local_motion
from fdsolver.engine.task import Task
from grids.compiled import EPSILON

_STEP = 1e-4  # of the differences that give the payoffs' slopes and curvatures
_NARROW = 1e-5


def with_narrow_gaps(task: Task, level: Level, ends: list[End]) -> list[End]:
    """`ends`, but for those that the parabola places better than the mesh did."""
    ends = ends.copy()
    for e in range(1, len(ends) - 1, 2):
        upper, lower = ends[e], ends[e + 1]
        shapeless = upper.bracket and lower.bracket
        if not (lower.x - upper.x < _NARROW or (shapeless and lower.x == upper.x)):
            continue
        owners = level.runs[e // 2 : e // 2 + 2, 0].tolist()
        centre, width, error = _parabola(task, owners, (upper.x + lower.x) / 2)
        by_mesh = max(end.mesh_error + end.bracket + end.offset for end in (upper, lower))
        if error < (math.inf if shapeless else by_mesh):
            ends[e : e + 2] = End(centre - width / 2, error), End(centre + width / 2, error)
    return ends


def _parabola(task: Task, owners: list[int], centre: float) -> tuple[float, float, float]:
    """The gap's centre, its width and the error of its ends, which is infinite if it is wide."""
    payoffs = task.payoffs
    kin = payoffs.families[owners[0]] == payoffs.families[owners[1]]
    sample = payoffs.apart if kin and payoffs.apart else payoffs.sample
    for _ in range(3):
        x = centre + _STEP * np.array([-1.0, 0.0, 1.0])
        prices = task.axis.price(x)
        left, right = sample(x, prices)[owners].tolist()
        jump = ((right[2] - left[2]) - (right[0] - left[0])) / (2 * _STEP)
        if not abs(right[1] - left[1]) < jump:
            return centre, 0.0, math.inf
        move = (left[1] - right[1]) / jump
        centre += move
    rounding = EPSILON * (abs(left[1]) + abs(left[2] - left[0]) / _STEP) / jump
    left = payoffs.sample(x, prices)[owners[0]].tolist()
    slope = (left[2] - left[0]) / (2 * _STEP)
    bend = (left[2] - 2 * left[1] + left[0]) / _STEP**2
    drift, variance = local_motion(task.price, task.axis, centre)
    loss = task.rate * left[1] - drift * slope - variance * bend / 2
    loss -= 0.0 if task.flow is None else float(task.flow(prices)[1])
    layer = min(*decay_lengths(drift, variance, task.rate), 1.0)
    if not (loss > 0 and jump * variance < loss * layer / 20):
        return centre, 0.0, math.inf
    width = jump * variance / (2 * loss)
    return centre, width, width * (width / layer + 1e-3) + max(abs(move), rounding)
