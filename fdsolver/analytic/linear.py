"""Tell whether a user's function is a straight line in the price.

Sampling could miss a narrow feature. So the function is called with a symbol that can only be added
and scaled: one that compares, bends or branches on the price fails on it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fdsolver.models.functions import StateFunction


class _Line:
    """`level + slope S`."""

    __array_ufunc__ = None  # NumPy's numbers then leave arithmetic to this class
    shape = ()

    def __init__(self, level: float, slope: float) -> None:
        self.level, self.slope = level, slope

    @classmethod
    def of(cls, value: Any) -> _Line:
        return value if isinstance(value, _Line) else cls(float(value), 0.0)

    def __add__(self, other: Any) -> _Line:
        other = self.of(other)
        return _Line(self.level + other.level, self.slope + other.slope)

    def __mul__(self, factor: Any) -> _Line:
        return _Line(self.level * float(factor), self.slope * float(factor))

    def __truediv__(self, divisor: Any) -> _Line:
        return _Line(self.level / float(divisor), self.slope / float(divisor))

    def __neg__(self) -> _Line:
        return self * -1

    def __sub__(self, other: Any) -> _Line:
        return self + -self.of(other)

    def __rsub__(self, other: Any) -> _Line:
        return self.of(other) + -self

    def _branch(self, *others: object) -> bool:
        raise TypeError("A straight line does not branch on the price.")

    __radd__, __rmul__ = __add__, __mul__
    __eq__ = __ne__ = __bool__ = _branch
    __hash__ = None  # type: ignore[assignment]


def straight_line(function: StateFunction, price: float) -> tuple[float, float] | None:
    """`a` and `b` if a function of the price alone is `a + b S`. `price` is a typical one."""
    try:
        given = function.given
        line = _Line.of(given(_Line(0.0, 1.0)) if callable(given) else given)
    except Exception:  # whatever the user's code makes of a symbol
        return None
    level, slope = function.sign * line.level, function.sign * line.slope + function.exposures[0]
    # A function might treat the symbol differently from an array.
    prices = price * np.geomspace(1e-3, 1e3, 61)
    misses = np.abs(function(prices) - (level + slope * prices))
    return (level, slope) if (misses <= 1e-12 * (abs(level) + abs(slope) * prices)).all() else None
