"""Bracketed root finding over hundreds of decades of price."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.errors import InputError
from fdsolver.models.functions import Array

# These stand for zero and infinity. Their ratio is finite, and so is any payoff between them.
LOWEST, HIGHEST = 1e-150, 1e150
ROUNDING = 2e-15


def legal_prices(prices: ArrayLike) -> Array:
    """`prices` as an array, if they lie in the range that the closed forms cover."""
    at = np.asarray(prices, dtype=float)
    legal = (at >= LOWEST) & (at <= HIGHEST)
    if not legal.all():
        raise InputError(f"prices must be finite and above 0, not {at[~legal][0]:g}.")
    return at


def first_root(function: Callable[[float], float], start: float, end: float) -> float:
    """The price, going from `start` to `end`, at which `function` stops being negative.

    That is `end` if it never does. The sign at `end` itself is not asked for, since the functions
    here often decay to rounding noise there.
    """
    from scipy.optimize import brentq

    if function(start) >= 0:
        return start
    bracketed = False
    while not (bracketed and 0.5 < start / end < 2):
        middle = math.sqrt(start * end)
        if not min(start, end) < middle < max(start, end):
            return end
        if function(middle) >= 0:
            end, bracketed = middle, True
        else:
            start = middle
    return float(brentq(function, start, end, xtol=1e-300, rtol=1e-15, maxiter=500))


def net(*terms: float) -> float:
    """A sum that is exactly zero when its terms cancel to rounding."""
    total = math.fsum(terms)
    return total if abs(total) > ROUNDING * max(map(abs, terms)) else 0.0
