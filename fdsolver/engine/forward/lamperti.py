"""The Lamperti transform: the coordinate in which a factor has unit volatility.

There a short move is nearly normal. Its mean and variance come from linearising the drift, as in
Shoji and Ozaki, "Estimation for nonlinear stochastic differential equations by a local
linearization method", Stochastic Analysis and Applications 16 (1998).
"""

import math

import numpy as np

from fdsolver.models import Process
from grids.compiled import Array

_QUIET = 1e-9  # the least volatility, as a share of the price: it keeps the transform finite
_REACH = 50.0  # the farthest that a step may go, in ln S or in typical prices: nothing overflows
_DEVIATIONS = 8  # the table reaches past every tail that is kept
# The table's points among the nodes and on each side of them. Its error is of second order, about
# 1e-5 for a volatility that goes as a power of the price.
_INSIDE, _OUTSIDE = np.linspace(0, 1, 97), np.linspace(0, 1, 49)[1:]


def coefficients(process: Process, y: Array, time: float) -> tuple[Array, Array]:
    """`b` and `a` in `dy = b dt + a dz`, where `y` is `ln S`, or `S` if that may be negative."""
    if (unit := process.unit) is not None:
        drift, volatility = process.coefficients(y, time)
        return drift, np.maximum(volatility, _QUIET * unit)
    prices = np.exp(y)
    drift, volatility = process.coefficients(prices, time)
    a = volatility / prices
    return drift / prices - a * a / 2, np.maximum(a, _QUIET)


class Lamperti:
    """`x = ∫ dy / a`, in which `dx = θ dt + dz` with `θ = b/a - a'/2`, for the length of a step."""

    def __init__(self, process: Process, y: Array, time: float, years: float) -> None:
        """Tabulate it wherever the points `y` can move in `years`, with coefficients at `time`."""
        unit = process.unit or 1.0
        b, a = coefficients(process, y, time)
        noise, reach = _DEVIATIONS * math.sqrt(years) * a, _REACH * unit
        pad = min(noise.min() / _DEVIATIONS, unit) + _QUIET * unit
        lowest, highest = y.argmin(), y.argmax()
        low, high, drifted = y[lowest] - pad, y[highest] + pad, y + 2 * years * b
        down = min(max(low - (drifted - noise).min(), pad, noise[lowest]), reach)
        up = min(max((drifted + noise).max() - high, pad, noise[highest]), reach)
        self._y = np.concatenate(
            [low - down * _OUTSIDE[::-1], low + (high - low) * _INSIDE, high + up * _OUTSIDE]
        )
        b, a = coefficients(process, self._y, time)
        self._x = np.concatenate(
            [[0.0], np.cumsum(2 * (self._y[1:] - self._y[:-1]) / (a[1:] + a[:-1]))]
        )
        self._volatility, self.span = a, (0.0, float(self._x[-1]))
        self._drift = b / a - _slope(a, self._y) / 2
        self._pull = _slope(self._drift, self._x)
        self._bend = _slope(self._pull, self._x)
        # Within one over this rate the drift changes little, and the table holds the whole step.
        speed = np.maximum(np.abs(b) / unit, (a / unit) ** 2 / 2)
        self._rate = np.maximum(np.abs(self._pull), speed / _REACH)

    def forward(self, y: Array) -> Array:
        """`x(y)`, continued in a straight line beyond the table."""
        under, over = np.minimum(y - self._y[0], 0), np.maximum(y - self._y[-1], 0)
        beyond = under / self._volatility[0] + over / self._volatility[-1]
        return np.asarray(np.interp(y, self._y, self._x) + beyond)

    def back(self, x: Array) -> Array:
        """`y(x)`, within the table's `span`."""
        return np.asarray(np.interp(x, self._x, self._y))

    def volatility(self, y: Array) -> Array:
        """`a(y)`, which is `dy/dx`."""
        return np.asarray(np.interp(y, self._y, self._volatility))

    def rate(self, x: Array) -> Array:
        """One over the time in which a normal move from `x` ceases to be a good one."""
        return np.asarray(np.interp(x, self._x, self._rate))

    def law(self, x: Array, years: float) -> Array:
        """The move from each `x` over `years`, which is exact if the process's law is normal.

        The rows are `x`, the mean, the deviation, and the factor by which distances have shrunk.
        """
        drift, pull, bend = (
            np.interp(x, self._x, each) for each in (self._drift, self._pull, self._bend)
        )
        z = np.minimum(pull * years, 2.0)  # a drift that repels cannot be linear for long
        z[np.abs(z) < 1e-14] = 1e-14
        growth = np.expm1(z)
        span = years * growth / z
        mean = x + span * (drift + bend * span / 4)
        return np.array([x, mean, np.sqrt(span * (1 + growth / 2)), np.maximum(1 + growth, 1e-30)])


def _slope(values: Array, at: Array) -> Array:
    """The derivative of a table with uneven points, which may coincide: second order inside."""
    gaps = np.maximum(at[1:] - at[:-1], 1e-100)
    slopes = (values[1:] - values[:-1]) / gaps
    inner = (slopes[1:] * gaps[:-1] + slopes[:-1] * gaps[1:]) / (gaps[1:] + gaps[:-1])
    return np.concatenate([slopes[:1], inner, slopes[-1:]])
