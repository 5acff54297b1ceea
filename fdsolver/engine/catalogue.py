"""The projects of a problem as payoffs: net present values, plus what the site is worth after."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import partial

import numpy as np

from fdsolver.engine.annuities import annuity_curve, has_linear_annuities, linear_annuity
from fdsolver.engine.scales import growth_rate
from fdsolver.engine.task import NOTHING, Payoffs, Task
from fdsolver.models import GBM, InvestmentProblem, Project
from grids.compiled import Array, Indices, kernel
from grids.curve import Curve

Afterwards = Mapping[float, Callable[[Array], Array]]
"""For each cycle, the present value of the site at its end, by today's coordinate."""


class Catalogue:
    """Projects at the costs of the date `time`, in the order of their names.

    That order keeps ties from depending on how they were listed. Unless the drift is linear in the
    price, `sample_annuities` must be called before any payoff is.
    """

    def __init__(self, problem: InvestmentProblem, time: float = 0.0) -> None:
        self._problem, self._time = problem, time
        self._annuities: dict[tuple[float, float], Curve] = {}
        self.noise = 0.0
        self.horizon = math.inf  # where a process that depends on time ends an endless life
        self._list(problem.projects)

    def _list(self, projects: Sequence[Project]) -> None:
        problem = self._problem
        self.projects = sorted(projects, key=lambda project: project.name)
        self.names = tuple(project.name for project in self.projects)
        self.terms = [project.terms(problem.discount_rate) for project in self.projects]
        self.trends = [problem.cost_of(project) for project in self.projects]
        self.cycles = sorted({project.cycle for project in projects if project.cycle is not None})
        places = {cycle: k for k, cycle in enumerate([*self.cycles, None])}
        self._site_rows = np.array([places[project.cycle] for project in self.projects])
        self.linear = has_linear_annuities(problem.price)
        spans = {(terms.start, terms.end) for terms in self.terms}
        family = {span: float(k) for k, span in enumerate(spans)}
        self._families = np.array([family[terms.start, terms.end] for terms in self.terms])
        self._lines = []
        for terms, trend in zip(self.terms, self.trends, strict=True):
            level = slope = 0.0
            if self.linear:
                level, slope = linear_annuity(
                    problem.price, problem.discount_rate, terms.start, terms.end
                )
            outlay = terms.outlay * (float(trend.factor(self._time)) if self._time else 1.0)
            self._lines.append(
                (terms.fixed - outlay + terms.exposure * level, terms.exposure * slope)
            )
        self._table = np.array(self._lines)

    def only(self, project: Project) -> "Catalogue":
        single = copy(self)
        single._list([project])
        return single

    def spans(self) -> list[tuple[float, float]]:
        """When each project earns, in years from its order. Nothing counts past the horizon."""
        return [
            (t.start, t.start + self.horizon if t.end == math.inf else t.end) for t in self.terms
        ]

    def sample_annuities(self, task: Task, tolerance: float) -> None:
        if self.linear:
            return
        spans = {(terms.start, terms.end) for terms in self.terms}
        found = {span: annuity_curve(task, *span, tolerance) for span in spans}
        self._annuities = {span: curve for span, (curve, _) in found.items()}
        self.noise = max(error for _, error in found.values())

    @property
    def likely_error(self) -> float:
        """What `noise` does to results. Mean reversion flattens payoffs, which magnifies it."""
        return 30 * self.noise

    def npv(self, x: Array, prices: Array) -> Array:
        values = _linear(self._table, x, prices)
        if self._annuities:
            annuities = {span: curve(x) for span, curve in self._annuities.items()}
            for row, terms in zip(values, self.terms, strict=True):
                row += terms.exposure * annuities[terms.start, terms.end]
        return values

    def savings(self, times: Array) -> Array:
        """How much less each project (a column) costs at each of `times` than at this date."""
        change = {
            trend: trend.factor(self._time) - trend.factor(times) for trend in set(self.trends)
        }
        pairs = zip(self.terms, self.trends, strict=True)
        return np.stack([terms.outlay * change[trend] for terms, trend in pairs], axis=1)

    def chains(self) -> Payoffs:
        """Each project rebuilt at once, forever; exact for a GBM and a first guess otherwise."""
        if isinstance(self._problem.price, GBM):
            return Payoffs(self.names, partial(_linear, np.array(self._chains())), self._families)
        return self.payoffs({})

    def rough(self) -> Payoffs:
        """The NPVs if the price stood still, which show roughly where boundaries lie."""
        still, rate = GBM(current=1, volatility=0), self._problem.discount_rate
        table = self._table.copy()
        table[:, 1] = [
            t.exposure * linear_annuity(still, rate, t.start, t.end)[1] for t in self.terms
        ]
        return Payoffs(self.names, partial(_linear, table), self._families)

    def _chains(self) -> list[tuple[float, float]]:
        rate = self._problem.discount_rate
        net_rate = rate - growth_rate(self._problem.price)
        cycles = (project.cycle or math.inf for project in self.projects)
        return [
            (constant / -math.expm1(-rate * cycle), slope / -math.expm1(-net_rate * cycle))
            for (constant, slope), cycle in zip(self._lines, cycles, strict=True)
        ]

    def payoffs(
        self,
        afterwards: Afterwards,
        edges: Array = NOTHING,
        kinks: Array = NOTHING,
        noise: float = 0.0,
    ) -> Payoffs:
        sample = partial(self._with_site, afterwards) if afterwards else self.npv
        noise += self.noise
        return Payoffs(self.names, sample, self._families, edges, kinks, noise, self.npv)

    def _with_site(self, afterwards: Afterwards, x: Array, prices: Array) -> Array:
        sites = np.zeros((len(self.cycles) + 1, x.size))  # the last is for endless plants
        for row, cycle in zip(sites, self.cycles, strict=False):
            row[:] = afterwards[cycle](x)
        if self._annuities:
            return np.asarray(self.npv(x, prices) + sites[self._site_rows])
        return _lines_plus(self._table, np.ascontiguousarray(prices), sites, self._site_rows)

    def crossings(self) -> list[float]:
        """The prices at which the best of the linear NPVs, or doing nothing, changes hands."""
        if not self.linear:
            return []
        found = _hull_corners(self._lines)
        if not isinstance(self._problem.price, GBM):
            return found
        if self._problem.reinvestment != "none":
            found += _hull_corners(self._chains())
        return [price for price in found if price > 0]


