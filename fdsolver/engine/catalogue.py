"""The projects of a problem as payoffs: net present values, plus what the site is worth after."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from fdsolver.engine.task import NOTHING, Payoffs
from fdsolver.models import InvestmentProblem, Project
from grids.compiled import Array

Afterwards = Mapping[float, Callable[[Array], Array]]
"""For each lifetime, the present value of the site at its end, by today's coordinate."""


class Catalogue:
    """Projects in the order of their names, so that ties do not depend on how they were listed."""

    def __init__(self, problem: InvestmentProblem, projects: Sequence[Project]) -> None:
        self.projects = sorted(projects, key=lambda project: project.name)
        self.names = tuple(project.name for project in self.projects)
        self.lifetimes = sorted({p.lifetime for p in projects if p.lifetime is not None})
        self._families = np.array([project.lifetime or 0.0 for project in self.projects])
        rate, net_rate = problem.discount_rate, problem.discount_rate - problem.price.drift
        self._lines, self._chains = [], []
        for project in self.projects:
            life = project.lifetime or math.inf
            spent, grown = -math.expm1(-rate * life), -math.expm1(-net_rate * life)
            constant = project.fixed_cash_flow * spent / rate - project.investment
            slope = project.price_exposure * grown / net_rate
            self._lines.append((constant, slope))
            self._chains.append((constant / spent, slope / grown))
        self.npv = partial(_linear, np.array(self._lines))

    def chains(self) -> Payoffs:
        """Each project rebuilt at once, forever."""
        return Payoffs(self.names, partial(_linear, np.array(self._chains)), self._families)

    def payoffs(
        self,
        afterwards: Afterwards,
        edges: Array = NOTHING,
        kinks: Array = NOTHING,
        noise: float = 0.0,
    ) -> Payoffs:
        sample = partial(self._with_site, afterwards) if afterwards else self.npv
        return Payoffs(self.names, sample, self._families, edges, kinks, noise)

    def _with_site(self, afterwards: Afterwards, x: Array, prices: Array) -> Array:
        payoffs = self.npv(x, prices)
        later = {life: value(x) for life, value in afterwards.items()}
        for row, project in zip(payoffs, self.projects, strict=True):
            if project.lifetime is not None:
                row += later[project.lifetime]
        return payoffs

    def crossings(self, chains: bool) -> list[float]:
        """The prices at which the best net present value, or doing nothing, changes hands."""
        found = _hull_corners(self._lines)
        return found + _hull_corners(self._chains) if chains else found


def _linear(table: Array, _: Array, prices: Array) -> Array:
    """One row for each (constant, slope) of `table`."""
    values = table[:, 1:] * prices
    values += table[:, :1]
    return values


def _hull_corners(lines: list[tuple[float, float]]) -> list[float]:
    """The positive corners of the upper envelope of (constant, slope) lines and zero."""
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
    return [start for _, _, start in hull if 0 < start < math.inf]
