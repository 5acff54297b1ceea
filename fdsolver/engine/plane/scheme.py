"""The discounted motion of both factors on one mesh: expectations, and LCPs."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fdsolver import lcp
from fdsolver.engine.plane.rewards import Rewards
from fdsolver.engine.task import Work
from fdsolver.models import GBM
from grids.compiled import Array, Flags
from grids.plane import PlaneMesh
from grids.plane_flow import SeparableFlow
from grids.plane_operator import Stencil, stencil
from grids.semigroup import SparseFlow

_SWEPT = 2.0  # standard deviations


class Weight:
    """`w`, which is 1 plus each price that is a GBM, relative to today's.

    Values grow no faster than `w`, so the solvers work on `F / w`, which is bounded. A path that
    meets an edge of the mesh keeps that ratio, which is right for a value linear in the prices.
    """

    def __init__(self, rewards: Rewards) -> None:
        problem, factors = rewards.problem, rewards.factors
        ends = problem.last_chance is not None and not rewards.cycles
        self._rate = problem.discount_rate
        both = (problem.price, factors.first), (problem.second_price, factors.second)
        self._terms = [
            (k, factor.today, price.drift)
            for k, (price, factor) in enumerate(both)
            if isinstance(price, GBM) and (ends or price.drift < self._rate)
        ]
        self.slowest = self._rate - max([0.0, *(drift for *_, drift in self._terms)])

    def __call__(self, x: Array, y: Array, years: float = 0.0) -> Array:
        """Its discounted mean after `years`."""
        return self._sum(x, y, lambda rate: math.exp(-rate * years))

    def decay(self, x: Array, y: Array) -> Array:
        """The rate at which that mean falls."""
        return self._sum(x, y, lambda rate: rate) / self(x, y)

    def _sum(self, x: Array, y: Array, share: Callable[[float], float]) -> Array:
        total = np.full(x.shape, share(self._rate))
        for k, today, drift in self._terms:
            total += share(self._rate - drift) * np.exp((x, y)[k] - today)
        return total


class Scheme:
    """`level` counts the halvings of the mesh, which steps in time must match."""

    def __init__(self, rewards: Rewards, mesh: PlaneMesh, level: int, work: Work) -> None:
        self.rewards, self.mesh, self.level, self.work = rewards, mesh, level, work
        factors, (x, y) = rewards.factors, mesh.points
        self.weigh = Weight(rewards)
        self.weight = self.weigh(x, y)
        self.flow = rewards.flow(x, y)
        self.backend = "none needed"
        self._stencil = stencil(mesh, factors.first.motion(x), factors.second.motion(y))
        self._today = mesh.nearest(factors.first.today, factors.second.today)
        self._means: dict[float, Callable[[Array], Array]] = {}

    @property
    def upwinded(self) -> bool:
        """Whether drift outweighs diffusion at today's point, so that errors are first order."""
        left, right, down, up = (rates[self._today] > 1e-9 for rates in self._stencil)
        return bool(left != right or down != up)

    @cached_property
    def _matrix(self) -> Any:
        return self._stencil.matrix(self.weigh.decay(*self.mesh.points), self.weight)

    @cached_property
    def _solver(self) -> lcp.SparseSolver:
        return lcp.SparseSolver(self._matrix, self.work.method)

    def stop(
        self, obstacle: Array, start: Array, tol: float, shift: float = 0.0, past: Any = 0.0
    ) -> tuple[Array, Flags]:
        """Solve `min(shift F - L F - flow - past, F - obstacle) = 0`, and say where it stops."""
        rhs = past if self.flow is None else past + self.flow
        result = self._solver.solve(
            self._scaled(rhs),
            self._scaled(obstacle),
            shift=shift,
            start=self._scaled(start),
            tol=tol,
            floor=self.rewards.problem.scale / 3000,
        )
        self.work.add(1, result.iterations, result.residual)
        self.backend = self._solver.backend
        stopped = result.stopped.reshape(obstacle.shape)
        values = np.maximum(result.values.reshape(obstacle.shape) * self.weight, obstacle)
        return np.where(stopped, obstacle, values), stopped

    def mean(self, values: Array, years: float) -> Array:
        """The discounted mean of `values` after `years`, with the cash flow until then."""
        if years <= 0:
            return values
        years = float(f"{years:.12g}")
        if years not in self._means:
            if years not in self.rewards.cycles:  # uneven dates would fill the memory
                self._means = {k: f for k, f in self._means.items() if k in self.rewards.cycles}
            quick = self.rewards.factors.separable and self.flow is None
            self._means[years] = self._by_axes(years) if quick else self._by_steps(years)
        return self._means[years](values)

    def _by_axes(self, years: float) -> Callable[[Array], Array]:
        mesh, factors = self.mesh, self.rewards.factors
        carried = (factors.second if mesh.shear.q else factors.first).process
        growth = carried.drift if isinstance(carried, GBM) else 0.0
        mean = SeparableFlow(mesh, self._without_sweep(years), self._today, growth, years)
        # This discounts, and restores what `w` loses at the edges.
        discount = self.weigh(*mesh.points, years) / mean(self.weight)
        return lambda values: discount * mean(values)

    def _without_sweep(self, years: float) -> Stencil:
        """The rates, less the drift across a sheared mesh if it outruns the spread there.

        Upwinding would smear it. `SeparableFlow` moves each line by the drift that it lacks.
        """
        factors, shear = self.rewards.factors, self.mesh.shear
        both, k = (factors.first, factors.second), int(bool(shear.q))
        other, kept, slope = both[k], both[1 - k], shear.p + shear.q
        drift = other.drift(other.today) - slope * kept.drift(kept.today)
        if not slope or drift**2 * years < _SWEPT**2 * (other.variance - slope**2 * kept.variance):
            return self._stencil
        motions = [factor.motion(z) for factor, z in zip(both, self.mesh.points, strict=True)]
        motions[k] = motions[k]._replace(growth=motions[k].growth - drift)
        return stencil(self.mesh, *motions)

    def _by_steps(self, years: float) -> Callable[[Array], Array]:
        steps = 2 + self.level + math.ceil(2 * years * max(-self.weigh.slowest, 0))
        source = 0.0 if self.flow is None else self._scaled(self.flow)
        run, weight = SparseFlow(self._matrix, years, steps), self.weight
        return lambda values: run((values / weight).ravel(), source).reshape(values.shape) * weight

    def _scaled(self, values: Any) -> Array:
        return np.asarray(values / self.weight).ravel()
