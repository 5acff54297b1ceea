"""Calling the functions that users supply."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError, warn
from fdsolver.models.checks import number

Array = NDArray[np.float64]

Amount = float | Callable[..., Any] | Mapping[str, float | Callable[..., Any]]
"""A number, a function of the state, or one of those for each regime by name."""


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


@np.errstate(all="ignore")
def _call(function: Callable[..., Any], prices: Array, rest: tuple[Any, ...]) -> Any:
    """Call it on the whole array if it takes one, and else on each price."""
    try:
        return function(prices.copy(), *rest)  # a copy, since `s -= 1` is easily written
    except (TypeError, ValueError):
        return np.vectorize(function, otypes=[np.float64])(prices, *rest)


def evaluate(key: str, function: Callable[..., Any], prices: Array, *rest: Any) -> Array:
    """`function(prices, *rest)`, finite and shaped as `prices`, whether or not it takes arrays."""
    found = _call(function, prices, rest)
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


def checked_amount(key: str, amount: object, by_regime: bool = True) -> Any:
    """`amount`, with its numbers as floats."""
    if by_regime and isinstance(amount, Mapping):
        return {name: checked_amount(f"{key}.{name}", each, False) for name, each in amount.items()}
    return amount if callable(amount) else number(key, amount)


class StateFunction:
    """`sign` times a user's number or function, plus `exposures` to the two prices.

    It is `timed` if the function has a parameter `t` for the date. `key` names it in messages.
    """

    def __init__(
        self,
        key: str,
        given: float | Callable[..., Any],
        two_factor: bool,
        sign: float = 1.0,
        exposures: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self.key, self.given, self.sign, self.exposures = key, given, sign, exposures
        self.linear = not callable(given)
        self.timed = callable(given) and _takes_date(key, given, 1 + two_factor)

    @property
    def is_zero(self) -> bool:
        """Whether it is known to be 0 everywhere."""
        return self.linear and not (self.given or any(self.exposures))

    @property
    def may_be_positive(self) -> bool:
        """False only for a plain number that is at most 0."""
        return callable(self.given) or any(self.exposures) or self.sign * self.given > 0

    def __call__(self, prices: Array, *second: Array, time: float = 0.0) -> Array:
        """Its values at `prices` and, with two factors, at second prices of the same shape."""
        if callable(self.given):
            function = partial(self.given, t=time) if self.timed else self.given
            values = evaluate(self.key, function, prices, *map(np.copy, second))
            values = values if self.sign == 1 else self.sign * values
        else:
            values = np.full(prices.shape, self.sign * self.given)
        if self.exposures[0]:
            values += self.exposures[0] * prices
        if self.exposures[1]:
            values += self.exposures[1] * second[0]
        return values


def _takes_date(key: str, function: Callable[..., Any], factors: int) -> bool:
    """Whether `function` needs `t` after its prices. Refuse one that cannot be called so."""
    if isinstance(function, np.ufunc):
        usable, timed = function.nin == factors, False
    elif type(function) is FunctionType and _is_plain(function, factors):  # `inspect` is slow
        return False
    else:
        try:
            signature = inspect.signature(function)
        except ValueError:  # some built-in functions have none
            return False
        date = dict(list(signature.parameters.items())[factors:]).get("t")
        timed = date is not None and date.default is date.empty
        if date is not None and not timed:
            warn(f"{key} has a default for t, so it is not given the date. Remove it, or rename t.")
        try:
            usable = bool(signature.bind(*[1.0] * factors, **({"t": 0.0} if timed else {})))
        except TypeError:
            usable = False
    if usable:
        return timed
    if factors == 2:
        raise InputError(
            f"With a second_price, {key} must take both prices, as in lambda s, p: s - p."
        )
    raise InputError(
        f"{key} must take the price and, if it needs the date, a parameter named t: as in "
        "lambda s, t: s - 40 * np.exp(0.02 * t)."
    )


def _is_plain(function: FunctionType, factors: int) -> bool:
    """Whether it takes just the prices."""
    code = function.__code__
    return code.co_argcount == factors and not (code.co_kwonlyargcount or vars(function))
