"""The times at which the price is drawn, and how far they reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models import GBM, InvestmentProblem, LogMeanReversion, MeanReversion
from fdsolver.models.functions import Array
from fdsolver.simulation.strategy import INSTANT, Problem, Strategy

MOST_STEPS = 50_000
_FADED = math.log(1e8)  # the horizon is where cash flows have shrunk by this exponent


@dataclass(frozen=True)
class Schedule:
    """`times` end at the horizon, which cuts cash flows off if `truncated`.

    A change in today's price moves the expected price `u` years on by about `e^{response u}`, and
    the discounted price fades at the rate `fading`.
    """

    times: Array
    truncated: bool
    response: float
    fading: float


def plan(problem: Problem, strategies: Sequence[Strategy]) -> Schedule:
    """Steps that are short beside the problem's rates, and lengthen as discounting hides errors."""
    price, rate = problem.price, problem.discount_rate
    response, growth, volatility = _rates(problem)
    if not _grows_with_price(problem):
        growth = 0.0
    fading = max(rate - growth, rate / 100, 1e-6)
    last, reach = problem.last_chance, _reach(problem, strategies)
    horizon = math.inf if last is None else last + reach
    truncated = horizon == math.inf
    if truncated:
        if rate <= 0:
            raise InputError(f"discount_rate ({rate:g}) must be above 0 to rebuild forever.")
        tail = min(_FADED / fading, 100 / max(growth, 1e-9))  # or the price would overflow
        horizon = (problem.earliest if last is None else last) + tail

    exact = price.law(1.0) is not None
    pace = max(abs(rate), growth, response, 1e-3)
    reverting = max(abs(response), 1e-9)
    shortest = min(0.02 / pace, 0.1 / reverting, 0.05 / max(volatility, 1e-9), horizon / 50)
    longest = min(0.5 / pace, 1 / reverting, 1 / max(volatility**2, 1e-9))
    if not exact:
        shortest, longest = shortest / 2, longest / 3

    events = {horizon, problem.earliest, last or 0.0, *(problem.decision_dates or ())}
    events.update(*(strategy.events for strategy in strategies))
    if isinstance(problem, InvestmentProblem):
        for trend in map(problem.cost_of, problem.projects):
            events.update(trend.knots)
            shortest = min(shortest, 0.1 / max(abs(trend.decline_rate), 1e-9))

    times = [0.0]
    for event in sorted(event for event in events if 0 < event <= horizon):
        while (now := times[-1]) < event:
            step = min(shortest * math.exp(min(fading * now / 3, 50)), longest)
            if last and now < last:  # boundaries move fastest just before the right ends
                step = min(step, last / 100, max((last - now) / 4, last / 2000, INSTANT))
            times.append(event if event - now < 1.2 * step else now + step)
            if len(times) > MOST_STEPS:
                raise InputError(
                    f"Simulating {horizon:.4g} years of this price would take over {MOST_STEPS:,} "
                    'steps. Set an expiry and reinvestment = "none", or lower price.speed.'
                )
    return Schedule(np.array(times), truncated, response, fading)


def _grows_with_price(problem: Problem) -> bool:
    """False for such as a put, whose cash stays bounded however high the price goes."""
    if isinstance(problem, InvestmentProblem):
        return True
    prices = (problem.price.unit or problem.price.current) * np.array([1e3, 1e4])
    cash = np.maximum(problem.payoff_table(prices).max(axis=0), 0) + np.abs(problem.flow(prices))
    return bool(cash[1] > 1.01 * cash[0])


def _reach(problem: Problem, strategies: Sequence[Strategy]) -> float:
    """For how long after the first decision cash may flow."""
    if not isinstance(problem, InvestmentProblem):
        return 0.0
    if any(strategy.later for strategy in strategies):
        return math.inf
    return max(project.terms(problem.discount_rate).end for project in problem.projects)


def _rates(problem: Problem) -> tuple[float, float, float]:
    """The drift's slope, the long-run growth (at least 0) and the relative volatility."""
    price = problem.price
    if isinstance(price, GBM):
        return price.drift, max(price.drift, 0.0), price.volatility
    size = price.unit or price.current
    if isinstance(price, MeanReversion | LogMeanReversion):
        return -price.speed, 0.0, price.volatility / (price.unit or 1.0)
    centre = max(price.current, price.attractor or price.current)
    prices = centre + size * np.array([0.0, 0.1, 100.0])
    drift, volatility = price.coefficients(prices)
    slope = float((drift[1] - drift[0]) / (prices[1] - prices[0]))
    return (
        slope,
        max(float(drift[2] / prices[2]), 0.0),
        float(volatility[0]) / (price.unit or centre),
    )
