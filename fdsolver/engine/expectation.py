"""What a value function that applies `years` from now is worth today."""

import math

import numpy as np

from fdsolver.engine.extrapolation import extrapolate, largest_change
from fdsolver.engine.reading import Reading
from fdsolver.engine.scales import local_motion
from fdsolver.engine.task import Task
from grids import Upwind, bellman
from grids.compiled import Array
from grids.curve import DEGREE, Curve, fit
from grids.gaussian import normal_mean
from grids.panels import subdivide
from grids.semigroup import propagate

_MOST_NODES = 100_000


def as_curve(task: Task, reading: Reading, parts: int | None = None) -> Curve:
    """The reading's values on `parts` pieces of each panel, or on all of its nodes."""
    cells = int(reading.breaks[1])
    stride = max(cells // (DEGREE * parts), 1) if parts else 1
    return Curve(task.axis, reading.x[:: stride * DEGREE].copy(), reading.values[::stride].copy())


def discounted_mean(
    task: Task,
    curve: Curve,
    years: float,
    tolerance: float,
    finer_than: Curve | None,
    floor: float | None = None,
) -> tuple[Curve, float]:
    """`e^{-r T} E[curve(x_T)]` as a function of `x_0`, and its relative error.

    A normal law of `x_T` is integrated directly: stepping the operator for `T` years would smear a
    price that drifts with little volatility.
    """
    law, floor = task.price.law(years), floor or task.floor
    if law is None:
        return march(task, curve.edges, curve, years, tolerance, floor)
    unit, discount = task.axis.unit or 1.0, math.exp(-task.rate * years)
    decay, shift, deviation = law.decay, law.shift / unit, law.deviation / unit

    def sample(starts: Array, steps: Array, count: int) -> Array:
        return discount * normal_mean(
            curve, deviation, decay * starts + shift, decay * steps, count
        )

    # Kinks that survive recur at every `shift`; samples that far apart would miss them all.
    width = min(max(6 * abs(shift), 0.05), 2) if shift and mostly_drifts(task, years) else 2
    edges = _even_edges(task, width) if finer_than is None else finer_than.edges
    return fit(sample, task.axis, edges, tolerance, floor), tolerance / 2


def march(
    task: Task, edges: Array, final: Curve | None, years: float, tolerance: float, floor: float
) -> tuple[Curve, float]:
    """Run the operator for `years` on the panels `edges`, refining until `tolerance` is met.

    It starts from `final` or, if that is None, earns the price as a cash flow, forever if need be.
    """
    results: list[Array] = []
    cells, error = DEGREE, math.inf
    while error > tolerance and (len(results) < 3 or edges.size * cells < _MOST_NODES):
        x = subdivide(edges, cells)
        prices = task.axis.price(x)
        matrix, _ = bellman(prices, *task.price.coefficients(prices), task.rate, None, Upwind.NEVER)
        steps = round(math.sqrt(4 * cells))
        if final is not None:
            results.append(propagate(matrix, final(x), years, steps))
        elif years < math.inf:
            results.append(propagate(matrix, np.zeros(x.size), years, steps, prices))
        else:
            from scipy.linalg import solve_banded

            bands = [np.roll(-matrix.upper, 1), sum(matrix), np.roll(-matrix.lower, -1)]
            results.append(np.asarray(solve_banded((1, 1), np.array(bands), prices), np.float64))
        if len(results) >= 3:
            limit, earlier = extrapolate(*results[-2:]), extrapolate(*results[-3:-1])
            nodes = subdivide(edges, cells // 2)
            error = largest_change(nodes, earlier, limit, floor, *task.trusted) / 8
        cells *= 2
    fine = Curve(task.axis, nodes[::DEGREE].copy(), limit)

    def sample(starts: Array, steps: Array, count: int) -> Array:
        points = starts[:, None] + steps[:, None] * np.arange(count)
        return fine(points.ravel()).reshape(points.shape)

    # Fitting afresh keeps one iteration's panels from piling up in the next.
    tolerance = max(tolerance, error)
    return fit(sample, task.axis, _even_edges(task, 2), tolerance, floor), error + tolerance / 2


def _even_edges(task: Task, width: float) -> Array:
    low, high = task.domain
    return np.linspace(low, high, math.ceil((high - low) / width) + 1)


def mostly_drifts(task: Task, years: float) -> bool:
    """Whether `years` carry the price along more than they spread it, so that kinks survive."""
    law, unit = task.price.law(years), task.axis.unit or 1.0
    if law is None or law.decay < 1:
        drift, variance = local_motion(
            task.price, task.axis, task.axis.coordinate(task.price.current)
        )
        return math.sqrt(variance * years) < 1e-3 + (abs(drift) * years / 20)
    return law.deviation / unit < max(abs(law.shift) / unit / 2, 1e-3)
