"""What every problem has: a price, a discount rate, and the times at which one may act."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fdsolver.errors import InputError
from fdsolver.models.checks import number, set_number
from fdsolver.models.processes import Process, check_process

LONGEST = 10_000.0  # years
MOST_DATES = 2_000


@dataclass(frozen=True, kw_only=True)
class Opportunity:
    """One may act at any time from `earliest` to `expiry`, or else only on `decision_dates`.

    All are years from now. With no `expiry` and no dates, the right is perpetual.
    """

    price: Process
    discount_rate: float
    expiry: float | None = None
    earliest: float = 0.0
    decision_dates: Sequence[float] | None = None
    title: str = ""

    def __post_init__(self) -> None:
        check_process(self.price)
        set_number(self, "", "discount_rate")
        if self.expiry == math.inf:
            object.__setattr__(self, "expiry", None)
        if self.expiry is not None:
            set_number(self, "", "expiry", at_least=0, at_most=LONGEST)
        set_number(self, "", "earliest", at_least=0, at_most=LONGEST)
        if self.expiry is not None and self.earliest > self.expiry:
            raise InputError(f"earliest ({self.earliest:g}) is after expiry ({self.expiry:g}).")
        if self.decision_dates is not None:
            self._check_dates()
        if self.last_chance is None and self.discount_rate <= 0:
            raise InputError(
                f"discount_rate ({self.discount_rate:g}) must be above 0 when there is no expiry."
            )

    def _check_dates(self) -> None:
        given = self.decision_dates if isinstance(self.decision_dates, Iterable) else ()
        latest = LONGEST if self.expiry is None else self.expiry
        dates = {number("decision_dates", date, at_least=self.earliest) for date in given}
        if not 0 < len(dates) <= MOST_DATES:
            raise InputError(
                f"decision_dates must be a list of 1 to {MOST_DATES:,} times in years."
            )
        if max(dates) > latest * (1 + 1e-12):
            raise InputError(
                f"decision_dates ({max(dates):g}) are years from now, and must not pass "
                f"{'expiry' if self.expiry is not None else 'the limit'} ({latest:g})."
            )
        object.__setattr__(self, "decision_dates", tuple(sorted(dates)))

    @property
    def last_chance(self) -> float | None:
        """When the right ends, if it does."""
        return self.decision_dates[-1] if self.decision_dates else self.expiry

    @property
    def stationary(self) -> bool:
        """Whether the answer is the same at every date."""
        return self.last_chance is None and not (self.earliest or self.price.time_dependent)
