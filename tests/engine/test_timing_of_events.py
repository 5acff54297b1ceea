"""Timing with jumps, barriers, dividends and modes, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, poisson

import fdsolver as fd
from fdsolver.engine.forward import timing
from fdsolver.models import PolicyMap
from tests.policy_maps import above_ratio, always, cumulative, sliced

PRICE = fd.GBM(current=100, drift=0.05, volatility=0.2)
DRIFT = 0.03  # of its logarithm


def stopping(price=PRICE, **keys):
    keys = {"payoffs": {"up": lambda s: s - 90}, "discount_rate": 0.05} | keys
    return fd.StoppingProblem(price=price, **keys)


def assert_within_error(found, expected, most=1e-3, name=None):
    given = found.probability if name is None else found.by_name[name]
    assert np.abs(np.subtract(given, expected)).max() <= found.error <= most


def passage(level, year, drift=DRIFT, volatility=0.2):
    """The chance that a Brownian motion from 0 has reached `level`, which is above 0."""
    spread, image = volatility * math.sqrt(year), math.exp(2 * drift * level / volatility**2)
    return norm.sf(level, drift * year, spread) + image * norm.sf(level, -drift * year, spread)


def test_first_passage_with_exponential_jumps():
    price = replace(PRICE, jumps=fd.ExponentialJumps(1.0, 0.4, 0.1, 0.2))
    drift, level = price.drift_between_jumps - 0.02, math.log(1.3)

    def transform(s):  # two exponentials, which equal 1 at the level and on average over it
        diffusion = np.polymul([0.02, drift, -1 - s], np.polymul([-1, 10], [1, 5]))
        roots = np.roots(np.polyadd(diffusion, np.polyadd([4, 20], [-3, 30])))
        rising = roots[roots.real > 0]
        return np.linalg.solve([[1, 1], 10 / (10 - rising)], [1, 1]) @ np.exp(-rising * level)

    found = timing(stopping(price), always(("up", 130, math.inf)), [0.5, 2, 5])
    assert_within_error(found, [cumulative(transform, year) for year in found.years])
    assert cumulative(transform, found.median_wait) == pytest.approx(0.5, abs=2e-3)


def merton_above(level, year, drift, volatility, jumps):
    n = np.arange(60)
    spread = np.sqrt(volatility**2 * year + n * jumps.deviation**2)
    return poisson.pmf(n, jumps.rate * year) @ norm.sf(level, drift * year + n * jumps.mean, spread)


@pytest.mark.parametrize("deviation", [0.0, 0.3])
def test_one_date_with_normal_jumps(deviation):
    price = replace(PRICE, jumps=fd.NormalJumps(0.8, -0.25, deviation))
    found = fd.solve(stopping(price, decision_dates=[2])).timing([2])
    drift = price.drift_between_jumps - 0.02
    assert_within_error(found, [merton_above(math.log(0.9), 2, drift, 0.2, price.jumps)])


@pytest.mark.parametrize("which", [0, 1])
def test_either_of_two_prices_may_jump(which):
    jumps, prices = fd.NormalJumps(0.5, -0.3, 0.2), [fd.GBM(current=1, volatility=0.2)] * 2
    prices[which] = replace(prices[which], jumps=jumps)
    problem = stopping(prices[0], second_price=prices[1], payoffs={"up": lambda s, p: s - p})
    ratio = above_ratio(1.1)
    row = tuple(replace(p, times=(1.0,), expires=True, on_dates=True) for p in ratio.policies[0])
    found = timing(problem, PolicyMap((row,), ratio.seconds), [1])
    drift = prices[0].drift_between_jumps - prices[1].drift_between_jumps
    signed = replace(jumps, mean=jumps.mean * (-1) ** which)
    expected = merton_above(math.log(1.1), 1, drift, 0.2 * math.sqrt(2), signed)
    assert_within_error(found, [expected], 2e-2)


def test_a_path_that_is_knocked_out_never_acts():
    up, down = math.log(1.3), math.log(0.85)

    def transform(s):
        roots = np.roots([0.02, DRIFT, -s])
        return np.linalg.solve(np.exp(np.outer([up, down], roots)), [1, 0]).sum()

    problem = stopping(barriers=[fd.Barrier(below=85)])
    found = timing(problem, always(("up", 130, math.inf)), [0.5, 2, 50])
    assert_within_error(found, [cumulative(transform, year) for year in found.years])
    assert found.probability[-1] < 0.5
    assert found.median_wait is None
    out = timing(replace(problem, price=replace(PRICE, current=80)), always(("up", 0, 200)), [1])
    assert (out.probability, out.median_wait) == ((0.0,), None)


@pytest.mark.parametrize(("rebate", "acts"), [(0, True), (40, False)])
def test_one_stops_on_a_barrier_if_the_payoff_beats_the_rebate(rebate, acts):
    problem = stopping(expiry=1, barriers=[fd.Barrier(above=120, rebate=rebate)])
    assert_within_error(fd.solve(problem).timing([0.9]), [acts * passage(math.log(1.2), 0.9)])


def test_a_call_is_taken_just_before_a_dividend_or_at_expiry():
    solution = fd.solve(stopping(expiry=1, dividends={0.4: 5}))
    (region,) = solution.policy.at(0.4 - 1e-9)
    before = norm(math.log(100) + DRIFT * 0.4, 0.2 * math.sqrt(0.4))

    def late(y):
        later = norm.sf(math.log(90 / (math.exp(y) - 5)), DRIFT * 0.6, 0.2 * math.sqrt(0.6))
        return before.pdf(y) * later

    early = before.sf(math.log(region.lower))
    expected = [0, early, early, early + quad(late, 3, math.log(region.lower))[0]]
    assert_within_error(solution.timing([0.39, 0.4, 0.9, 1]), expected)
    with pytest.raises(fd.InputError, match="due today"):
        fd.solve(stopping(expiry=1, dividends={0: 5})).timing()


def site(**keys):
    """A permit comes at the rate 0.5, and a ban at 0.25. With the permit one may build."""
    modes = [
        fd.Mode(name="applied", transitions={"permitted": 0.5, "banned": 0.25}),
        *(fd.Mode(name=name) for name in ("permitted", "banned")),
    ]
    switches = [fd.Switch(name="up", source="permitted", target=None, cost=-1)]
    return fd.SwitchingProblem(
        price=PRICE, discount_rate=0.1, modes=modes, switches=switches, **keys
    )


def test_the_first_switch_may_be_out_of_a_mode_that_chance_leads_to():
    solution = fd.solve(site())
    found = solution.timing([1, 4])
    assert_within_error(found, [-2 / 3 * math.expm1(-0.75 * year) for year in (1, 4)], name="up")
    assert found.median_wait == pytest.approx(math.log(4) / 0.75, rel=5e-3)
    never = solution.in_mode("banned").timing([1, 4])
    assert (never.probability, never.by_name, never.median_wait) == ((0, 0), {}, None)


def test_modes_may_have_their_policies_at_different_levels_of_a_second_price():
    problem = site(second_price=fd.GBM(current=100, volatility=0.1))
    withdraw = fd.Switch(name="withdraw", source="applied", target=None)
    modes = [replace(problem.modes[0], transitions={"permitted": 0.5}), *problem.modes[1:]]
    problem = replace(problem, modes=modes, switches=[*problem.switches, withdraw])
    first = sliced([50, 100, 200], lambda p: [])
    other = sliced([60, 150], lambda p: [("up", 1.1 * p, math.inf)])
    first, other = (
        replace(m, policies=(tuple(replace(p, times=(1.0,), expires=True) for p in m.policies[0]),))
        for m in (first, other)
    )
    found = timing(problem, first, [1], {"permitted": other})
    above = norm.sf(math.log(1.1), DRIFT + 0.005, math.sqrt(0.05))
    assert_within_error(found, [-math.expm1(-0.5) * above], 2e-2, "up")


def test_entry_is_a_first_passage():
    problem = fd.SwitchingProblem(
        price=PRICE,
        discount_rate=0.1,
        modes=[fd.Mode(name="idle"), fd.Mode(name="active", cash_flow=lambda s: s - 100)],
        switches=[
            fd.Switch(name="enter", source="idle", target="active", cost=200),
            fd.Switch(name="exit", source="active", target="idle"),
        ],
    )
    solution = fd.solve(problem)
    level = math.log(solution.regions[0].lower / 100)
    assert_within_error(solution.timing([2, 10]), [passage(level, 2), passage(level, 10)])
