"""How far the grid must reach for its far conditions not to touch the answer."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fdsolver.engine.scales import decay_lengths, local_motion
from fdsolver.engine.task import Task
from fdsolver.models import GBM
from grids import Axis

_DECAYS = 26  # e-folds between the far conditions and anything that is reported
FARTHEST = 300.0  # in log price: squares of prices must not overflow

Span = tuple[float, float]


def perpetual_domain(
    price: GBM, axis: Axis, rate: float, anchors: Sequence[float]
) -> tuple[Span, Span]:
    """The domain, and the part of it to trust, which reaches well past the prices `anchors`."""
    low, high = float(axis.coordinate(min(anchors))), float(axis.coordinate(max(anchors)))
    drift, variance = local_motion(price, axis, float(axis.coordinate(price.current)))
    # A trigger lies beyond its break-even by a factor that these ratios bound.
    pace = rate + variance / 2 + abs(price.drift)
    low -= math.log(pace / rate) + 2
    high += math.log(pace / (rate - price.drift)) + 2
    below, above = decay_lengths(drift, variance, rate)
    margin = 1 + (_DECAYS * below * above / (below + above) if below and above else 0)
    return (low - margin, high + margin), (low, high)


def widened(task: Task, top: bool) -> Task | None:
    """The task with one end much farther out, or None if floating point allows no more."""
    (low, high), (first, last) = task.domain, task.trusted
    step = min((last - first) / 2, FARTHEST - high if top else low + FARTHEST)
    if step < 1:
        return None
    down, up = (0, step) if top else (step, 0)
    return replace(task, domain=(low - down, high + up), trusted=(first - down, last + up))
