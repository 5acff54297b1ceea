"""The coordinate in which the price has unit volatility (Lamperti's), for the length of a step."""

import math

import numpy as np

from fdsolver.models import Process
from grids.compiled import Array

_QUIET = 1e-9  # the least volatility, as a share of the price: it keeps the coordinate finite
_REACH = 50.0
_INSIDE = np.linspace(0, 1, 97)
_OUTSIDE = np.linspace(0, 1, 49)[1:]


def position(price: float, unit: float | None) -> float:
    """`y`: the logarithm of a price that stays positive, and otherwise the price in its `unit`."""
    if unit is not None:
        return price / unit
    return math.log(price) if price > 0 else -math.inf


def coefficients(process: Process, y: Array, time: float) -> tuple[Array, Array]:
    """`b` and `a` in `dy = b dt + a dz`."""
    unit = process.unit
    prices = np.exp(y) if unit is None else unit * y
    drift, volatility = process.coefficients(prices, time)
    b, a = drift / (unit or prices), volatility / (unit or prices)
    return b if unit else b - a * a / 2, np.maximum(a, _QUIET)


class Chart:
    """`x = ∫ dy / a`, in which `dx = θ dt + dz` with `θ = b/a - a'/2`.

    It is tabulated wherever the ascending `y` can move in `years`, with coefficients at `time`.
    """

    def __init__(self, process: Process, y: Array, time: float, years: float) -> None:
        b, a = coefficients(process, y, time)
        noise = 8 * math.sqrt(years) * a
        pad = min(noise.min() / 8, 1.0) + _QUIET
        low, high = y[0] - pad, y[-1] + pad
        down = min(max(low - (y + 2 * years * b - noise).min(), pad, noise[0]), _REACH)
        up = min(max((y + 2 * years * b + noise).max() - high, pad, noise[-1]), _REACH)
        self.y = np.concatenate(
            [low - down * _OUTSIDE[::-1], low + (high - low) * _INSIDE, high + up * _OUTSIDE]
        )
        b, a = coefficients(process, self.y, time)
        self.x = np.concatenate([[0.0], np.cumsum(2 * np.diff(self.y) / (a[1:] + a[:-1]))])
        self._volatility = a[0], a[-1]
        self._drift = b / a - _slope(a, self.y) / 2
        self._pull = _slope(self._drift, self.x)
        self._bend = _slope(self._pull, self.x)
        # Within this time the coefficients change little, and the table holds the whole step.
        self._rate = np.maximum(np.abs(self._pull), np.maximum(np.abs(b), a * a / 2) / _REACH)

    def forward(self, y: Array) -> Array:
        """`x(y)`, continued in a straight line beyond the table."""
        under, over = np.minimum(y - self.y[0], 0), np.maximum(y - self.y[-1], 0)
        beyond = under / self._volatility[0] + over / self._volatility[1]
        return np.asarray(np.interp(y, self.y, self.x) + beyond)

    def back(self, x: Array) -> Array:
        return np.asarray(np.interp(x, self.x, self.y))

    def rate(self, x: Array) -> Array:
        """One over the time in which a normal step from `x` ceases to be a good one."""
        return np.asarray(np.interp(x, self.x, self._rate))

    def law(self, x: Array, years: float) -> tuple[Array, Array, Array]:
        """The mean and deviation after `years`, and the factor by which distances have shrunk.

        `θ` is linearised at each `x` (Shoji and Ozaki), which is exact if the law is normal.
        """
        drift, pull, bend = (np.interp(x, self.x, f) for f in (self._drift, self._pull, self._bend))
        z = np.minimum(pull * years, 2.0)
        z[np.abs(z) < 1e-14] = 1e-14
        growth = np.expm1(z)
        span = years * growth / z
        mean = x + span * (drift + bend * span / 4)
        return mean, np.sqrt(span * (1 + growth / 2)), np.maximum(1 + growth, 1e-30)


def _slope(values: Array, at: Array) -> Array:
    gaps = np.maximum(at[1:] - at[:-1], 1e-100)
    slopes = (values[1:] - values[:-1]) / gaps
    inner = (slopes[1:] * gaps[:-1] + slopes[:-1] * gaps[1:]) / (gaps[1:] + gaps[:-1])
    return np.concatenate([slopes[:1], inner, slopes[-1:]])
