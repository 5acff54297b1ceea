import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

import fdsolver as fd
import grids
from tests import quantlib_peer as peer


def vanilla(call, spot, strike, rate, dividend, volatility, days):
    return fd.StoppingProblem(
        price=fd.GBM(current=spot, drift=rate - dividend, volatility=volatility),
        discount_rate=rate,
        payoffs={"call": lambda s: s - strike} if call else {"put": lambda s: strike - s},
        expiry=days / 365,
    )


TERMS = (False, 100, 100, 0.05, 0, 0.2, 365)
PUT = vanilla(*TERMS)


def random_terms(seed):
    random = np.random.default_rng(seed)
    days = round(math.exp(random.uniform(0, math.log(50 * 365))))
    volatility = math.exp(random.uniform(math.log(0.02), 0))
    spread = min(volatility * math.sqrt(days / 365), 0.7)
    spot = 100 * math.exp(
        random.uniform(-0.5, 0.5) if random.random() < 0.4 else random.normal() * spread
    )
    call, rate = bool(random.random() < 0.5), random.uniform(0, 0.12)
    return (
        call,
        spot,
        100,
        rate,
        random.uniform(0, 0.12) * (random.random() < 0.8),
        volatility,
        days,
    )


@pytest.mark.parametrize("seed", range(300))
def test_random_options_are_within_tol_of_quantlib(seed):
    terms = random_terms(seed)
    solution = fd.solve(vanilla(*terms))
    assert solution.value() == pytest.approx(
        peer.american(*terms), rel=1e-5, abs=1e-8 * solution.problem.scale
    )
    assert len(solution.regions) == (not terms[0] or terms[4] > 0)


@pytest.mark.parametrize("method", ["elimination", "psor"])
@pytest.mark.parametrize(
    ("terms", "value", "intervals"),
    [
        (TERMS, 6.0903706, 1),
        ((False, 90, 100, 0.05, 0, 0, 365), 10, 1),
        ((True, 100, 100, 0.1, 0.05, 0, 30 * 365), 25, 1),  # best after 20 ln 2 years
        ((False, 100, 100, 0.05, 0.1, 0, 30 * 365), 25, 1),
        ((True, 100, 80, -0.05, 0, 0.03, 3 * 365), 20, 1),
        ((False, 80, 100, -0.005, -0.05, 0.2, 365), 20.03095, 1),
        ((False, 100, 100, 0, 0, 0.2, 365), 100 * (2 * norm.cdf(0.1) - 1), 0),  # a tie waits
    ],
)
def test_cases_that_break_other_solvers(terms, value, intervals, method):
    solution = fd.solve(vanilla(*terms), method=method)
    assert solution.value() == pytest.approx(value, rel=1e-5)
    assert len(solution.regions) == intervals


def test_a_negative_rate_gives_a_put_two_boundaries():
    (region,) = fd.solve(vanilla(False, 80, 100, -0.005, -0.05, 0.2, 365)).regions
    assert 100 * 0.005 / 0.05 < region.lower < region.upper < 80  # waiting pays below K r / q


def test_values_hold_far_in_and_out_of_the_money_and_past_the_domain():
    solution = fd.solve(PUT)
    prices = [1e-6, *solution.diagnostics.domain, 5, 81, 130, 200, 1e4]
    expected = [peer.american(False, price, *TERMS[2:]) for price in prices]
    np.testing.assert_allclose(solution.value(prices), expected, rtol=3e-5, atol=3e-6)
    assert solution.value(0) == 100


@pytest.mark.parametrize("seed", range(30))
def test_a_put_is_convex_and_its_delta_monotone_beside_the_boundary(seed):
    solution = fd.solve(vanilla(False, *random_terms(seed)[1:]))
    edge = solution.regions[0].upper
    prices = np.union1d(edge * (1 + np.linspace(-0.01, 0.01, 201)), np.geomspace(20, 400, 300))
    assert solution.gamma(prices).min() >= 0
    assert np.diff(solution.delta(prices)).min() > -1e-3
    assert solution.theta(prices).max() < 1e-3


def test_greeks_match_differences_of_quantlib_values():
    solution = fd.solve(PUT)
    low, middle, high = (peer.american(False, 100 + step, *TERMS[2:]) for step in (-0.2, 0, 0.2))
    shorter, longer = (peer.american(*TERMS[:-1], days) for days in (364, 366))
    assert solution.delta() == pytest.approx((high - low) / 0.4, rel=1e-4)
    assert solution.gamma() == pytest.approx((high - 2 * middle + low) / 0.04, rel=1e-3)
    assert solution.theta() == pytest.approx((shorter - longer) * 365 / 2, rel=1e-3)
    edge = solution.regions[0].upper  # there the equation leaves ½ σ² S² Γ = r K
    assert solution.gamma(edge * 1.0001) == pytest.approx(2 * 5 / (0.2 * edge) ** 2, rel=0.01)


