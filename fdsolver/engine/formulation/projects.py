"""Projects as rewards: the net present value of building each one once."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from fdsolver.engine.formulation.annuities import (
    Annuities,
    Flow,
    discounted_generator,
    exponential_integral,
    has_closed_form,
    linear_annuity,
    require_finite,
)
from fdsolver.engine.formulation.horizon import Timeline
from fdsolver.engine.formulation.modes import Rewards, RewardTerms
from fdsolver.engine.spaces.space import Points
from fdsolver.models import InvestmentProblem, Project
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.terms import annuity
from grids.compiled import Array


class NetPresentValues(Rewards):
    """`fixed - outlay × cost factor + annuities of the prices`, by regime and project."""

    def __init__(
        self,
        problem: InvestmentProblem,
        projects: Sequence[Project],
        ahead: Timeline,
        annuities: Annuities,
    ) -> None:
        self._dynamics = dynamics = ahead.dynamics
        self._annuities, self._start = annuities, ahead.start
        self._rebuilds, self._cycles = problem.rebuilds, [p.cycle or math.inf for p in projects]
        self._trends = [problem.cost_of(project) for project in projects]
        self.changing, self._dated = ahead.changing, not (ahead.frozen or problem.constant_costs)
        self.pace = (
            max(abs(trend.decline_rate) for trend in self._trends) if ahead.changing else 0.0
        )

        versions = [[regime.apply(p) for p in projects] for regime in problem.regimes] or [
            [*projects]
        ]
        terms = [[project.terms(dynamics.rate) for project in row] for row in versions]
        table = np.array(terms)
        self._fixed, self._outlay = table[..., 0], table[..., 1]
        if problem.regimes:
            self._fixed = _fixed_under_regimes(dynamics, versions, bool(problem.keep_support))
        self._second = [
            Flow(each.start, each.end, (project.second_exposure_after_tax,), second=True)
            for project, each in zip(projects, terms[0], strict=True)
            if dynamics.second
        ]
        sales = [
            Flow(column[0].start, column[0].end, tuple(each.exposure for each in column))
            for column in zip(*terms, strict=True)
        ]
        self._flows: list[Flow] = []  # those with no closed form, which projects may share
        self._row = np.zeros(len(projects), dtype=np.int64)
        if has_closed_form(dynamics):
            lines = np.array([linear_annuity(dynamics, flow) for flow in sales])
            self._fixed, self._weight = self._fixed + lines[:, 0].T, lines[:, 1].T.copy()
        else:
            sells = any(max(flow.exposures) > 0 for flow in sales)
            if problem.rebuilds and sells and not dynamics.time_dependent:
                require_finite(dynamics, dynamics.here)
            sizes = [max(flow.exposures, key=abs) or 1.0 for flow in sales]
            units = [
                flow._replace(exposures=tuple(each / size for each in flow.exposures))
                for flow, size in zip(sales, sizes, strict=True)
            ]
            self._flows = sorted(set(units))
            self._row = np.array([self._flows.index(flow) for flow in units])
            self._weight = np.array([sizes] * len(versions))
        self._today: Array = (self._fixed - self._outlay)[:, None]  # `_constants` as of today
        curved = dynamics.second is not None and dynamics.second.linear_drift is None
        self.exact = not (self._flows or (curved and any(p.second_exposure for p in projects)))

    def _constants(self, times: Array) -> Array:
        """What depends on neither factor, as `[regime, date, project]`."""
        if not (self._second or self._dated or self._start):
            return self._today
        dates = times if self._dated else np.array([self._start])
        costs = {
            t: t.floor + 0 * dates if t.uncertain else t.factor(dates) for t in set(self._trends)
        }
        factors = np.stack([costs[trend] for trend in self._trends], axis=1)
        return np.ascontiguousarray(self._fixed[:, None] - self._outlay[:, None] * factors)

    def sample(self, points: Points, times: Array, refinement: int) -> list[RewardTerms]:
        """The NPVs. With two factors, each project has a row of its own."""
        constants, prices = self._constants(times), points.prices
        rows = [prices[:, None]] * len(constants)
        if self._flows:
            found = [self._annuities.at(flow, prices[0], times, refinement) for flow in self._flows]
            rows = list(np.ascontiguousarray(np.transpose(found, (2, 1, 0, 3))))
        if points.seconds is None:
            return [(constants[i], self._weight[i], self._row, rows[i]) for i in range(len(rows))]
        ones, own = np.ones(self._row.size), np.arange(self._row.size)
        costs, earnings = self._second_factor(points.seconds, times, refinement)
        return [
            (
                constant,
                ones,
                own,
                weight[:, None] * row[:, self._row] + earnings - outlay[:, None] * costs,
            )
            for constant, weight, row, outlay in zip(
                constants, self._weight, rows, self._outlay, strict=True
            )
        ]

    def _second_factor(self, seconds: Array, times: Array, refinement: int) -> tuple[Array, Array]:
        """The part of each cost that is uncertain, and the annuity of a second price, by date."""
        shares = np.array([(1 - trend.floor) * trend.uncertain for trend in self._trends])
        earnings = [
            flow.exposures[0]
            * self._annuities.at(flow._replace(exposures=(1.0,)), seconds, times, refinement)[:, 0]
            if flow.exposures[0]
            else np.zeros((1, seconds.size))
            for flow in self._second
        ]
        return shares[:, None] * seconds, np.stack(np.broadcast_arrays(*earnings), axis=1)

    def repeated(self) -> "NetPresentValues":
        """Each project rebuilt at once, forever; exact for GBMs without regimes."""
        chain, dynamics = copy(self), self._dynamics

        def links(growth: float) -> Array:
            return np.asarray(-1 / np.expm1(-(dynamics.rate - growth) * np.array(self._cycles)))

        level = links(0.0)
        chain._fixed, chain._outlay = self._fixed * level, self._outlay * level
        chain._weight = self._weight * links(
            dynamics.price_alone().growth if dynamics.second else dynamics.growth
        )
        if dynamics.second:
            pairs = zip(self._second, links(dynamics.second_alone().growth).tolist(), strict=True)
            chain._second = [flow._replace(exposures=(flow.exposures[0] * k,)) for flow, k in pairs]
        chain._rebuilds, chain._today = False, (chain._fixed - chain._outlay)[:, None]
        return chain

    def crossings(self) -> list[float] | None:
        """Where NPVs that are straight lines cross, built once and rebuilt for ever."""
        if self._second or self.changing:
            return None
        if self._flows:
            return []  # a search would cost more than the widening that finds what this misses
        constants = self._constants(np.array([self._start]))[:, 0].tolist()
        found = self.repeated().crossings() or [] if self._rebuilds else []
        for row, slopes in zip(constants, self._weight.tolist(), strict=True):
            found += _hull_corners(list(zip(row, slopes, strict=True)))
        return [price for price in found if price > self._dynamics.axis.bottom]


def _fixed_under_regimes(
    dynamics: Dynamics, versions: Sequence[Sequence[Project]], keep_support: bool
) -> Array:
    """The present value of the cash flows that follow no price, as the regime comes and goes."""
    generator, fixed = discounted_generator(dynamics), np.zeros((len(versions), len(versions[0])))
    for regime, projects in enumerate(versions):
        for j, project in enumerate(projects):
            for amount, growth, start, years, support in project.streams():
                if support and keep_support:
                    fixed[regime, j] += amount * annuity(dynamics.rate - growth, start, years)
                else:
                    grown = generator + growth * np.eye(len(versions))
                    fixed[:, j] += amount * exponential_integral(grown, start, years)[:, regime]
    return fixed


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
