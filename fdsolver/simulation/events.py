"""What happens to a path at Poisson times: switches of regime, and jumps of either factor."""

from typing import NamedTuple

import numpy as np

from fdsolver.models.dynamics import Dynamics
from fdsolver.models.functions import Array
from fdsolver.simulation.strategy import Indices


class Events(NamedTuple):
    """Each path's n-th event, as `[n, path]`. The last row is past the horizon.

    `successors` are the regimes that follow. `sizes[n, factor, path]` is added to a factor's state.
    """

    dates: Array
    successors: Indices
    sizes: Array


def draw_events(
    dynamics: Dynamics, horizon: float, count: int, random: np.random.Generator
) -> Events:
    """The wait for the next event is exponential, so these are exact."""
    jump_rates, regimes = dynamics.jump_rates, len(dynamics.prices)
    cumulative = np.cumsum(np.hstack([dynamics.switching, jump_rates.T]), axis=1)
    rates, regime = cumulative[:, -1], np.full(count, dynamics.regime)
    if not rates[dynamics.regime]:
        return Events(np.full((1, count), np.inf), regime[None], np.zeros((1, 1, count)))
    date, rows = np.zeros(count), []
    while date.min() < horizon:
        with np.errstate(divide="ignore", over="ignore"):
            date = date + random.standard_exponential(count) / rates[regime]
        drawn = random.random(count) * rates[regime]
        kind = (cumulative[regime] > drawn[:, None]).argmax(axis=1)
        sizes = np.zeros((len(jump_rates), count))
        for f, processes in enumerate(dynamics.factors):
            for i, process in enumerate(processes):
                if jumps := process.active_jumps:
                    own = (kind == regimes + f) & (regime == i)
                    sizes[f, own] = jumps.draw(random, int(own.sum()))
        regime = np.where(kind < regimes, kind, regime)
        rows.append((date, regime, sizes))
    return Events(*map(np.array, zip(*rows, strict=True)))
