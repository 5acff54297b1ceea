"""What chance does in a problem, whichever keys describe it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdsolver.models.functions import Array
from fdsolver.models.investment import InvestmentProblem
from fdsolver.models.processes import Process
from fdsolver.models.regime import long_run_growth, switching_rates
from fdsolver.models.stopping import StoppingProblem


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The price, the regime and the second factor, which nobody controls.

    The price follows `prices[i]` in regime `i`, and today's is `regime`. `switching` is the
    regimes' generator: the yearly rate from row to column, with rows that sum to zero. A problem
    without regimes has one. `second` is the second price or the cost factor, if there is either,
    and `correlation` that of its shocks with the price's.
    """

    prices: tuple[Process, ...]
    switching: Array
    regime: int
    second: Process | None
    correlation: float

    @classmethod
    def of(cls, problem: InvestmentProblem | StoppingProblem) -> "Dynamics":
        """Gather them from a problem."""
        price, second, correlation = problem.price, problem.second_price, problem.correlation
        if isinstance(problem, InvestmentProblem) and problem.cost.uncertain:
            second, correlation = problem.cost.process, problem.cost.correlation
        if not (isinstance(problem, InvestmentProblem) and problem.regimes):
            return cls((price,), np.zeros((1, 1)), 0, second, correlation)
        regimes = problem.regimes
        rates = switching_rates(regimes)
        return cls(
            tuple(replace(r.price, current=price.current) if r.price else price for r in regimes),
            rates - np.diag(rates.sum(axis=1)),
            [regime.name for regime in regimes].index(str(problem.regime_today)),
            second,
            correlation,
        )

    @property
    def factors(self) -> tuple[tuple[Process, ...], ...]:
        """Each factor's process in each regime, with the price first."""
        if self.second is None:
            return (self.prices,)
        return self.prices, (self.second,) * len(self.prices)

    @property
    def processes(self) -> tuple[Process, ...]:
        """Every process that takes part."""
        return self.prices if self.second is None else (*self.prices, self.second)

    @property
    def exit_rates(self) -> Array:
        """The yearly rate at which each regime ends."""
        return np.abs(np.diag(self.switching))

    def growth(self, drifts: Sequence[float]) -> float:
        """The long-run growth of a mean that has these `drifts` in the regimes."""
        return long_run_growth(np.maximum(self.switching, 0), drifts)
