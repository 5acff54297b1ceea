"""How the price moves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fdsolver.models.checks import set_number

Array = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class GBM:
    """Geometric Brownian motion, `dS = drift S dt + volatility S dz`, with yearly rates."""

    current: float
    drift: float = 0.0
    volatility: float

    def __post_init__(self) -> None:
        set_number(self, "price.", "current", above=0)
        set_number(self, "price.", "drift")
        set_number(self, "price.", "volatility", at_least=0)

    def coefficients(self, prices: Array) -> tuple[Array, Array]:
        """`μ` and `σ` in `dS = μ dt + σ dz`, at each price."""
        return self.drift * prices, self.volatility * prices
