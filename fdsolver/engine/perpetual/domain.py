"""How far the grid must reach for its far conditions not to touch the answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fdsolver.engine.scales import FARTHEST, decay_lengths, inverse, local_motion, walk
from fdsolver.engine.task import Task
from fdsolver.errors import InputError
from fdsolver.models import GBM
from grids.compiled import Array

_WIDEST = 20_000  # on a linear axis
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
        net_rate = rate - price.drift if rate > price.drift else rate
        low -= math.log(pace / (rate if task.flow is None else min(rate, net_rate)))
        high += math.log(pace / net_rate)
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
    if task.axis.unit is not None and domain[1] - domain[0] > _WIDEST:
        raise InputError(
            f"The prices that matter lie over {_WIDEST:,} typical prices apart, more than a grid "
            "can hold. Check price.speed and the units of the cash flows."
        )
    return replace(task, domain=domain, trusted=(low, high))


def _margin(task: Task, edge: float, side: int) -> float:
    """How far beyond `edge` a wrong far condition must lie, to fade faster than the value does."""
    growth = 0.0 if task.flow is None else _growth(task, "cash_flow", task.flow, edge, side)

    def decay(x: float) -> float:
        below, above = decay_lengths(*local_motion(task.price, task.axis, x), task.rate)
        toward, away = (below, above) if side > 0 else (above, below)
        return inverse(toward) + (-growth if growth else inverse(away))

    return 1 + walk(decay, edge, side, _DECAYS, isinstance(task.price, GBM))


def require_finite_payoffs(task: Task) -> None:
    """Refuse payoffs that grow so fast that it always pays to wait for more."""

    def gain(prices: Array) -> Array:
        return np.asarray(
            task.payoffs.sample(task.axis.coordinate(prices), prices).max(axis=0).clip(0)
        )

    if isinstance(task.price, GBM):
        _growth(task, "The best payoff", gain, task.trusted[0], -1)
        _growth(task, "The best payoff", gain, task.trusted[1], 1)


def _growth(
    task: Task, what: str, function: Callable[[Array], Array], edge: float, side: int
) -> float:
    """The e-folds by which `function` grows in a step outward, which must leave a finite value.

    A linear one counts as none, since the far conditions are exact for it.
    """
    prices = task.axis.price(edge + side * np.array([8.0, 9.0, 10.0]))
    changes = np.diff(function(prices))
    near, far = np.abs(changes).tolist()
    growth = max(math.log(far / near), 0.0) if near and far and task.axis.unit is None else 0.0
    x = float(task.axis.coordinate(prices[1]))
    length = decay_lengths(*local_motion(task.price, task.axis, x), task.rate)[side < 0]
    if growth >= inverse(length) * (1 - 1e-9):
        raise InputError(
            f"{what} grows with {'high' if side > 0 else 'low'} prices at least as fast as "
            f"discount_rate ({task.rate:g}) shrinks it, so there is no best time to stop. Set an "
            "expiry, or lower price.drift."
        )
    slopes = (changes / np.diff(prices)).tolist()
    return 0.0 if side > 0 and math.isclose(*slopes, rel_tol=1e-10) else growth