def test_a_later_date_is_a_shorter_option():
    solution = fd.solve(PUT)
    expected = [peer.american(False, price, *TERMS[2:-1], 73) for price in (95, 104)]
    np.testing.assert_allclose(solution.surface([95, 104], [0.8, 1]), [expected, [5, 0]], rtol=3e-5)
    edge = fd.solve(vanilla(*TERMS[:-1], 73)).regions[0].upper
    assert solution.policy.at(0.8)[0].upper == pytest.approx(edge, rel=2e-3)
    assert solution.policy.at(1)[0].upper == pytest.approx(100)
    assert (solution.decision(90), solution.decision(90, time=0.99)) == (None, "put")
    with pytest.raises(fd.InputError, match="last chance"):
        solution.value(time=1.5)


def test_one_decision_date_gives_the_european_price():
    solution = fd.solve(replace(PUT, decision_dates=[1]))
    black_scholes = 100 * math.exp(-0.05) * norm.cdf(-0.15) - 100 * norm.cdf(-0.35)
    assert solution.value() == pytest.approx(black_scholes, rel=1e-5)
    assert solution.regions == ()


def test_several_dates_give_quantlibs_bermudan_price():
    days = [73, 146, 219, 292, 365]
    contract = peer.option(False, 100, ql.BermudanExercise([peer.TODAY + day for day in days]))
    contract.setPricingEngine(
        ql.FdBlackScholesVanillaEngine(peer.process(100, 0.05, 0, 0.2), 2000, 4000)
    )
    solution = fd.solve(replace(PUT, decision_dates=np.array(days) / 365))
    assert solution.value() == pytest.approx(contract.NPV(), rel=1e-5)
    assert solution.policy.times == pytest.approx([0.2, 0.4, 0.6, 0.8, 1])
    assert solution.policy.at(0.3) == ()


def test_an_earliest_date_averages_the_perpetual_value():
    power, edge = -2.5, 100 * 2.5 / 3.5
    z, weight = np.linspace(-9, 9, 200_001, retstep=True)
    prices = 100 * np.exp(0.03 * 4 + 0.2 * 2 * z)
    perpetual = np.where(prices < edge, 100 - prices, (100 - edge) * (prices / edge) ** power)
    solution = fd.solve(replace(PUT, expiry=None, earliest=4))
    assert solution.value() == pytest.approx(
        math.exp(-0.2) * weight * perpetual @ norm.pdf(z), rel=1e-5
    )
    assert solution.policy.at(3.9) == ()
    assert solution.policy.at(4)[0].upper == pytest.approx(edge, rel=1e-3)


def test_volatility_that_depends_on_time_adds_up_as_variance():
    price = fd.Diffusion(current=100, drift=lambda s: 0, volatility=lambda s, t: 0.3 * t * s)
    solution = fd.solve(replace(PUT, price=price, discount_rate=0))
    assert solution.value() == pytest.approx(
        100 * (2 * norm.cdf(math.sqrt(0.03) / 2) - 1), rel=1e-5
    )


def test_time_stepping_is_second_order():
    grid = grids.concentrated(20, 400, 8000, 100, 0.1)
    values = [fd.solve(PUT, grid=grid, steps=steps).value() for steps in (40, 80, 160, 320)]
    changes = np.abs(np.diff(values))
    np.testing.assert_allclose(np.log2(changes[:-1] / changes[1:]), 2, atol=0.1)
    assert values[-1] == pytest.approx(6.0903706, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"payoffs": {"log": lambda s: np.log(s - 50)}}, 'payoff "log" is nan'),
        ({"payoffs": {"call": lambda s: s - 1}, "expiry": None}, "no best time"),
        ({"cash_flow": lambda s: s * s, "expiry": None}, "cash_flow grows"),
    ],
)
def test_a_problem_with_no_answer_is_refused(changes, message):
    with pytest.raises(fd.InputError, match=message):
        fd.solve(replace(PUT, **changes))


def test_a_payoff_written_for_one_price_at_a_time_works():
    solution = fd.solve(replace(PUT, payoffs={"put": lambda s: max(100 - s, 0)}))
    assert solution.value() == pytest.approx(6.0903706, rel=1e-5)
