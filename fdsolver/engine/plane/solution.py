"""What a solve with two factors returns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.diagnostics import Diagnostics
from fdsolver.engine.plane.climb import climb, sketch
from fdsolver.engine.plane.factors import Factor, Factors
from fdsolver.engine.plane.intervals import read_choices
from fdsolver.engine.plane.ladder import Ladder
from fdsolver.engine.plane.layout import Layout, lay_out
from fdsolver.engine.plane.rewards import Rewards
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.engine.request import Request
from fdsolver.engine.solution import Solution
from fdsolver.engine.task import Work
from fdsolver.errors import ConvergenceError, InputError
from fdsolver.models import Region
from fdsolver.models.checks import number
from fdsolver.models.opportunity import LONGEST
from grids.compiled import Array, Indices

_NOWHERE = np.empty((0, 2))
_REMEMBERED = 3  # later solves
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
        work = Work(request.method)
        self._ladder = self._climb(0.0, self._factors.second.today, _NOWHERE, True, work)
        self._others: list[tuple[bool, Ladder]] = []
        self._diagnostics = _diagnose(request, self._ladder, work)

    @property
    def regions(self) -> tuple[Region, ...]:
        """Today's intervals at the second factor's current level, ascending."""
        return self._ladder.regions

    @property
    def value_error(self) -> float:
        return self._ladder.today[1]

    def regions_at(self, time: float, *, second: float | None = None) -> tuple[Region, ...]:
        """The intervals on any date, at any level of the second factor."""
        y = _coordinates("second", second, self._factors.second)
        if y.ndim:
            raise InputError("Intervals are found for one level of second at a time.")
        time = self._date(time)
        for sliced, ladder in [(True, self._ladder), *self._others]:
            if sliced and (ladder.finest.time, ladder.layout.origin[1]) == (time, float(y)):
                return ladder.regions
        return self._another(time, float(y), _NOWHERE, True).regions

    def decision(
        self, price: float | None = None, time: float = 0.0, *, second: float | None = None
    ) -> str | None:
        if _coordinates("prices", price, self._factors.first).ndim:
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
        return self._at(prices, second, time, partial(_derivative, order=1))

    def gamma(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> Any:
        return self._at(prices, second, time, partial(_derivative, order=2))

    def payoffs(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> dict[str, Any]:
        def payoffs(ladder: Ladder, x: Array, y: Array) -> Array:
            return ladder.limit(lambda sheet: sheet.payoffs(x, y))[0]

        if not self._ladder.layout.rewards.cycles:
            return self.npv(prices, time, second=second)
        return self._by_name(self._at(prices, second, time, payoffs))

    def npv(
        self, prices: ArrayLike | None = None, time: float = 0.0, *, second: ArrayLike | None = None
    ) -> dict[str, Any]:
        (x, y), rewards = self._points(prices, second), self._ladder.layout.rewards
        if x.size:
            rewards.cover((x.min(), x.max()), (y.min(), y.max()))
        rows = rewards.rows(x.ravel(), y.ravel(), self._date(time))
        return self._by_name(np.array([row.reshape(x.shape) for row in rows]))

    def plane(self, prices: ArrayLike, seconds: ArrayLike) -> Plane:
        """Today's value and decision at every pair, for plots: with no estimate of the error."""
        x, y = self._points(np.ravel(prices)[None, :], np.ravel(seconds)[:, None])
        if not x.size:
            raise InputError("plane() needs at least one of prices and one of seconds.")
        corners = np.array([[x.min(), y.min()], [x.max(), y.max()]])
        factors = self._ladder.layout.rewards.factors
        layout = self._lay_out(factors, 0.0, factors.second.today, corners).spread_over(x, y)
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

    def _lay_out(self, factors: Factors, time: float, second: float, cover: Array) -> Layout:
        tol = self._request.goal.value
        rewards = Rewards(self.problem, factors, max(tol / 300, 1e-9))
        return lay_out(rewards, time, second, cover, tol)

    def _climb(
        self, time: float, second: float, cover: Array, sliced: bool, work: Work | None = None
    ) -> Ladder:
        goal = replace(self._request.goal, intervals=sliced)
        work, ladders = work or Work(self._request.method), []
        for factors in filter(None, (self._factors, self._factors.alternative)):
            layout = self._lay_out(factors, time, second, cover)
            ladders.append(climb(layout, time, goal, cover, work))
            if ladders[-1].shortfall(goal, cover) <= 1:
                break
        return min(ladders, key=lambda ladder: ladder.shortfall(goal, cover))

    def _another(self, time: float, second: float, cover: Array, sliced: bool) -> Ladder:
        ladder = self._climb(time, second, cover, sliced)
        self._judge(ladder, cover, sliced)
        self._others = [(sliced, ladder), *self._others[: _REMEMBERED - 1]]
        return ladder

    def _judge(self, ladder: Ladder, cover: Array, sliced: bool) -> None:
        goal = replace(self._request.goal, intervals=sliced)
        if not (shortfall := ladder.shortfall(goal, cover)) <= 1:
            left = f"errors {shortfall:.2g} times too large"
            left = left if shortfall < 1e300 else "unsettled intervals"
            raise ConvergenceError(
                f"tol = {goal.value:g} and boundary_tol = {goal.boundary:g} were not both met: the "
                f"finest two-factor mesh left {left}. Loosen them; in Python, this error carries "
                "the best solution reached.",
                self,
            )

    def _at(
        self, prices: ArrayLike | None, second: ArrayLike | None, time: float, measure: Measure
    ) -> Any:
        (x, y), time = self._points(prices, second), self._date(time)
        cover = np.column_stack([x.ravel(), y.ravel()])
        # Today's point needs no check, so a best effort that missed its tolerance still answers.
        today = not x.size or (not time and (cover == self._ladder.layout.origin).all())
        result = measure(self._ladder if today else self._covering(time, cover), *cover.T.copy())
        result = result.reshape(result.shape[:-1] + x.shape)
        return result if result.ndim else float(result)

    def _covering(self, time: float, cover: Array) -> Ladder:
        for _, ladder in [(True, self._ladder), *self._others]:
            usable = ladder.finest.time == time and ladder.layout.holds(*cover.T)
            if usable and ladder.shortfall_at(cover, self._request.goal.elsewhere) <= 1:
                return ladder
        return self._another(time, float(cover[len(cover) // 2, 1]), cover, False)

    def _date(self, time: float) -> float:
        last = self.problem.last_chance
        time = number("time", time, at_least=0, at_most=LONGEST)
        if last is not None and time > last * (1 + 1e-12):
            raise InputError(f"time ({time:g}) is after the last chance to act ({last:g}).")
        return min(time, self.problem.earliest if last is None else last)

    def _points(self, prices: ArrayLike | None, second: ArrayLike | None) -> tuple[Array, Array]:
        x = _coordinates("prices", prices, self._factors.first)
        y = _coordinates("second", second, self._factors.second)
        try:
            x, y = np.broadcast_arrays(x, y)
        except ValueError:
            raise InputError(
                f"prices (shape {x.shape}) and second (shape {y.shape}) do not pair up."
            ) from None
        return x, y

    def _by_name(self, rows: Array) -> dict[str, Any]:
        pairs = zip(self.problem.names, rows, strict=True)
        return {name: row if rows.ndim > 1 else float(row) for name, row in pairs}


def solve_in_plane(request: Request) -> PlaneSolution:
    solution = PlaneSolution(request)
    solution._judge(solution._ladder, _NOWHERE, True)
    return solution


def _coordinates(key: str, levels: ArrayLike | None, factor: Factor) -> Array:
    try:
        given = np.asarray(factor.process.current if levels is None else levels, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{key} must be numbers, not {levels!r}.") from None
    bad = given[~np.isfinite(given) | (given < factor.axis.bottom)]
    if bad.size:
        raise InputError(f"{key}: the process cannot reach a level of {bad.flat[0]:g}.")
    if factor.logarithmic:  # a price of zero stays there: take the limit
        given = np.where(given > 0, given, 1e-12 * factor.process.current)
    return np.asarray(factor.axis.coordinate(given))


def _derivative(ladder: Ladder, x: Array, y: Array, order: int) -> Array:
    """In the price, by differences over a cell of each mesh."""
    axis = ladder.layout.rewards.factors.first.axis

    def difference(sheet: Sheet) -> Array:
        near = x + np.array([[-1], [0], [1]]) * sheet.mesh.cell(x, y)[0]
        prices, values = axis.price(near), sheet.value(near, y + 0 * near)
        below, above = np.diff(values, axis=0) / np.diff(prices, axis=0)
        bend = (above - below) / (prices[2] - prices[0])
        return np.asarray(below + bend * (prices[1] - prices[0]) if order == 1 else 2 * bend)

    # Differences that straddle a boundary follow no order, and are not extrapolated.
    (limit, error), finest = ladder.limit(difference), difference(ladder.finest)
    return np.where(error < np.abs(limit - finest), limit, finest)


def _diagnose(request: Request, ladder: Ladder, work: Work) -> Diagnostics:
    factors, (first, second) = ladder.layout.rewards.factors, ladder.layout.trusted
    (low, high), (least, most) = (v.tolist() for v in factors.prices(*np.array([first, second])))
    return Diagnostics(
        method=work.method.name,
        tol=request.goal.value,
        boundary_tol=request.goal.boundary,
        nodes=ladder.finest.values.size,
        steps=ladder.finest.steps,
        domain=(low, high),
        solves=work.solves,
        iterations=work.iterations,
        reinvestment_iterations=work.reinvestment_iterations,
        residual=work.residual,
        backend=ladder.rungs[-1].backend,
        second_domain=(least, most),
    )


def _refuse(what: str, way_out: str) -> NoReturn:
    raise InputError(f"{what} cannot be combined with a second factor. {way_out}")
