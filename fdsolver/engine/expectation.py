"""What a value function that applies `years` from now is worth today."""

import math

import numpy as np

from fdsolver.engine.reading import Reading
from fdsolver.engine.scales import local_motion
from fdsolver.engine.task import Task
from grids.compiled import Array
from grids.curve import DEGREE, Curve, fit
from grids.gaussian import normal_mean


def as_curve(task: Task, reading: Reading, parts: int | None = None) -> Curve:
    """The reading's values on `parts` pieces of each panel, or on all of its nodes."""
    cells = int(reading.breaks[1])
    stride = max(cells // (DEGREE * parts), 1) if parts else 1
    return Curve(task.axis, reading.x[:: stride * DEGREE].copy(), reading.values[::stride].copy())


def discounted_mean(
    task: Task, curve: Curve, years: float, tolerance: float, finer_than: Curve | None
) -> Curve:
    """`e^{-r T} E[curve(x_T)]` as a function of `x_0`, by quadrature over the normal law of `x_T`.

    Stepping the operator for `T` years would smear a price that drifts with little volatility.
    """
    price = task.price
    shift = (price.drift - price.volatility**2 / 2) * years
    deviation, discount = price.volatility * math.sqrt(years), math.exp(-task.rate * years)

    def sample(starts: Array, steps: Array, count: int) -> Array:
        return discount * normal_mean(curve, deviation, starts + shift, steps, count)

    low, high = task.domain
    # Kinks that survive recur at every `shift`; samples that far apart would miss them all.
    width = min(max(6 * abs(shift), 0.05), 2) if shift and mostly_drifts(task, years) else 2
    edges = np.linspace(low, high, math.ceil((high - low) / width) + 1)
    return fit(
        sample, task.axis, edges if finer_than is None else finer_than.edges, tolerance, task.floor
    )


def mostly_drifts(task: Task, years: float) -> bool:
    """Whether `years` carry the price along more than they spread it, so that kinks survive."""
    drift, variance = local_motion(task.price, task.axis, task.axis.coordinate(task.price.current))
    return math.sqrt(variance * years) < max(abs(drift) * years / 2, 1e-3)
