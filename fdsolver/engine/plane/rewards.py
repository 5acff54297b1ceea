"""What acting pays, and what waiting earns, at points of the plane."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from fdsolver.engine.annuities import annuity_curve, has_linear_annuities, linear_annuity
from fdsolver.engine.plane.factors import Factor, Factors
from fdsolver.engine.task import NOTHING, Payoffs, Task
from fdsolver.models import InvestmentProblem, Problem, StoppingProblem
from grids.compiled import Array

Later = Mapping[float, Array]
"""For each cycle, the present value of the site at its end."""


class Rewards:
    """The payoffs, in the order of `problem.names`. After `cycles`, plants are rebuilt."""

    def __init__(self, problem: Problem, factors: Factors, tolerance: float) -> None:
        self.problem, self.factors = problem, factors
        self.cycles: list[float] = []
        self.steady = True  # whether they are the same at every date
        self._annuities = [
            _Annuities(factor, problem.discount_rate, tolerance)
            for factor in (factors.first, factors.second)
        ]
        if isinstance(problem, InvestmentProblem):
            self._terms = [project.terms(problem.discount_rate) for project in problem.projects]
            trends = map(problem.cost_of, problem.projects)
            self.steady = all(trend.constant or trend.uncertain for trend in trends)
            if problem.reinvestment != "none":
                self.cycles = sorted({p.cycle for p in problem.projects if p.cycle is not None})

    @property
    def noise(self) -> float:
        """The relative error of the annuities that have no closed form."""
        return max(annuities.noise for annuities in self._annuities)

    def flow(self, x: Array, y: Array) -> Array | None:
        if isinstance(self.problem, StoppingProblem) and self.problem.cash_flow is not None:
            return self.problem.flow(*self.factors.prices(x, y))
        return None

    def rows(self, x: Array, y: Array, time: float, later: Later | None = None) -> Iterator[Array]:
        """Each payoff in turn: without `later`, the NPVs."""
        problem = self.problem
        if isinstance(problem, StoppingProblem):
            yield from problem.payoff_table(*self.factors.prices(x, y))
            return
        sales, others = self._annuities[0].at(x), self._annuities[1].at(y)
        for project, terms in zip(problem.projects, self._terms, strict=True):
            trend = problem.cost_of(project)
            cost = trend.factor(time)
            if trend.uncertain:
                cost = trend.floor + (1 - trend.floor) * np.exp(y)
            row = terms.fixed - terms.outlay * cost + terms.exposure * sales(terms.start, terms.end)
            if project.second_exposure:
                row += project.second_exposure_after_tax * others(terms.start, terms.end)
            yield row + later[project.cycle] if later and project.cycle else row

    def best(self, x: Array, y: Array, time: float, later: Later | None = None) -> Array:
        best = np.full(x.shape, -np.inf)
        for row in self.rows(x, y, time, later):
            np.maximum(best, row, out=best)
        return best

    def cover(self, first: tuple[float, float], second: tuple[float, float]) -> None:
        """Make the payoffs exact between these coordinates. Beyond, they may be held level."""
        for annuities, ends in zip(self._annuities, (first, second), strict=True):
            annuities.cover(ends)


class _Annuities:
    """What a unit of exposure to one factor is worth, over any span of years."""

    def __init__(self, factor: Factor, rate: float, tolerance: float) -> None:
        self._factor, self._rate, self._tolerance = factor, rate, tolerance
        self._ends = factor.today, factor.today
        self._curves: dict[tuple[float, float], Callable[[Array], Array]] = {}
        self.noise = 0.0

    def cover(self, ends: tuple[float, float]) -> None:
        if ends[0] < self._ends[0] or ends[1] > self._ends[1]:
            self._ends = min(ends[0] - 2, self._ends[0]), max(ends[1] + 2, self._ends[1])
            self._curves = {}

    def at(self, z: Array) -> Callable[[float, float], Array]:
        known: dict[tuple[float, float], Array] = {}

        def annuity(start: float, end: float) -> Array:
            if (start, end) not in known:
                known[start, end] = self._sample(z, start, end)
            return known[start, end]

        return annuity

    def _sample(self, z: Array, start: float, end: float) -> Array:
        process, axis, (low, high) = self._factor.process, self._factor.axis, self._ends
        if has_linear_annuities(process):
            level, slope = linear_annuity(process, self._rate, start, end)
            return np.asarray(level + slope * axis.price(z))
        if (start, end) not in self._curves:
            unused = Payoffs((), lambda x, _: x, NOTHING)
            task = Task(process, axis, self._rate, unused, (low - 3, high + 3), self._ends, 0.0)
            self._curves[start, end], error = annuity_curve(task, start, end, self._tolerance)
            self.noise = max(self.noise, error)
        return self._curves[start, end](np.clip(z, low, high).ravel()).reshape(z.shape)
