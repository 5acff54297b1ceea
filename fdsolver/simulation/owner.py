"""One strategy's cash flows on a batch of paths."""

import math
from typing import NamedTuple

import numpy as np

from fdsolver.models import GBM, InvestmentProblem, StoppingProblem
from fdsolver.models.functions import Array, evaluate
from fdsolver.simulation.paths import Paths
from fdsolver.simulation.schedule import Schedule
from fdsolver.simulation.strategy import Problem, Strategy, tabulate
from fdsolver.simulation.walk import walk

_COST_POINTS = 17  # in each step


class Batch(NamedTuple):
    """For each path: its outcome, first choice (-1 for none), hedging gains, and cash cut off."""

    outcomes: Array
    choices: Array
    gains: Array
    cut_off: Array


class Owner:
    """Follows `strategy` on any paths drawn at the schedule's times."""

    def __init__(self, problem: Problem, strategy: Strategy, schedule: Schedule) -> None:
        self.problem, self.strategy, self.schedule = problem, strategy, schedule
        times = schedule.times
        self.table = tabulate(problem, strategy, times)
        self.terms = np.zeros((len(problem.names), 5))
        self.terms[:, 4] = math.inf
        self.costs = np.zeros((len(problem.names), len(times) - 1, _COST_POINTS))
        if isinstance(problem, InvestmentProblem):
            dates = np.linspace(times[:-1], times[1:], _COST_POINTS, axis=1)
            for j, project in enumerate(problem.projects):
                terms, cycle = project.terms(problem.discount_rate), project.cycle or math.inf
                self.terms[j] = terms.fixed, terms.exposure, terms.start, terms.end, cycle
                self.costs[j] = terms.outlay * problem.cost_of(project).factor(dates)

    def follow(self, paths: Paths, knots: Array, seed: np.random.SeedSequence) -> Batch:
        problem, schedule = self.problem, self.schedule
        ageing = 1 / problem.last_chance if problem.last_chance else schedule.fading
        cash, decisions, gains = walk(
            schedule.times,
            (*paths[:5], paths.speed, paths.level, paths.positive),
            self.table,
            self.strategy.later is not None,
            bool(self.strategy.chain),
            self.terms,
            self.costs,
            (problem.discount_rate, schedule.response, ageing),
            knots,
            np.random.default_rng(seed),
        )
        if isinstance(problem, StoppingProblem):
            cash = _stopping_cash(problem, schedule.times, paths, decisions)
        return Batch(cash, decisions[:, 0], gains, self._cut_off(paths, decisions[:, 0]))

    def _cut_off(self, paths: Paths, choices: Array) -> Array:
        """What lies beyond the horizon, were the largest cash flow to run on forever."""
        problem, schedule, prices = self.problem, self.schedule, paths.prices[:, -1]
        if not schedule.truncated:
            return np.zeros(len(prices))
        rate, horizon, fading = problem.discount_rate, schedule.times[-1], schedule.fading
        if isinstance(problem, StoppingProblem):
            best = np.maximum(problem.payoff_table(prices).max(axis=0), 0)
            left = (choices < 0) * (best + np.abs(problem.flow(prices)) / fading)
            return np.asarray(math.exp(-rate * horizon) * left)
        if isinstance(price := problem.price, GBM):  # a sample would miss the paths that count
            prices = np.full(len(prices), price.current * math.exp(price.drift * horizon))
            fading = rate - price.drift
        fixed, exposure, cycle = np.abs(self.terms[:, [0, 1, 4]]).T
        chain = (fixed / -np.expm1(-rate * cycle)).max()
        return np.asarray(
            math.exp(-rate * horizon) * (chain + exposure.max() * abs(prices) / fading)
        )


def _stopping_cash(problem: StoppingProblem, times: Array, paths: Paths, decisions: Array) -> Array:
    """The running cash flow up to each path's stop, and the payoff there."""
    choices, dates, prices = decisions.T
    rate, cash = problem.discount_rate, np.zeros(len(choices))
    for j, (name, payoff) in enumerate(problem.payoffs.items()):
        if (chose := choices == j).any():
            paid = evaluate(f'payoff "{name}"', payoff, prices[chose])
            cash[chose] = np.exp(-rate * dates[chose]) * paid
    if problem.cash_flow is None or len(times) == 1:
        return cash

    def flow(at: Array) -> Array:
        return problem.flow(at.ravel()).reshape(at.shape)

    # The trapezoid rule, with its end correction from the flow's expected rate of change. That is
    # measured across a share of a step's own spread, so that a kink does no harm.
    steps, discounts = np.diff(times), np.exp(-rate * times)
    years = np.append(steps, steps[-1]) / 8
    spread, level = paths.volatilities * np.sqrt(years), flow(paths.prices)
    if paths.positive:
        centre = paths.prices * np.exp(np.clip(paths.drifts / paths.prices * years, -1, 1))
        spread = centre * np.tanh(spread)
    else:
        centre = paths.prices + paths.drifts * years
    change = ((flow(centre + spread) + flow(centre - spread)) / 2 - level) / years
    flows, slopes = discounts * level, discounts * (change - rate * level)
    sums = np.zeros(flows.shape)
    pieces = steps * ((flows[:, :-1] + flows[:, 1:]) / 2 - steps * np.diff(slopes) / 12)
    np.cumsum(pieces, axis=1, out=sums[:, 1:])

    # Go on to the next time and take the excess back: unlike the stretch before a stop, the one
    # after it is not conditioned on the stop, so the trapezoid rule has no bias there.
    stopped, rows = choices >= 0, np.arange(len(choices))
    dates, prices = (
        np.where(stopped, dates, times[-1]),
        np.where(stopped, prices, paths.prices[:, -1]),
    )
    after = np.searchsorted(times, dates)
    excess = (
        (times[after] - dates) * (np.exp(-rate * dates) * flow(prices) + flows[rows, after]) / 2
    )
    return np.asarray(cash + sums[rows, after] - excess)