def _linear(table: Array, _: Array, prices: Array) -> Array:
    """One row for each (constant, slope) of `table`."""
    values = table[:, 1:] * prices
    values += table[:, :1]
    return values


@kernel
def _lines_plus(table: Array, prices: Array, extras: Array, rows: Indices) -> Array:
    """`_linear`, plus one row of `extras` each, in a single pass."""
    values = np.empty((rows.size, prices.size))
    for j in range(rows.size):
        constant, slope, extra = table[j, 0], table[j, 1], extras[rows[j]]
        for i in range(prices.size):
            values[j, i] = constant + slope * prices[i] + extra[i]
    return values


def _hull_corners(lines: list[tuple[float, float]]) -> list[float]:
    """The corners of the upper envelope of (constant, slope) lines and zero."""
    hull: list[tuple[float, float, float]] = []  # constant, slope, and where it takes the lead
    for constant, slope in sorted([*lines, (0.0, 0.0)], key=lambda line: (line[1], -line[0])):
        # Slopes or constants that differ by rounding alone would cross absurdly far out.
        if hull and math.isclose(slope, hull[-1][1], rel_tol=1e-13):
            if constant <= hull[-1][0]:
                continue
            hull.pop()
        start = -math.inf
        while hull:
            tied = math.isclose(constant, hull[-1][0], rel_tol=1e-13)
            start = 0.0 if tied else (hull[-1][0] - constant) / (slope - hull[-1][1])
            if start > hull[-1][2]:
                break
            hull.pop()
        hull.append((constant, slope, start))
    return [start for _, _, start in hull if math.isfinite(start)]
