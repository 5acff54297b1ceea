"""The two factors, each in the coordinate in which its volatility is constant."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fdsolver.engine.scales import local_motion, reverting_spread
from fdsolver.models import GBM, GeometricMeanReversion, InvestmentProblem, Problem, Process
from grids import Axis
from grids.compiled import Array
from grids.plane import Shear
from grids.plane_operator import Motion

_STEEPEST = 1.5  # the most shear that is worth having today's slice on a row of the mesh
_STEEPEST_FOR_A_BAND = 4.0


class Factor:
    def __init__(self, process: Process) -> None:
        self.process, self.axis = process, Axis(process.unit)
        self.logarithmic = process.unit is None
        self.today = float(self.axis.coordinate(process.current))
        self.variance = local_motion(process, self.axis, self.today)[1]

    def drift(self, z: float) -> float:
        return local_motion(self.process, self.axis, z)[0]

    def motion(self, z: Array) -> Motion:
        if isinstance(self.process, GBM):
            return Motion(np.full(z.shape, self.process.drift), self.variance, 1.0)
        prices = self.axis.price(z)
        growth = self.process.coefficients(prices)[0] / (self.axis.unit or prices)
        return Motion(growth, self.variance, float(self.logarithmic))

    def length(self, z: float, years: float) -> float:
        """How far it typically moves from `z` in `years`."""
        spread, shift = math.sqrt(self.variance * years), abs(self.drift(z)) * years
        if self.process.attractor is not None:
            centre, settled = reverting_spread(self.process, self.axis)
            spread, shift = min(spread, 1.5 * settled), min(shift, abs(z - centre))
        return math.hypot(spread, shift / 2)

    def reach(self, z: float, side: int, years: float, rate: float, decays: float) -> float:
        """How far from `z` it goes, towards `side`, with a discounted chance of `e^-decays`."""
        process, drift = self.process, self.drift(z)
        if isinstance(process, GeometricMeanReversion) and side < 0:
            drift = min(drift, -self.variance / 2)  # the pull fades at low prices
        elif process.attractor is not None:
            centre, settled = reverting_spread(process, self.axis)
            spread = min(settled, math.sqrt(self.variance * years))
            return max(side * (centre - z), 0) + spread * math.sqrt(2 * decays)
        times = np.linspace(0, min(years, decays / rate) if rate > 0 else years, 33)
        spreads = np.sqrt(2 * self.variance * times * np.maximum(decays - max(rate, 0) * times, 0))
        # Values that grow with the price weigh the high paths more.
        return float(np.max((side * drift + (side > 0) * self.variance) * times + spreads))


@dataclass(frozen=True)
class Factors:
    """The price, with coordinate `x`, and the second factor, with `y`."""

    first: Factor
    second: Factor
    correlation: float
    turned: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Factors":
        if problem.second_price is not None:
            return cls(Factor(problem.price), Factor(problem.second_price), problem.correlation)
        assert isinstance(problem, InvestmentProblem)
        return cls(Factor(problem.price), Factor(problem.cost.process), problem.cost.correlation)

    @property
    def shear(self) -> Shear:
        """The shear that leaves independent shocks along the axes."""
        covariance = self.correlation * math.sqrt(self.first.variance * self.second.variance)
        if not covariance:
            return Shear()
        p, q = covariance / self.second.variance, covariance / self.first.variance
        # A factor that reverts stays in a narrow band, which is best not slanted across the mesh.
        steepest = _STEEPEST if self.second.process.attractor is None else _STEEPEST_FOR_A_BAND
        return Shear(p=p) if abs(p) <= steepest and not self.turned else Shear(q=q)

    @property
    def alternative(self) -> "Factors | None":
        """The other shear, if it would set the band of a reverting price upright."""
        other = replace(self, turned=True)
        helps = self.first.process.attractor is not None and bool(self.shear.p)
        return other if helps and abs(other.shear.q) <= _STEEPEST_FOR_A_BAND else None

    @property
    def separable(self) -> bool:
        """Whether the moves along each axis of the mesh ignore the place on the other."""
        steady = isinstance(self.first.process, GBM) and isinstance(self.second.process, GBM)
        return steady or self.shear == Shear()

    def prices(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self.first.axis.price(x), self.second.axis.price(y)
