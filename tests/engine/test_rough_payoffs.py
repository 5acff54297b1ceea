"""Kinks, jumps, narrow features, barriers, dividends and functions of the date."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal, norm

import fdsolver as fd
from tests import quantlib_peer as peer

RATE, DRIFT, SIGMA = 0.05, 0.02, 0.25
PRICE = fd.GBM(current=100, drift=DRIFT, volatility=SIGMA)
IDLE = {"second_price": fd.GBM(current=1, volatility=0.1), "correlation": 0.4}


def option(payoff, **keys):
    keys = {"price": PRICE, "discount_rate": RATE, "payoffs": {"stop": payoff}} | keys
    return fd.StoppingProblem(**keys)


def european(payoff, points=(), years=1.0, current=100.0):
    centre, spread = math.log(current) + (DRIFT - SIGMA**2 / 2) * years, SIGMA * math.sqrt(years)
    cuts = [(math.log(point) - centre) / spread for point in points]

    def weighted(z):
        return payoff(math.exp(centre + spread * z)) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    return math.exp(-RATE * years) * quad(weighted, -9, 9, points=cuts or None, limit=300)[0]


def touch(level, years=1.0, current=100.0):
    """The present value of 1, paid when the price first reaches `level`."""
    gap, drift = abs(math.log(level / current)), DRIFT - SIGMA**2 / 2
    drift, root = drift * np.sign(level - current), math.sqrt(drift**2 + 2 * RATE * SIGMA**2)
    if years == math.inf:
        return math.exp(gap * (drift - root) / SIGMA**2)
    return sum(
        math.exp(gap * (drift - way * root) / SIGMA**2)
        * norm.cdf((way * root * years - gap) / (SIGMA * math.sqrt(years)))
        for way in (1, -1)
    )


def assert_covers(solution, exact):
    assert abs(solution.value() - exact) <= solution.value_error + 1e-9 * abs(exact)


@pytest.mark.parametrize(
    ("payoff", "points"),
    [
        (lambda s: 100.0 * (abs(s - 117.3) < 0.04), [117.26, 117.34]),
        (lambda s: np.floor(s / 25), np.arange(25, 500, 25)),
        (lambda s: np.exp(-(((s - 93) / 0.3) ** 2)), [91, 93, 95]),
        (lambda s: np.sqrt(abs(s - 104)), [104]),
        (lambda s: 1 + np.tanh((s - 111) * 50), [110.8, 111, 111.2]),
        (lambda s: max(s - 90, 0) ** 2 if s < 130 else 5, [90, 130]),
        (lambda s: np.interp(s, np.arange(50, 200), np.arange(150) % 2), np.arange(50, 200)),
    ],
)
def test_a_rough_payoff_on_one_date_is_its_integral(payoff, points):
    assert_covers(fd.solve(option(payoff, decision_dates=[1])), european(payoff, points))


def test_a_hint_shows_a_feature_too_narrow_to_be_found():
    def needle(s):
        return 1.0 * (abs(s - 117.3) < 1e-4)

    solution = fd.solve(option(needle, expiry=1, breaks=[117.3]))
    assert_covers(solution, touch(117.2999))
    assert [(r.lower, r.upper) for r in solution.regions] == [(117.2999, 117.3001)]


@pytest.mark.parametrize("expiry", [None, 1])
@pytest.mark.parametrize("strict", [False, True])
def test_at_a_jump_the_larger_value_counts(strict, expiry):
    solution = fd.solve(option(lambda s: 1.0 * (s > 120 if strict else s >= 120), expiry=expiry))
    assert_covers(solution, touch(120, expiry or math.inf))
    assert (solution.decision(120), solution.value(120)) == ("stop", pytest.approx(1))
    assert {regions[0].lower for regions in solution.policy.regions} == {120}


def test_a_cash_flow_with_a_jump_is_a_strip_of_digitals():
    solution = fd.solve(option(lambda s: -1 + 0 * s, cash_flow=lambda s: 1.0 * (s > 110), expiry=2))
    exact = quad(lambda t: european(lambda s: 1.0 * (s > 110), [110], t), 0, 2, epsrel=1e-9)[0]
    assert_covers(solution, exact)


def test_a_put_at_the_money_with_next_to_no_volatility_is_the_perpetual_one():
    price = fd.GBM(current=100, drift=0.03, volatility=1e-4)
    solution = fd.solve(option(lambda s: 100 - s, price=price, expiry=0.5))
    beta = max(np.roots([0.5e-8, -(0.03 - 0.5e-8), -RATE]))
    exact = 100 / (1 + beta) * math.exp(beta * math.log1p(-1 / (1 + beta)))
    assert_covers(solution, exact)
    assert solution.value() == pytest.approx(exact, rel=1e-2)


def test_a_function_that_is_too_rough_draws_a_warning():
    with pytest.warns(fd.SolverWarning, match="too many kinks or jumps"):
        fd.solve(option(lambda s: np.round(s, 2), decision_dates=[1]), tol=1e-3)


@pytest.mark.parametrize("expiry", [None, 1])
@pytest.mark.parametrize("barrier", [{"above": 130}, {"below": 80}])
def test_a_rebate_is_paid_at_the_first_touch(barrier, expiry):
    barriers, (level,) = [fd.Barrier(rebate=3, **barrier)], barrier.values()
    solution = fd.solve(option(lambda s: 0 * s - 1, expiry=expiry, barriers=barriers))
    assert_covers(solution, 3 * touch(level, expiry or math.inf))
    beyond = level + (level - 100)
    assert solution.value([level, beyond]) == pytest.approx([3, 3])
    assert (solution.delta(beyond), solution.regions) == (0, ())
    passed = replace(solution.problem, price=replace(PRICE, current=beyond))
    assert fd.solve(passed).value() == 3


@pytest.mark.parametrize("expiry", [None, 1])
def test_at_a_barrier_the_larger_of_the_rebate_and_the_payoff_counts(expiry):
    solution = fd.solve(option(lambda s: s - 100, expiry=expiry, barriers=[fd.Barrier(above=115)]))
    assert solution.value(115) == pytest.approx(15)
    assert solution.regions == ()
    if expiry is None:
        assert_covers(solution, 15 * touch(115, math.inf))


def test_intervals_lie_between_the_barriers():
    barriers = [fd.Barrier(below=60), fd.Barrier(above=1000)]
    solution = fd.solve(option(lambda s: 100 - s, expiry=1, barriers=barriers))
    assert solution.regions[0].lower == 60
    assert_covers(solution, peer.american(False, 100, 100, RATE, RATE - DRIFT, SIGMA, 365))


@pytest.mark.parametrize("amount", [4.0, 150.0])
def test_a_dividend_lowers_the_price_to_no_less_than_zero(amount):
    def after(s):
        left = s - amount
        if left <= 0:
            return 100 * math.exp(-RATE * 0.6)
        low = (math.log(100 / left) - (DRIFT - SIGMA**2 / 2) * 0.6) / (SIGMA * math.sqrt(0.6))
        forward = left * math.exp(DRIFT * 0.6) * norm.cdf(low - SIGMA * math.sqrt(0.6))
        return math.exp(-RATE * 0.6) * (100 * norm.cdf(low) - forward)

    problem = option(lambda s: 100 - s, decision_dates=[1], dividends={0.4: amount})
    assert_covers(fd.solve(problem), european(after, [amount], 0.4))


def test_one_may_stop_just_before_a_dividend():
    price = replace(PRICE, drift=RATE)
    solution = fd.solve(option(lambda s: s - 90, price=price, expiry=1, dividends={0.9: 10}))
    assert solution.regions == solution.regions_at(0.91) == ()
    (region,) = solution.regions_at(0.9)
    without = fd.solve(option(lambda s: s - 90, price=price, decision_dates=[0.1]))
    assert region.lower - 90 == pytest.approx(without.value(region.lower - 10), rel=1e-3)
    assert solution.policy.at(0.9 - 1e-9)[0].lower == pytest.approx(region.lower, rel=1e-3)


def test_a_perpetual_right_with_one_dividend_is_worth_the_right_after_it():
    beta = max(np.roots([SIGMA**2 / 2, DRIFT - SIGMA**2 / 2, -RATE]))
    trigger = 400 * beta / (beta - 1)
    solution = fd.solve(option(lambda s: s - 400, dividends={0.5: 10}))
    assert_covers(
        solution, european(lambda s: (trigger - 400) * (max(s - 10, 0) / trigger) ** beta, (), 0.5)
    )


def test_after_the_last_dividend_the_policy_is_the_perpetual_one():
    solution = fd.solve(option(lambda s: s - 80, dividends={1: 15}))
    beta = max(np.roots([SIGMA**2 / 2, DRIFT - SIGMA**2 / 2, -RATE]))
    assert solution.policy.at(5)[0].lower == pytest.approx(80 * beta / (beta - 1), rel=1e-3)
    outcomes = fd.simulate(solution, paths=4000).policy
    assert abs(outcomes.mean - solution.value()) < 4 * outcomes.standard_error


def test_a_payoff_of_nothing_is_no_interval_even_at_expiry():
    policy = fd.solve(option(lambda s: 1.0 * ((s <= 80) | (s >= 125)), expiry=1)).policy
    assert [(r.lower, r.upper) for r in policy.at(1)] == [(0, 80), (125, math.inf)]


def test_a_strike_that_grows_is_a_change_of_drift_and_rate():
    growing = fd.solve(option(lambda s, t: 100 * np.exp(0.02 * t) - s, expiry=1))
    assert_covers(growing, peer.american(False, 100, 100, RATE - 0.02, RATE - DRIFT, SIGMA, 365))


@pytest.mark.parametrize("strict", [False, True])
def test_a_payoff_that_ends_on_a_date_is_an_expiry(strict):
    def payoff(s, t):
        return np.maximum(100 - s, 0) * (t < 0.6 if strict else t <= 0.6)

    exact = peer.american(False, 100, 100, RATE, RATE - DRIFT, SIGMA, 219)
    assert_covers(fd.solve(option(payoff, expiry=1)), exact)


def test_a_cash_flow_of_the_date_is_earned_on_that_date():
    problem = option(lambda s: 0 * s - 1, cash_flow=lambda s, t: s * (1 + (t > 0.3)) * t, expiry=2)
    exact = quad(lambda t: 100 * math.exp(-0.03 * t) * (1 + (t > 0.3)) * t, 0, 2, points=[0.3])[0]
    assert_covers(fd.solve(problem), exact)


def test_a_jump_that_moves_is_never_passed_in_silence():
    with pytest.raises((fd.SolverWarning, fd.ConvergenceError), match="moves with t"):
        fd.solve(option(lambda s, t: 1.0 * (s > 110 + 5 * t), expiry=1), tol=1e-2)


OTHER = fd.GBM(current=95, drift=0.01, volatility=0.15)


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_digitals_on_two_prices(correlation):
    keys = {"second_price": OTHER, "correlation": correlation, "decision_dates": [1]}
    one, two = math.log(100 / 105) + DRIFT - SIGMA**2 / 2, math.log(95 / 90) + 0.01 - 0.15**2 / 2
    both = multivariate_normal.cdf(
        [one / SIGMA, two / 0.15], cov=[[1, correlation], [correlation, 1]]
    )
    quadrant = fd.solve(option(lambda s, p: 1.0 * (s > 105) * (p > 90), **keys))
    assert_covers(quadrant, math.exp(-RATE) * both)
    spread = math.sqrt(SIGMA**2 + 0.15**2 - 2 * correlation * SIGMA * 0.15)
    ahead = norm.cdf((one - two + math.log(105 / 90)) / spread)
    assert_covers(fd.solve(option(lambda s, p: 1.0 * (s > p), **keys)), math.exp(-RATE) * ahead)


@pytest.mark.parametrize(
    ("payoff", "keys"),
    [
        (lambda s: 100.0 * (abs(s - 110) < 0.1), {"expiry": 1}),
        (lambda s: np.minimum(s, 130) - 100, {}),
        (lambda s: np.maximum(100 - s, 0), {"decision_dates": [0, 1], "dividends": {0.5: 5}}),
        (lambda s: s - 100, {"decision_dates": [1], "barriers": [fd.Barrier(above=140, rebate=2)]}),
        (lambda s: 100 - s, {"barriers": [fd.Barrier(below=70, above=150, rebate=5)]}),
    ],
)
def test_a_second_price_that_nothing_depends_on_changes_nothing(payoff, keys):
    one, two = (
        fd.solve(option(payoff, **keys)),
        fd.solve(option(lambda s, p: payoff(s), **keys, **IDLE), tol=5e-3),
    )
    assert abs(one.value() - two.value()) <= one.value_error + two.value_error
    ends = ([end for r in each.regions for end in (r.lower, r.upper)] for each in (one, two))
    assert next(ends) == pytest.approx(next(ends), rel=1e-2)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_the_errors_of_delta_and_gamma_cover_the_true_ones(tol):
    prices = np.array([60, 85, 100, 130.0])
    call = fd.solve(option(lambda s: s - 100, decision_dates=[1]), tol=tol)
    high = (np.log(prices / 100) + DRIFT) / SIGMA + SIGMA / 2
    delta, gamma = math.exp(DRIFT - RATE) * np.array(
        [norm.cdf(high), norm.pdf(high) / prices / SIGMA]
    )
    beta = min(np.roots([SIGMA**2 / 2, DRIFT - SIGMA**2 / 2, -RATE]))
    trigger, put = 100 * beta / (beta - 1), fd.solve(option(lambda s: 100 - s), tol=tol)
    slope = -((prices / trigger) ** (beta - 1))
    for solution, exact in (call, (delta, gamma)), (put, (slope, slope * (beta - 1) / prices)):
        assert np.all(abs(solution.delta(prices) - exact[0]) <= solution.delta_error(prices))
        assert np.all(abs(solution.gamma(prices) - exact[1]) <= solution.gamma_error(prices))
        assert np.all(solution.delta_error(prices) < 100 * tol)


@pytest.mark.parametrize(
    ("payoff", "keys", "message"),
    [
        (
            lambda s: np.where(abs(s - 110) < 0.1, np.nan, s),
            {},
            'payoff "stop" is nan at a price of 1',
        ),
        (lambda s, date: s, {}, "a parameter named t"),
        (lambda s, t: s, {"expiry": None}, "needs an end"),
        (abs, {"barriers": [fd.Barrier(above=90), fd.Barrier(below=95)]}, "leave no price between"),
        (abs, {"barriers": [fd.Barrier(below=0)]}, "must be above 0"),
        (abs, {"dividends": {0.5: -1}}, r"dividends\[0.5\]"),
        (abs, {"breaks": 110}, "breaks must be a list"),
    ],
)
def test_bad_input_is_refused_by_name(payoff, keys, message):
    with pytest.raises(fd.InputError, match=message):
        fd.solve(option(payoff, **{"expiry": 1} | keys))
