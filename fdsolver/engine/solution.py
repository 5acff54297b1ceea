"""What a solve returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.snapshot import Snapshot
from fdsolver.errors import InputError
from fdsolver.models import InvestmentProblem, Region
from grids.compiled import Array


@dataclass(frozen=True)
class Diagnostics:
    """The work behind a solution.

    `nodes` is the size of the mesh that holds the values, and `domain` the range of prices that
    its far conditions do not touch. `iterations` sums the method's own count (sweeps, for projected
    SOR) over all LCP `solves`, and `residual` is their largest relative complementarity residual.
    """

    method: str
    nodes: int
    domain: tuple[float, float]
    solves: int
    iterations: int
    reinvestment_iterations: int
    residual: float
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """The value of an opportunity, and the intervals of prices at which to act on it.

    Methods that take `prices` default to the current price, and return a float for one price and
    an array for several. Prices beyond the grid are solved for when asked. Errors are absolute.
    """

    problem: InvestmentProblem = field(repr=False)
    diagnostics: Diagnostics = field(repr=False)
    _today: Snapshot = field(repr=False)
    _covering: Callable[[Array], Snapshot] = field(repr=False)

    def __repr__(self) -> str:
        spans = ", ".join(f"{r.name!r}: {r.lower:.6g} to {r.upper:.6g}" for r in self.regions)
        return f"Solution(value={self.value():.8g} ± {self.value_error:.1g}, regions={{{spans}}})"

    @property
    def regions(self) -> tuple[Region, ...]:
        """Today's intervals, ascending."""
        return self._today.reading.regions

    @property
    def value_error(self) -> float:
        """The estimated error of `value()`."""
        return self._today.reading.value_error

    def value(self, prices: ArrayLike | None = None) -> Any:
        """`F(S)`, the value of the opportunity."""
        return self._measure(prices, Snapshot.values)

    def delta(self, prices: ArrayLike | None = None) -> Any:
        """`∂F/∂S`."""
        return self._measure(prices, lambda snapshot, at: snapshot.derivative(at, 1))

    def gamma(self, prices: ArrayLike | None = None) -> Any:
        """`∂²F/∂S²`."""
        return self._measure(prices, lambda snapshot, at: snapshot.derivative(at, 2))

    def payoffs(self, prices: ArrayLike | None = None) -> dict[str, Any]:
        """What acting now is worth, by name: for a project, its NPV and the site's later value."""
        return self._by_name(self._measure(prices, Snapshot.payoffs))

    def npv(self, prices: ArrayLike | None = None) -> dict[str, Any]:
        """The net present value of building each project once, now."""
        return self._by_name(self._measure(prices, Snapshot.npvs))

    def decision(self, price: float | None = None) -> str | None:
        """The name of what to do at this price, or None for "wait"."""
        at = self._prices(price)
        if at.ndim:
            raise InputError("decision() takes one price at a time.")
        return next((region.name for region in self.regions if float(at) in region), None)

    def _by_name(self, rows: Array) -> dict[str, Any]:
        found = dict(zip(self._today.task.payoffs.names, rows, strict=True))
        ordered = (project.name for project in self.problem.projects)
        return {name: found[name] if rows.ndim > 1 else float(found[name]) for name in ordered}

    def _measure(
        self, prices: ArrayLike | None, measure: Callable[[Snapshot, Array], Array]
    ) -> Any:
        given = self._prices(prices)
        flat = given.ravel()
        if self._today.task.axis.unit is None:  # a price of zero stays there: take the limit
            flat = np.where(flat > 0, flat, 1e-18 * self.problem.price.current)
        snapshot = self._today if self._today.covers(flat) else self._covering(flat)
        result = measure(snapshot, flat)
        result = result.reshape(result.shape[:-1] + given.shape)
        return result if result.ndim else float(result)

    def _prices(self, prices: ArrayLike | None) -> Array:
        try:
            given = np.asarray(self.problem.price.current if prices is None else prices, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"prices must be numbers, not {prices!r}.") from None
        bad = given[~np.isfinite(given) | (given < self._today.task.axis.bottom)]
        if bad.size:
            raise InputError(f"The price process cannot reach a price of {bad.flat[0]:g}.")
        return given
