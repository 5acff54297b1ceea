"""Price paths: exact where the process has a normal law, and of weak order two otherwise."""

from typing import NamedTuple

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models import LogMeanReversion, MeanReversion
from fdsolver.models.functions import Array
from fdsolver.models.processes import Process

_FARTHEST = 200.0  # in ln S, so that squares of prices stay finite


class Paths(NamedTuple):
    """One row for each path and one column for each time.

    `states` is `ln S`, or `S` if it may be negative. Between times it moves as
    `dy = speed (level - y) dt + volatility dz`, plus a constant drift that a bridge does not see.
    `surprises[:, k]` is the unforeseen change in price over step `k`: its mean is exactly zero.
    """

    states: Array
    prices: Array
    drifts: Array
    volatilities: Array
    surprises: Array
    speed: float
    level: float
    positive: bool


def draw(price: Process, times: Array, count: int, random: np.random.Generator) -> Paths:
    """`count` independent paths from the current price."""
    positive = price.unit is None
    states = np.empty((len(times), count))
    prices, drifts, volatilities = (np.empty_like(states) for _ in range(3))
    surprises = np.zeros_like(states)
    states[0] = np.log(price.current) if positive else price.current
    prices[0] = price.current
    for k, now in enumerate(times):
        drifts[k], spread = price.coefficients(prices[k], now)
        volatilities[k] = spread / prices[k] if positive else spread
        if k == len(times) - 1:
            break
        step, normal = times[k + 1] - now, random.standard_normal(count)
        deviation: float | Array
        if law := price.law(step):
            centre, deviation = law.decay * states[k] + law.shift, law.deviation
            states[k + 1] = centre + deviation * normal
        else:
            pull = drifts[k] / prices[k] - volatilities[k] ** 2 / 2 if positive else drifts[k]
            centre, deviation = states[k] + pull * step, volatilities[k] * np.sqrt(step)
            states[k + 1] = _platen(price, now, step, states[k], centre, deviation, normal)
        if positive:
            np.clip(states[k + 1], -_FARTHEST, _FARTHEST, out=states[k + 1])
            prices[k + 1] = np.exp(states[k + 1])
            bounded = np.minimum(deviation, 3.0)
            change = np.exp(bounded * normal) - np.exp(bounded**2 / 2)
            surprises[k] = np.exp(np.minimum(centre, _FARTHEST)) * change
        else:
            prices[k + 1], surprises[k] = states[k + 1], deviation * normal
    if not np.abs(prices).max() < 1e100:
        raise InputError("The simulated price explodes. Check price.drift and price.volatility.")

    speed = level = 0.0
    if isinstance(price, MeanReversion | LogMeanReversion):
        speed, level = price.speed, float(np.log(price.mean)) if positive else price.mean
    return Paths(states.T, prices.T, drifts.T, volatilities.T, surprises.T, speed, level, positive)


def _platen(
    price: Process,
    now: float,
    step: float,
    start: Array,
    centre: Array,
    deviation: float | Array,
    normal: Array,
) -> Array:
    """Platen's explicit step of weak order two. `centre + deviation × normal` is Euler's."""
    states = np.stack([centre + deviation * normal, centre + deviation, centre - deviation])
    if price.unit is None:
        prices = np.exp(np.clip(states, -_FARTHEST, _FARTHEST))
        drift, spread = (term / prices for term in price.coefficients(prices, now + step))
        drift = drift - spread**2 / 2
    else:
        drift, spread = price.coefficients(states, now + step)
    up, down = spread[1:] * np.sqrt(step)
    noise = (up + down + 2 * deviation) * normal + (up - down) * (normal**2 - 1)
    return np.asarray((start + centre + drift[0] * step) / 2 + noise / 4)
