"""The lengths over which a value function changes. They size meshes and enter no result."""

import math

import numpy as np

from fdsolver.models import GBM
from grids import Axis


def local_motion(price: GBM, axis: Axis, x: float) -> tuple[float, float]:
    """The drift and variance of the coordinate at `x`."""
    at = float(axis.price(x))
    drift, volatility = price.coefficients(np.array([at]))
    stretch = axis.stretch(at)
    variance = (float(volatility[0]) / stretch) ** 2
    return float(drift[0]) / stretch - (variance / 2 if axis.unit is None else 0), variance


def decay_lengths(drift: float, variance: float, rate: float) -> tuple[float, float]:
    """How far below a point, and how far above it, its influence on the value falls by `1/e`."""
    longer = (abs(drift) + math.sqrt(drift * drift + 2 * variance * rate)) / (2 * rate)
    shorter = variance / (2 * rate * longer) if longer else 0.0
    return (longer, shorter) if drift >= 0 else (shorter, longer)
