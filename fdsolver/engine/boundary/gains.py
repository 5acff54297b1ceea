"""How fast a payoff is expected to grow, apart from the price's own motion."""

from collections.abc import Callable

import numpy as np

from fdsolver.engine.spaces.space import Points
from fdsolver.models.dynamics import Dynamics
from grids.compiled import Array

Sampler = Callable[[Points, float], Array]
"""From states, and years after the date in question, to the payoffs there: one row an action."""

INSTANT = 1e-4  # years
_STEP = 1e-2  # in each coordinate


def other_gains(
    sample: Sampler, dynamics: Dynamics, points: Points, time: float, changing: bool
) -> Array | None:
    """`∂G/∂t` if payoffs are `changing`, plus the generator's terms in the second factor."""
    if not changing and points.seconds is None:
        return None
    here = sample(points, 0.0)
    gains = (sample(points, INSTANT) - here) / INSTANT if changing else np.zeros(here.shape)
    if dynamics.second is None or points.seconds is None:
        return gains
    # Differences in the levels, not their logarithms, are exact for linear payoffs.
    prices, seconds = points.prices, points.seconds
    across, along = (
        _STEP * (dynamics.axis.unit or prices),
        _STEP * (dynamics.second.unit or seconds),
    )

    def at(right: int, up: int) -> Array:
        return sample(Points(prices + right * across, seconds + up * along), 0.0)

    drift, volatility = dynamics.second.coefficients(seconds, time)
    below, above = at(0, -1), at(0, 1)
    gains += drift * (above - below) / (2 * along)
    gains += volatility**2 / 2 * (above - 2 * here + below) / along**2
    if dynamics.correlation:
        covariance = (
            dynamics.correlation * volatility * dynamics.price.coefficients(prices, time)[1]
        )
        gains += covariance * (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * across * along)
    return np.asarray(gains)
