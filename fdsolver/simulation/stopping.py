"""What a stopping problem pays on each path, once it is known where the path stops."""

import math
from itertools import product

import numpy as np

from fdsolver.models import StoppingProblem
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.functions import Array
from fdsolver.simulation.paths import Paths

_LOOK_AHEAD = 1 / 8  # of a step: short, yet with a spread so wide that a kink does no harm


def stopping_cash(problem: StoppingProblem, paths: Paths, decisions: Array) -> Array:
    """The running cash flow up to each path's stop, and the payoff there, discounted to today."""
    choices, dates, prices = decisions[:, 0], decisions[:, 1], decisions.T[2:][: len(paths.prices)]
    rate, times, cash = problem.discount_rate, paths.times[:, 0], np.zeros(len(choices))
    for j, payoff in enumerate(problem.functions[: len(problem.payoffs)]):
        if (chose := choices == j).any():
            paid = payoff(*prices[:, chose])
            cash[chose] = np.exp(-rate * dates[chose]) * paid
    if problem.cash_flow is None or len(times) == 1:
        return cash

    # The trapezoid rule, with its end correction from the flow's expected rate of change.
    steps, discounts = np.diff(times)[:, None], np.exp(-rate * paths.times)
    years = _LOOK_AHEAD * np.concatenate([steps, steps[-1:]])
    level = _flow(problem, list(paths.prices))
    change = (_expected_flow(problem, paths, years) - level) / years
    flows, slopes = discounts * level, discounts * (change - rate * level)
    sums = np.zeros(flows.shape)
    pieces = steps * ((flows[:-1] + flows[1:]) / 2 - steps * np.diff(slopes, axis=0) / 12)
    np.cumsum(pieces, axis=0, out=sums[1:])

    # Go on to the next time and take the excess back: unlike the stretch before a stop, the one
    # after it is not conditioned on the stop, so the trapezoid rule has no bias there.
    stopped, each = choices >= 0, np.arange(len(choices))
    dates = np.where(stopped, dates, times[-1])
    final = np.exp(-rate * dates) * problem.flow(*np.where(stopped, prices, paths.last_prices()))
    after = np.searchsorted(times, dates)
    excess = (times[after] - dates) * (final + flows[after, each]) / 2
    return np.asarray(cash + sums[after, each] - excess)


def _flow(problem: StoppingProblem, prices: list[Array]) -> Array:
    """The cash flow at arrays of prices of any shape."""
    return problem.flow(*(each.ravel() for each in prices)).reshape(prices[0].shape)


def _expected_flow(problem: StoppingProblem, paths: Paths, years: Array) -> Array:
    """The mean cash flow `years` after each point, if each factor went one deviation up or down."""
    dynamics, moves = Dynamics.of(problem), []
    for f, process in enumerate(dynamics.processes):
        prices, spread = paths.prices[f], paths.volatilities[f] * np.sqrt(years)
        if process.unit is None:
            centre = prices * np.exp(np.clip(paths.drifts[f] / prices * years, -1, 1))
            spread = centre * np.tanh(spread)
        else:
            centre = prices + paths.drifts[f] * years
        moves.append({1: centre + spread, -1: centre - spread})
    total = np.zeros(paths.prices.shape[1:])
    for signs in product((1, -1), repeat=len(moves)):
        chance = (1 + dynamics.correlation * math.prod(signs)) / 2 ** len(moves)
        total += chance * _flow(problem, [m[sign] for m, sign in zip(moves, signs, strict=True)])
    return total
