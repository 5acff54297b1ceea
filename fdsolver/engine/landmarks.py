"""The prices near which boundaries can lie, found by sampling the payoffs far and wide."""

from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import envelope
from fdsolver.engine.task import Task
from grids import Upwind, bellman
from grids.compiled import EPSILON, Array, kernel

_OFFSETS = 0.3 * np.sinh(np.linspace(-4.6, 4.6, 161))  # out to e^±15 times today's price
KINK, TURN = 0, 1


class Landmarks(NamedTuple):
    """Coordinates where the best payoff, or 0, changes hands, and where waiting starts to lose.

    `urgent` says, for the bottom and the top, whether stopping pays and waiting loses there.
    """

    kinks: list[float]
    turns: list[float]
    urgent: tuple[bool, bool]


def survey(
    task: Task, time: float = 0.0, savings: Array | None = None, trend: Array | None = None
) -> Landmarks:
    """The landmarks at `time`, when payoffs have gained `savings` and grow by `trend` a year."""
    x = _OFFSETS * (1 if task.axis.unit is None else 3) + task.axis.coordinate(task.price.current)
    if task.trusted[1] < x[-1] or task.trusted[0] > x[0]:
        x = x[(task.trusted[0] <= x) & (x <= task.trusted[1])]
    prices = task.axis.price(x)
    payoffs = task.payoffs.sample(x, prices)
    if savings is not None:
        payoffs = payoffs + savings[:, None]
    flow = None if task.flow is None else task.flow(prices)
    coefficients = task.price.coefficients(prices, time)
    matrix, rhs = bellman(prices, *coefficients, task.rate, flow, Upwind.NEVER)
    trend = np.zeros(len(payoffs)) if trend is None else trend
    found, bottom, top = _scan(
        prices, payoffs, envelope(payoffs), *matrix, rhs, trend, flow is None
    )
    marks: tuple[list[float], list[float]] = [], []
    for kind, place in zip(
        found[:, 0].tolist(), task.axis.coordinate(found[:, 1]).tolist(), strict=True
    ):
        marks[int(kind)].append(place)
    return Landmarks(*marks, (bottom, top))


@kernel
def _scan(
    prices: Array,
    payoffs: Array,
    best: Array,
    lower: Array,
    upper: Array,
    row_sum: Array,
    rhs: Array,
    trend: Array,
    free_to_lapse: bool,
) -> tuple[Array, bool, bool]:
    """Rows of (kind, price), placed by linear interpolation, and the urgency at both ends."""
    n = prices.size
    owners, loss = np.zeros(n, dtype=np.int64), np.zeros(n)
    for i in range(1, n - 1):
        while payoffs[owners[i], i] < best[i] - 64 * EPSILON * abs(best[i]):
            owners[i] += 1
        g = payoffs[owners[i]]
        loss[i] = row_sum[i] * g[i] + lower[i] * (g[i] - g[i - 1]) + upper[i] * (g[i] - g[i + 1])
        loss[i] -= rhs[i] + trend[owners[i]]
        if abs(loss[i]) < 16 * EPSILON * abs(g[i]) * (
            abs(lower[i]) + abs(upper[i]) + abs(row_sum[i])
        ):
            loss[i] = 0.0
    found, count = np.empty((3 * n, 2)), 0
    for i in range(1, n - 2):
        a, b, counts = owners[i], owners[i + 1], not free_to_lapse or max(best[i], best[i + 1]) > 0
        for test in range(3):
            if test == 0:
                left, right = best[i], best[i + 1]
            elif test == 1:
                left, right = payoffs[a, i] - payoffs[b, i], payoffs[a, i + 1] - payoffs[b, i + 1]
            else:
                left, right = loss[i], loss[i + 1]
            if counts and (left > 0) != (right > 0):
                found[count, 0] = TURN if test == 2 else KINK
                found[count, 1] = prices[i] + (prices[i + 1] - prices[i]) * left / (left - right)
                count += 1
    bottom = loss[1] > 0 and best[1] > 0
    return found[:count], bottom, loss[n - 2] > 0 and best[n - 2] > 0
