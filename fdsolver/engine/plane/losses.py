"""What it costs to put off each payoff for a moment. Where that is a gain, nobody acts."""

import math

import numpy as np

from fdsolver.engine.plane.rewards import Rewards
from grids.compiled import EPSILON, Array

_MOMENT = 1e-3  # years


def losses(rewards: Rewards, time: float, x: Array, y: Array, step: Array) -> Array:
    """`-(∂t + L) G - flow` for each NPV `G`, or 0 where differences over `step` cannot tell."""
    factors, problem = rewards.factors, rewards.problem
    sides = np.array([-1.0, 0.0, 1.0])[:, None] * step
    near = np.broadcast_arrays((x + sides)[:, None], (y + sides)[None])
    table = np.array(list(rewards.rows(near[0].ravel(), near[1].ravel(), time)))
    table = table.reshape(-1, *near[0].shape)

    # Differences in the prices, not their logarithms, are exact for linear payoffs.
    slopes, moves, middle = [], [], np.array([0.0, 1.0, 0.0])[:, None]
    for factor, z in (factors.first, x), (factors.second, y):
        shifts = np.expm1(sides) if factor.logarithmic else sides
        down, up = shifts[0], shifts[2]
        bend = np.array([1 / (down * (down - up)), 1 / (down * up), 1 / (up * (up - down))])
        slopes.append(bend * -np.array([up, down + up, down]))
        moves.append(factor.motion(z).growth * slopes[-1] + factor.variance * bend)
    covariance = factors.correlation * math.sqrt(factors.first.variance * factors.second.variance)
    weights = moves[0][:, None] * middle + middle[:, None] * moves[1]
    weights += covariance * slopes[0][:, None] * slopes[1]
    weights[1, 1] -= problem.discount_rate

    terms, flow = weights * table, rewards.flow(x, y)
    loss = -terms.sum(axis=(1, 2)) - (0.0 if flow is None else flow)
    if not rewards.steady:
        loss -= (np.array(list(rewards.rows(x, y, time + _MOMENT))) - table[:, 1, 1]) / _MOMENT
    blur = (rewards.noise + 64 * EPSILON) * np.abs(terms).sum(axis=(1, 2))
    return np.where(np.abs(loss) > blur, loss, 0.0)
