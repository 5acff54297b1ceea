"""What a solve returns."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.answers import by_name, checked_time, like
from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.diagnostics import Diagnostics, diagnose
from fdsolver.engine.request import Request
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.tasks import sequel_problem
from fdsolver.errors import InputError
from fdsolver.lcp import Elimination
from fdsolver.models import InvestmentProblem, Policy, Region, StoppingProblem
from fdsolver.models.checks import number
from fdsolver.models.display import Tabular
from grids.compiled import Array

if TYPE_CHECKING:
    import pandas as pd

    from fdsolver.engine.forward import Timing

_REMEMBERED = 8  # later solves


class Solution(Tabular):
    """The value of an opportunity, and the intervals of prices at which to act on it.

    Methods that take `prices` default to the current price, and return a float for one price, an
    array for several, and a Series for a Series. `time` is in years from now. Only today's mesh is
    kept: other dates, and prices that it does not resolve, are solved for when asked. Errors are
    absolute estimates.
    """

    def __init__(self, request: Request, today: Snapshot, diagnostics: Diagnostics) -> None:
        self._request, self._today, self._diagnostics = request, today, diagnostics
        self._later: list[tuple[float, Snapshot]] = []

    def __repr__(self) -> str:
        spans = ", ".join(f"{r.name!r}: {r.lower:.6g} to {r.upper:.6g}" for r in self.regions)
        return f"Solution(value={self.value():.8g} ± {self.value_error:.1g}, regions={{{spans}}})"

    def to_frame(self) -> "pd.DataFrame":
        """Today's intervals, one to a row."""
        import pandas as pd

        return pd.DataFrame(map(astuple, self.regions), columns=[f.name for f in fields(Region)])

    def _caption(self) -> str:
        return (
            f"At a price of {self.problem.price.current:g}: {self.decision() or 'wait'}. "
            f"The value is {self.value():.8g} ± {self.value_error:.1g}."
        )

    @property
    def problem(self) -> Any:
        """The problem that was solved."""
        return self._request.problem

    @property
    def diagnostics(self) -> Diagnostics:
        return self._diagnostics

    @property
    def regions(self) -> tuple[Region, ...]:
        """Today's intervals, ascending."""
        return self._today.reading.regions

    @property
    def value_error(self) -> float:
        """The estimated error of `value()`."""
        return self._today.reading.value_error

    def regions_at(self, time: float) -> tuple[Region, ...]:
        """The intervals on a later date, to `boundary_tol`. `policy` has them all, more roughly."""
        return self._snapshot(time, None).reading.regions

    def value(self, prices: ArrayLike | None = None, time: float = 0.0) -> Any:
        """`F(S, t)`, the value of the opportunity."""
        return self._measure(prices, time, lambda snapshot, at: snapshot.values(at))

    def delta(self, prices: ArrayLike | None = None, time: float = 0.0) -> Any:
        """`∂F/∂S`."""
        return self._measure(prices, time, lambda snapshot, at: snapshot.derivative(at, 1))

    def gamma(self, prices: ArrayLike | None = None, time: float = 0.0) -> Any:
        """`∂²F/∂S²`."""
        return self._measure(prices, time, lambda snapshot, at: snapshot.derivative(at, 2))

    def theta(self, prices: ArrayLike | None = None, time: float = 0.0) -> Any:
        """`∂F/∂t`, per year."""
        return self._measure(prices, time, lambda snapshot, at: snapshot.theta(at))

    def surface(self, prices: ArrayLike, times: Sequence[float]) -> Array:
        """`F(S, t)`, one row for each of `times`."""
        return np.array([self.value(prices, time) for time in times])

    def payoffs(self, prices: ArrayLike | None = None, time: float = 0.0) -> dict[str, Any]:
        """What acting is worth, by name: for a project, its NPV and the site's later value."""
        rows = self._measure(prices, time, lambda s, at: s.payoffs(at), loosely=True)
        return self._by_name(rows, prices)

    def npv(self, prices: ArrayLike | None = None, time: float = 0.0) -> dict[str, Any]:
        """The net present value of building each project once, at the cost of that date."""
        problem = self.problem
        if isinstance(problem, StoppingProblem):
            return self._by_name(self._shaped(prices, problem.payoff_table), prices)
        if problem.price.time_dependent or problem.regimes:
            time = 0.0 if problem.regimes else time
            rows = self._measure(prices, time, lambda s, at: s.npvs(at), loosely=True)
            return self._by_name(rows, prices)
        savings = self._catalogue.savings(np.array([number("time", time, at_least=0)]))[0, :, None]

        def npvs(at: Array) -> Array:
            exact = self._catalogue.linear
            return np.asarray(
                (self._today if exact else self._snapshot(0.0, at, True)).npvs(at) + savings
            )

        return self._by_name(self._shaped(prices, npvs), prices)

    def decision(self, price: float | None = None, time: float = 0.0) -> str | None:
        """The name of what to do at this price, or None for "wait"."""
        at = self._prices(price)
        if at.ndim:
            raise InputError("decision() takes one price at a time.")
        return next((region.name for region in self.regions_at(time) if float(at) in region), None)

    @cached_property
    def policy(self) -> Policy:
        """The intervals at every time, for the first decision."""
        return self._request.policy(self._today)

    @cached_property
    def reinvestment_policy(self) -> Policy | None:
        """The intervals, by calendar time, once a plant has worn out."""
        problem = self.problem
        if problem.regimes:
            raise InputError("With regimes there is a policy for each: use in_regime(name).policy.")
        sequel = sequel_problem(problem) if isinstance(problem, InvestmentProblem) else None
        if sequel is None or sequel == problem:
            return None if sequel is None else self.policy
        request = Request(sequel, self._request.goal, Elimination())
        today = request.snapshot(request.work())
        request.judge(today)
        return request.policy(today)

    def in_regime(self, name: str) -> "Solution":
        """The solution if today's regime were `name`."""
        request = replace(self._request, problem=replace(self._with_regimes(), current_regime=name))
        return self if name == self.problem.regime_today else solved(request)

    def _with_regimes(self) -> InvestmentProblem:
        problem = self._request.problem
        if not (isinstance(problem, InvestmentProblem) and problem.regimes):
            raise InputError("This problem has no regimes.")
        return problem

    def timing(self, years: Sequence[float] | None = None) -> "Timing":
        """The risk-adjusted probability of having acted by each of `years`, and the median wait."""
        from fdsolver.engine.forward import timing

        if self.problem.regimes:
            raise InputError("timing() cannot be combined with regimes.")
        return timing(self.problem, self.policy, years)

    @cached_property
    def _catalogue(self) -> Catalogue:
        return Catalogue(self.problem)

    def _snapshot(self, time: float, prices: Array | None, loosely: bool = False) -> Snapshot:
        """One for `time` that covers `prices`; `loosely` asks only that they lie on its mesh."""
        time = checked_time(self.problem, time)
        time = 0.0 if self.problem.stationary else time
        for known, snapshot in [(0.0, self._today), *self._later]:
            covers = Snapshot.covers if loosely else type(snapshot).covers
            if known == time and (prices is None or covers(snapshot, prices)):
                return snapshot
        snapshot = self._request.snapshot(self._request.work(), time, prices)
        self._request.judge(snapshot)
        self._later = [(time, snapshot), *self._later[: _REMEMBERED - 1]]
        return snapshot

    def _measure(
        self,
        prices: ArrayLike | None,
        time: float,
        measure: Callable[[Snapshot, Array], Array],
        loosely: bool = False,
    ) -> Any:
        # Today's price needs no check, so a best effort that missed its tolerance still answers.
        return self._shaped(
            prices,
            lambda at: measure(self._snapshot(time, None if prices is None else at, loosely), at),
        )

    def _shaped(self, prices: ArrayLike | None, function: Callable[[Array], Array]) -> Any:
        given = self._prices(prices)
        flat = given.ravel()
        if self._today.task.axis.unit is None:  # a price of zero stays there: take the limit
            flat = np.where(flat > 0, flat, 1e-18 * self.problem.price.current)
        result = function(flat)
        return like(result.reshape(result.shape[:-1] + given.shape), prices)

    def _by_name(self, rows: Array, prices: ArrayLike | None) -> dict[str, Any]:
        found = by_name(self._today.task.payoffs.names, rows, prices)
        return {name: found[name] for name in self.problem.names}

    def _prices(self, prices: ArrayLike | None) -> Array:
        try:
            given = np.asarray(self.problem.price.current if prices is None else prices, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"prices must be numbers, not {prices!r}.") from None
        bad = given[~np.isfinite(given) | (given < self._today.task.axis.bottom)]
        if bad.size:
            raise InputError(f"The price process cannot reach a price of {bad.flat[0]:g}.")
        return given


def solved(request: Request) -> Solution:
    work = request.work()
    today = request.snapshot(work)
    solution = Solution(request, today, diagnose(request, today, work))
    request.judge(today, solution)
    return solution
