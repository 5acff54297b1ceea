"""Net present values when the regime may change during a plant's life."""

import math

import numpy as np
from scipy.linalg import expm

from fdsolver.engine.regimes.system import System
from fdsolver.engine.scales import growth_rate
from fdsolver.models import GBM, InvestmentProblem
from fdsolver.models.terms import annuity
from grids.compiled import Array
from grids.semigroup import SparseFlow


class Worth:
    """The projects in the order of their names. Tables are indexed by regime, then by project."""

    def __init__(self, problem: InvestmentProblem) -> None:
        states = [problem.under(regime) for regime in problem.regimes]
        rate, regimes = problem.discount_rate, problem.regimes
        self.switching = np.array([[a.switches.get(b.name, 0.0) for b in regimes] for a in regimes])
        generator = self.switching - np.diag(self.switching.sum(axis=1) + rate)
        table = [sorted(state.projects, key=lambda project: project.name) for state in states]
        self.names = tuple(project.name for project in table[0])
        self.cycles = [project.cycle for project in table[0]]
        terms = [[project.terms(rate) for project in row] for row in table]
        self._spans = [(each.start, each.end) for each in terms[0]]
        self._exposures = np.array([[each.exposure for each in row] for row in terms])
        self._constants = -np.array([[each.outlay for each in row] for row in terms])
        for k, row in enumerate(table):
            for j, project in enumerate(row):
                for amount, growth, start, years, support in project.streams():
                    if support and problem.keep_support:
                        self._constants[k, j] += amount * annuity(rate - growth, start, years)
                    else:
                        grown = generator + growth * np.eye(len(states))
                        self._constants[:, j] += amount * _integral(grown, start, years)[:, k]
        self._slopes = None
        if all(isinstance(state.price, GBM) for state in states):
            grown = generator + np.diag([growth_rate(state.price) for state in states])
            pairs = zip(self._spans, self._exposures.T, strict=True)
            self._slopes = np.array([_integral(grown, a, b - a) @ each for (a, b), each in pairs]).T

    def npv(self, prices: Array, linear: System, steps: int) -> Array:
        """At each of `prices`, which are the nodes of `linear`, in the last index."""
        if self._slopes is not None:
            return np.asarray(self._constants[..., None] + self._slopes[..., None] * prices)
        table = np.repeat(self._constants[..., None], prices.size, axis=2)
        for start, end in set(self._spans):
            chosen = [j for j, span in enumerate(self._spans) if span == (start, end)]
            sales = (self._exposures[:, None, chosen] * prices[:, None]).reshape(-1, len(chosen))
            worth = SparseFlow(linear.matrix, end - start, steps)(np.zeros(sales.shape), sales)
            worth = SparseFlow(linear.matrix, start, steps)(worth) if start else worth
            table[:, chosen] += worth.reshape(len(table), prices.size, -1).swapaxes(1, 2)
        return table


def _integral(matrix: Array, start: float, years: float) -> Array:
    """`∫ e^{matrix u} du` over `years` from `start`."""
    size = len(matrix)
    if years == math.inf:
        whole = -np.linalg.inv(matrix)
    else:
        whole = expm(years * np.block([[matrix, np.eye(size)], [np.zeros((size, 2 * size))]]))[
            :size, size:
        ]
    return np.asarray(expm(start * matrix) @ whole)
