"""A price process of one's own. It works with every feature: `python examples/own_process.py`."""

from dataclasses import dataclass, replace

import numpy as np

import fdsolver as fd


@dataclass(frozen=True, kw_only=True)
class SquareRoot(fd.Process):
    """`dS = speed (mean - S) dt + volatility √S dz`."""

    mean: float
    speed: float
    volatility: float

    def coefficients(self, prices, time=0.0):
        """The drift and the volatility of `dS`. A positive price needs nothing else."""
        return self.speed * (self.mean - prices), self.volatility * np.sqrt(prices)

    @property
    def attractor(self):
        """Optional: the mesh is dense around it."""
        return self.mean

    @property
    def linear_drift(self):
        """Optional: it gives NPVs in closed form."""
        return self.speed * self.mean, -self.speed


if __name__ == "__main__":
    price = SquareRoot(current=40, mean=50, speed=0.1, volatility=1.2)
    print(fd.solve(replace(fd.load_case("farm-2004"), price=price, reinvestment="optimal")))
