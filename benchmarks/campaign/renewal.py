"""One project on a GBM, rebuilt each time when best, by the Wiener-Hopf factorisation.

With the NPV `k S - c`, the function `u = F - S F'/β` is 0 below the trigger and solves

    u(S) = max(0, k (1 - 1/β) S - c + e^{-rT} E[u(S_T)]).

That is the stopping problem of a random walk, which Spitzer's identity solves in series.
"""

import math

import numpy as np
from scipy.special import ndtr

import fdsolver as fd
from fdsolver.analytic.npv import npv
from fdsolver.analytic.powers import Powers


def renewal(price: fd.GBM, rate: float, project: fd.Project) -> tuple[float, float, float]:
    """The trigger, the value there, and the power `β` of the price by which it falls below."""
    plant, powers = npv(project, rate, price.drift), Powers.of(price, rate)
    beta, cost, sigma = powers.beta1, plant.cost - plant.income, price.volatility

    def series(discount: float, tilt: float, side: int) -> float:
        """`Σ e^{-rnT} E[(S_nT / S)^tilt; the price has moved to that side] / n`."""
        drift = side * (price.drift + (tilt - 0.5) * sigma**2) / sigma
        decay = discount + min(drift, 0) ** 2 / 2
        n = np.arange(1, 40 / (decay * plant.years) + 2)
        years = n * plant.years
        return float(np.sum(np.exp(-discount * years) * ndtr(drift * np.sqrt(years)) / n))

    once = cost / (plant.slope * powers.margin)
    trigger = once * math.exp(series(rate, 0, 1) - series(powers.shortfall, 1, 1))
    repeats = math.exp(series(0, beta, -1) + series(rate, 0, 1))
    return trigger, repeats * cost / (beta * powers.margin), beta
