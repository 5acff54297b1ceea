"""How far the grid must reach for its far conditions not to touch the answer."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdsolver.engine.scales import FARTHEST, decay_lengths, inverse, local_motion, walk
from fdsolver.engine.task import Task
from fdsolver.errors import InputError
from fdsolver.models import GBM

_DECAYS = 26  # e-folds between the far conditions and anything that is reported


def with_domain(task: Task, anchors: Sequence[float]) -> Task:
    """The task on a domain whose trusted part reaches well past the coordinates `anchors`."""
    price, rate = task.price, task.rate
    known = [price.current] if price.attractor is None else [price.current, price.attractor]
    anchors = [*anchors, *(float(task.axis.coordinate(at)) for at in known)]
    low, high = min(anchors) - 2, max(anchors) + 2
    if isinstance(price, GBM):
        # A trigger lies beyond its break-even by a factor that these ratios bound.
        pace = rate + price.volatility**2 / 2 + abs(price.drift)
        low -= math.log(pace / rate)
        high += math.log(pace / (rate - price.drift if rate > price.drift else rate))
    task = _trusting(task, low, high)
    if max(-task.domain[0], task.domain[1]) > FARTHEST and task.axis.unit is None:
        raise InputError(
            f"The prices that matter run from e^{task.domain[0]:.0f} to e^{task.domain[1]:.0f}, "
            "more than a grid can hold. Check the units of the prices and the cash flows."
        )
    return task


def widened(task: Task, top: bool) -> Task | None:
    """The task with one end much farther out, or None if floating point allows no more."""
    (low, high), (first, last) = task.domain, task.trusted
    step = min((last - first) / 2, FARTHEST - high if top else low + FARTHEST)
    if step < 1:
        return None
    return _trusting(task, first, last + step) if top else _trusting(task, first - step, last)


def _trusting(task: Task, low: float, high: float) -> Task:
    domain = low - _margin(task, low, -1), high + _margin(task, high, 1)
    return replace(task, domain=domain, trusted=(low, high))


def _margin(task: Task, edge: float, side: int) -> float:
    """How far beyond `edge` a wrong far condition must lie, to fade faster than the value does."""
    growth = 0.0 if task.flow is None else _flow_growth(task, edge, side)

    def decay(x: float) -> float:
        below, above = decay_lengths(*local_motion(task.price, task.axis, x), task.rate)
        toward, away = (below, above) if side > 0 else (above, below)
        return inverse(toward) + (-growth if growth else inverse(away))

    return 1 + walk(decay, edge, side, _DECAYS, isinstance(task.price, GBM))


def _flow_growth(task: Task, edge: float, side: int) -> float:
    """The e-folds by which the cash flow grows in a unit step outward.

    A linear one counts as none, since the far conditions are exact for it.
    """
    assert task.flow is not None
    prices = task.axis.price(edge + side * np.array([8.0, 9.0, 10.0]))
    flows = task.flow(prices)
    near, far = np.abs(np.diff(flows)).tolist()
    growth = max(math.log(far / near), 0.0) if near and far and task.axis.unit is None else 0.0
    x = float(task.axis.coordinate(prices[1]))
    length = decay_lengths(*local_motion(task.price, task.axis, x), task.rate)[side < 0]
    if growth >= inverse(length) * (1 - 1e-9):
        raise InputError(
            f"cash_flow grows faster with {'high' if side > 0 else 'low'} prices than discount_rate "
            f"({task.rate:g}) shrinks it, so its value is not finite. Set an expiry."
        )
    slopes = np.diff(flows) / np.diff(prices)
    return 0.0 if side > 0 and math.isclose(*slopes.tolist(), rel_tol=1e-10) else growth
