"""How the cost of building changes with the date."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models.checks import number, set_number


@dataclass(frozen=True, kw_only=True)
class CostTrend:
    """`I(t) = I (floor + (1 - floor) e^{-decline_rate t})`; a negative rate is a rising cost.

    Or a forecast: `costs`, in any unit, at the ascending `years`. Only their ratios to the cost in
    `current_year` (by default the first) count. They change at a steady rate between years, and
    stay level after the last.
    """

    decline_rate: float = 0.0
    floor: float = 0.0
    years: Sequence[float] = ()
    costs: Sequence[float] = ()
    current_year: float | None = None

    def __post_init__(self) -> None:
        set_number(self, "cost.", "decline_rate", at_least=-1, at_most=5)
        set_number(self, "cost.", "floor", at_least=0, at_most=1)
        for key, bounds in ("years", {}), ("costs", {"above": 0.0}):
            given = getattr(self, key)
            if not isinstance(given, Iterable):
                raise InputError(f"cost.{key} must be a list of numbers, not {given!r}.")
            object.__setattr__(self, key, tuple(number(f"cost.{key}", v, **bounds) for v in given))
        if self.years or self.costs or self.current_year is not None:
            self._check_forecast()

    def _check_forecast(self) -> None:
        if len(self.years) != len(self.costs) or len(self.years) < 2:
            raise InputError(
                f"cost.years ({len(self.years)} entries) and cost.costs ({len(self.costs)}) must "
                "be of one length, at least 2."
            )
        if any(later <= year for year, later in pairwise(self.years)):
            raise InputError(f"cost.years ({list(self.years)}) must be strictly ascending.")
        if self.decline_rate or self.floor:
            raise InputError("Give either cost.years and cost.costs, or decline_rate and floor.")
        if self.current_year is not None:
            set_number(
                self, "cost.", "current_year", at_least=self.years[0], at_most=self.years[-1]
            )

    @property
    def constant(self) -> bool:
        if self.years:
            return all(self.factor(knot) == 1 for knot in self.knots)
        return self.decline_rate == 0 or self.floor == 1

    @property
    def knots(self) -> tuple[float, ...]:
        """The times from now at which the rate of change jumps."""
        return tuple(year - self._today for year in self.years if year > self._today)

    def factor(self, time: Any) -> Any:
        """`I(t) / I`, for one time or an array of them."""
        if not self.years:
            exponent = np.minimum(-self.decline_rate * time, 200.0)
            return self.floor + (1 - self.floor) * np.exp(exponent)
        logs = np.log(self.costs)
        today = np.interp(self._today, self.years, logs)
        return np.exp(np.interp(self._today + time, self.years, logs) - today)

    @property
    def _today(self) -> float:
        return self.years[0] if self.current_year is None else self.current_year
