"""What a solve with two factors returns."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.answers import by_name, checked_time, like
from fdsolver.engine.plane.climb import sketch
from fdsolver.engine.plane.factors import Factors
from fdsolver.engine.plane.intervals import read_choices
from fdsolver.engine.plane.ladder import Ladder
from fdsolver.engine.plane.points import coordinates, derivative, points
from fdsolver.engine.plane.solves import Solves
from fdsolver.engine.request import Request
from fdsolver.engine.solution import Solution
from fdsolver.engine.task import Work
from fdsolver.errors import InputError
from fdsolver.models import Region
from grids.compiled import Array, Indices

Measure = Callable[[Ladder, Array, Array], Array]


class Plane(NamedTuple):
    """Both are indexed `[second, price]`. `choice` indexes `problem.names`; -1 is "wait"."""

    values: Array
    choice: Indices


class PlaneSolution(Solution):
    """A `Solution` whose methods also take `second`, the level of the second factor.

    That is the second price, or the cost factor `C`, and defaults to today's. It is broadcast
    against `prices`. Intervals are those of the slice at one such level.
    """

    def __init__(self, request: Request) -> None:
        self._request, self._factors = request, Factors.of(request.problem)
        self._solves = Solves(request, self._factors)
        self._ladder, self._diagnostics = self._solves.today, self._solves.diagnostics

    @property
    def regions(self) -> tuple[Region, ...]:
        """Today's intervals at the second factor's current level, ascending."""
        return self._ladder.regions

    @property
    def value_error(self) -> float:
        return self._ladder.today[1]

    def regions_at(self, time: float, *, second: float | None = None) -> tuple[Region, ...]:
        """The intervals on any date, at any level of the second factor."""
        y = coordinates("second", second, self._factors.second)
        if y.ndim:
            raise InputError("Intervals are found for one level of second at a time.")
        return self._solves.sliced_at(self._date(time), float(y)).regions

    def decision(
        self, price: float | None = None, time: float = 0.0, *, second: float | None = None
    ) -> str | None:
        if coordinates("prices", price, self._factors.first).ndim:
            raise InputError("decision() takes one price at a time.")
        at = self.problem.price.current if price is None else float(price)
        return next((r.name for r in self.regions_at(time, second=second) if at in r), None)

    def value(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> Any:
        return self._at(prices, second, time, lambda ladder, x, y: ladder.values(x, y)[0])

    def delta(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> Any:
        return self._at(prices, second, time, partial(derivative, order=1))

    def gamma(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> Any:
        return self._at(prices, second, time, partial(derivative, order=2))

    def payoffs(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> dict[str, Any]:
        def payoffs(ladder: Ladder, x: Array, y: Array) -> Array:
            return ladder.limit(lambda sheet: sheet.payoffs(x, y))[0]

        if not self._ladder.layout.rewards.cycles:
            return self.npv(prices, time, second=second)
        return by_name(self.problem.names, self._at(prices, second, time, payoffs), prices, second)

    def npv(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> dict[str, Any]:
        (x, y), rewards = points(self._factors, prices, second), self._ladder.layout.rewards
        if x.size:
            rewards.cover((x.min(), x.max()), (y.min(), y.max()))
        rows = rewards.rows(x.ravel(), y.ravel(), self._date(time))
        shaped = np.array([row.reshape(x.shape) for row in rows])
        return by_name(self.problem.names, shaped, prices, second)

    def plane(self, prices: ArrayLike, seconds: ArrayLike) -> Plane:
        """Today's value and decision at every pair, for plots: with no estimate of the error."""
        x, y = points(self._factors, np.ravel(prices)[None, :], np.ravel(seconds)[:, None])
        if not x.size:
            raise InputError("plane() needs at least one of prices and one of seconds.")
        corners = np.array([[x.min(), y.min()], [x.max(), y.max()]])
        factors = self._ladder.layout.rewards.factors
        layout = self._solves.lay_out(factors, 0.0, factors.second.today, corners).spread_over(x, y)
        sheet = sketch(layout, self._request.goal, Work(self._request.method))
        choice = [read_choices(sheet, x[0], second, layout.trusted[0]) for second in y[:, 0]]
        return Plane(sheet.value(x, y), np.array(choice))

    def theta(self, prices: ArrayLike | None = None, time: float = 0.0) -> Any:
        _refuse("theta()", "Compare value(time=...) at two dates.")

    def timing(self, years: Sequence[float] | None = None) -> Any:
        _refuse("timing()", "Remove the second factor to use it.")

    @property
    def policy(self) -> Any:
        _refuse("policy", "Use regions_at(time, second=...) or plane().")

    @property
    def reinvestment_policy(self) -> Any:
        _refuse("reinvestment_policy", "Solve the perpetual problem, and use its plane().")

    def _at(
        self, prices: ArrayLike | None, second: ArrayLike | None, time: float, measure: Measure
    ) -> Any:
        (x, y), time = points(self._factors, prices, second), self._date(time)
        cover = np.column_stack([x.ravel(), y.ravel()])
        # Today's point needs no check, so a best effort that missed its tolerance still answers.
        today = not x.size or (not time and (cover == self._ladder.layout.origin).all())
        ladder = self._ladder if today else self._solves.covering(time, cover)
        result = measure(ladder, *cover.T.copy())
        return like(result.reshape(result.shape[:-1] + x.shape), prices, second)

    def _date(self, time: float) -> float:
        time = checked_time(self.problem, time)
        return min(time, self.problem.earliest) if self.problem.last_chance is None else time


def solve_in_plane(request: Request) -> PlaneSolution:
    solution = PlaneSolution(request)
    solution._solves.judge(solution._ladder, solution=solution)
    return solution


def _refuse(what: str, way_out: str) -> NoReturn:
    raise InputError(f"{what} cannot be combined with a second factor. {way_out}")
