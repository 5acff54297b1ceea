"""`E[∫ e^{-rt} S_t dt]` from `start` to `end`: what one unit of price exposure is worth."""

import math

import numpy as np

from fdsolver.engine.expectation import discounted_mean, march
from fdsolver.engine.scales import local_motion
from fdsolver.engine.task import Task
from fdsolver.errors import InputError
from fdsolver.models import GBM, MeanReversion, Process
from grids.curve import Curve


def has_linear_annuities(price: Process) -> bool:
    return isinstance(price, (GBM, MeanReversion))


def linear_annuity(price: Process, rate: float, start: float, end: float) -> tuple[float, float]:
    """The constant and the slope, for a drift that is linear in the price."""
    if isinstance(price, MeanReversion):
        slope = _present_value(rate + price.speed, start, end)
        return price.mean * (_present_value(rate, start, end) - slope), slope
    assert isinstance(price, GBM)
    return 0.0, _present_value(rate - price.drift, start, end)


def _present_value(rate: float, start: float, end: float) -> float:
    if -rate * end > 200:
        raise InputError(
            f"Cash flows grow by e^{-rate * end:.0f} over a project's life. Check the rates."
        )
    return (
        math.exp(-rate * start) * -math.expm1(-rate * (end - start)) / rate if rate else end - start
    )


def annuity_curve(task: Task, start: float, end: float, tolerance: float) -> tuple[Curve, float]:
    """The annuity over the task's domain, and its relative error, for any steady process."""
    if end == math.inf:
        drift, variance = local_motion(task.price, task.axis, task.domain[1])
        growth = drift + variance / 2 if task.axis.unit is None else drift / max(task.domain[1], 1)
        if growth >= task.rate:
            raise InputError(
                f"High prices grow by {growth:.3g} a year, not less than discount_rate "
                f"({task.rate:g}), so a plant that lasts forever has no finite value."
            )
    floor = task.axis.unit or task.price.current
    low, high = task.domain
    edges = np.linspace(low, high, math.ceil(2 * (high - low)) + 1)
    curve, error = march(task, edges, None, end - start, tolerance, floor)
    if start:
        curve, added = discounted_mean(task, curve, start, tolerance, None, floor)
        error += added
    return curve, error
