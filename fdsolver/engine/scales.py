"""The lengths over which a value function changes. They size meshes and enter no result."""

import math
from collections.abc import Callable

import numpy as np

from fdsolver.models import GBM, Process
from grids import Axis

FARTHEST = 300.0  # in log price: squares of prices must not overflow


def growth_rate(price: Process) -> float:
    """The drift of a GBM, and 0 for any other process."""
    return price.drift if isinstance(price, GBM) else 0.0


def local_motion(price: Process, axis: Axis, x: float, time: float = 0.0) -> tuple[float, float]:
    """The drift and variance of the coordinate at `x`."""
    if isinstance(price, GBM):
        return price.drift - price.volatility**2 / 2, price.volatility**2
    at = float(axis.price(x))
    drift, volatility = price.coefficients(np.array([at]), time)
    stretch = axis.stretch(at)
    variance = (float(volatility[0]) / stretch) ** 2
    return float(drift[0]) / stretch - (variance / 2 if axis.unit is None else 0), variance


def decay_lengths(drift: float, variance: float, rate: float) -> tuple[float, float]:
    """How far below a point, and how far above it, its influence on the value falls by `1/e`."""
    longer = (abs(drift) + math.sqrt(drift * drift + 2 * variance * rate)) / (2 * rate)
    shorter = variance / (2 * rate * longer) if longer else 0.0
    return (longer, shorter) if drift >= 0 else (shorter, longer)


def reverting_spread(price: Process, axis: Axis) -> tuple[float, float]:
    """The coordinate to which the price reverts, and its long-run standard deviation there."""
    x = float(axis.coordinate(price.attractor))
    drift, variance = local_motion(price, axis, x)
    pull = abs(local_motion(price, axis, x + 1e-4)[0] - drift) / 1e-4
    return x, math.sqrt(variance / (2 * pull)) if pull else math.inf


def walk(decay: Callable[[float], float], x: float, side: int, decays: float, even: bool) -> float:
    """How far from `x`, towards `side`, the integral of `decay` reaches `decays`.

    `even` says that `decay` is the same everywhere.
    """
    if even:
        return min(decays / max(decay(x), 1e-9), 2 * FARTHEST)
    distance, step = 0.0, 0.02
    while distance < FARTHEST:
        here = max(decay(x + side * (distance + step / 2)), 1e-9)
        if here * step >= decays:
            return distance + decays / here
        decays, distance, step = decays - here * step, distance + step, 1.4 * step
    return distance


def inverse(length: float) -> float:
    return 1 / length if length else math.inf
