"""Optimal stopping with any payoffs: American options, abandonment, exit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models.checks import MOST_CHOICES, check_count
from fdsolver.models.display import concise
from fdsolver.models.functions import Array, evaluate, evaluate_pair, takes_two
from fdsolver.models.opportunity import Opportunity


@concise
@dataclass(frozen=True, kw_only=True)
class StoppingProblem(Opportunity):
    """Earn `cash_flow(S)` a year until stopping, and then the best of `payoffs`, once.

    Each payoff is a smooth function of the price: write `100 - s`, not `max(100 - s, 0)`. Letting
    the right lapse pays 0 and ends the cash flow. With a `second_price`, each function takes both
    prices, as in `lambda s, p: s - p`.
    """

    payoffs: Mapping[str, Callable[..., Any]]
    cash_flow: Callable[..., Any] | None = None
    regimes: ClassVar[tuple[()]] = ()  # only an investment has any

    def __post_init__(self) -> None:
        super().__post_init__()
        payoffs = dict(self.payoffs) if isinstance(self.payoffs, Mapping) else {}
        if not payoffs or not all(isinstance(k, str) and callable(f) for k, f in payoffs.items()):
            raise InputError(
                'payoffs must map names to functions, as in {"put": lambda s: 100 - s}.'
            )
        check_count("payoffs", len(payoffs), MOST_CHOICES)
        object.__setattr__(self, "payoffs", payoffs)
        if not (self.cash_flow is None or callable(self.cash_flow)):
            raise InputError(f"cash_flow must be a function of the price, not {self.cash_flow!r}.")
        if self.two_factor:
            self._check_arguments()

    def _check_arguments(self) -> None:
        functions = {f'payoff "{name}"': f for name, f in self.payoffs.items()}
        for key, function in (functions | {"cash_flow": self.cash_flow}).items():
            if function is not None and not takes_two(function):
                raise InputError(
                    f"With a second_price, {key} must take both prices, as in lambda s, p: s - p."
                )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.payoffs)

    def payoff_table(self, prices: Array, *second: Array) -> Array:
        """One row for each payoff."""
        call = evaluate_pair if second else evaluate
        return np.array(
            [call(f'payoff "{k}"', f, prices, *second) for k, f in self.payoffs.items()]
        )

    def flow(self, prices: Array, *second: Array) -> Array:
        if self.cash_flow is None:
            return np.zeros(prices.shape)
        return (evaluate_pair if second else evaluate)("cash_flow", self.cash_flow, prices, *second)

    @property
    def scale(self) -> float:
        """The most that a payoff, or a year's cash flow, changes when a price doubles."""
        current = self.price.current
        prices = np.array([current, current + (self.price.unit or current)])
        points: list[tuple[Array, ...]] = [(prices,)]
        if other := self.second_price:
            seconds = np.array([other.current, other.current + (other.unit or other.current)])
            points = [(prices, np.full(2, other.current)), (np.full(2, current), seconds)]
        rows = []
        for at in points:
            rows += [*self.payoff_table(*at).tolist(), self.flow(*at).tolist()]
        return float(max(abs(b - a) for a, b in rows) or max(abs(a) for a, _ in rows) or 1.0)
