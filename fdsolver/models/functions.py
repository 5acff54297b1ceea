"""Calling the functions that users supply."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError

Array = NDArray[np.float64]


def positional_count(key: str, function: object) -> int:
    """How many arguments `function` needs."""
    if not callable(function):
        raise InputError(f"{key} must be a function, not {function!r}.")
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # some built-in functions have none
        return 1
    kinds = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
    return max(sum(p.kind in kinds and p.default is p.empty for p in parameters), 1)


def evaluate(key: str, function: Callable[..., Any], prices: Array, *rest: Any) -> Array:
    """`function(prices, *rest)`, finite and shaped as `prices`, whether or not it takes arrays."""
    with np.errstate(all="ignore"):
        try:
            found = function(prices.copy(), *rest)  # a copy, since `s -= 1` is easily written
        except (TypeError, ValueError):
            found = np.vectorize(function, otypes=[np.float64])(prices, *rest)
    try:
        values = np.empty(prices.shape)
        values[...] = found
    except (TypeError, ValueError):
        raise InputError(f"{key} must return one number for each price, not {found!r}.") from None
    # The sum of squares is the quickest test that passes all ordinary values.
    if not np.vdot(values, values) < 1e300 and not (finite := np.abs(values) < 1e290).all():
        bad = np.argmin(finite)
        raise InputError(
            f"{key} is {values.flat[bad]} at a price of {prices.flat[bad]:g}. It must be finite at "
            "every price, far from today's too."
        )
    return values


def takes_two(function: Callable[..., Any]) -> bool:
    """Whether `function` can be called with two prices, as far as its signature tells."""
    if isinstance(function, np.ufunc):
        return function.nin == 2
    try:
        inspect.signature(function).bind(1.0, 1.0)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have none
        pass
    return True


def evaluate_pair(key: str, function: Callable[..., Any], prices: Array, *second: Array) -> Array:
    """`evaluate`, for a function of two prices of one shape."""
    return evaluate(key, function, prices, *(other.copy() for other in second))
