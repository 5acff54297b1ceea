"""Two factors, against closed forms, QuantLib, and the engine for one factor."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import fdsolver as fd
from fdsolver import analytic
from fdsolver.engine.meshes import plane as plane_layout
from tests import quantlib_peer as peer


def gbm(current, drift, volatility):
    return fd.GBM(current=current, drift=drift, volatility=volatility)


PLANT = fd.Project(name="plant", investment=1000, lifetime=25, price_exposure=1.5)
SMALL = fd.Project(name="small", investment=400, lifetime=20, price_exposure=0.5, fixed_cash_flow=9)
BASE = fd.InvestmentProblem(price=gbm(40, 0.01, 0.2), discount_rate=0.05, projects=[PLANT])
REVERTING = [
    fd.MeanReversion(current=40, mean=50, speed=0.1, volatility=6),
    fd.LogMeanReversion(current=40, mean=50, speed=0.1, volatility=0.15),
    fd.GeometricMeanReversion(current=40, mean=50, speed=0.002, volatility=0.15),
]
LARGER = fd.StoppingProblem(
    price=gbm(100, -0.05, 0.2),
    second_price=gbm(100, -0.05, 0.2),
    discount_rate=0.05,
    payoffs={"first": lambda s, p: s - 100, "second": lambda s, p: p - 100},
    decision_dates=[k / 3 for k in range(1, 10)],
)


def reduction(correlation, volatility=0.1, **terms):
    """A problem with an uncertain cost, and the same in the ratio of price to cost."""
    cost = fd.CostTrend(decline_rate=0.02, volatility=volatility, correlation=correlation)
    joint = math.sqrt(0.2**2 + volatility**2 - 2 * correlation * 0.2 * volatility)
    ratio = replace(BASE, price=gbm(40, 0.03, joint), discount_rate=0.07, **terms)
    return replace(BASE, cost=cost, **terms), ratio


def exchange(correlation, **terms):
    return fd.StoppingProblem(
        price=gbm(100, -0.03, 0.3),
        second_price=gbm(95, 0.02, 0.2),
        correlation=correlation,
        discount_rate=0.05,
        payoffs={"swap": lambda s, p: s - p},
        **terms,
    )


def assert_agrees(found, expected):
    """Within the default tolerances, and within the errors that are claimed."""
    assert found.value() == pytest.approx(expected.value(), rel=1e-3)
    assert abs(found.value() - expected.value()) <= found.value_error + 1e-5 * expected.value()
    assert [r.name for r in found.regions] == [r.name for r in expected.regions]
    for ours, theirs in zip(found.regions, expected.regions, strict=True):
        assert (ours.lower, ours.upper) == pytest.approx((theirs.lower, theirs.upper), rel=1e-2)
        assert ours.lower == pytest.approx(theirs.lower, abs=ours.lower_error + theirs.lower_error)
        assert ours.upper == pytest.approx(theirs.upper, abs=ours.upper_error + theirs.upper_error)


@pytest.mark.parametrize("correlation", [-0.5, 0, 0.5])
def test_an_uncertain_cost_matches_the_closed_form_in_the_ratio(correlation):
    problem, ratio = reduction(correlation, reinvestment="none")
    assert_agrees(fd.solve(problem), analytic.solve(ratio))


@pytest.mark.parametrize(
    ("correlation", "volatility"), [(-0.5, 0.1), (0, 0.1), (0.5, 0.1), (0.5, 0.02), (1, 0.1)]
)
def test_the_reduction_holds_with_reinvestment(correlation, volatility):
    problem, ratio = reduction(correlation, volatility)
    assert_agrees(fd.solve(problem), fd.solve(ratio))


@pytest.mark.parametrize("terms", [{"expiry": 3}, {"decision_dates": [0, 2, 7]}, {"earliest": 3}])
def test_the_reduction_holds_when_time_matters(terms):
    problem, ratio = reduction(0.3, **terms)
    assert_agrees(fd.solve(problem, method="psor"), fd.solve(ratio))


def test_other_levels_of_the_cost_scale_the_answer():
    problem, ratio = reduction(0.4, reinvestment="none")
    solution, exact = fd.solve(problem), analytic.solve(ratio)
    prices, costs = np.array([20, 60, 150]), np.array([[0.6], [1.0], [5.0]])
    expected = costs * exact.value(prices / costs)
    assert solution.value(prices, second=costs) == pytest.approx(expected, rel=1e-2)
    trigger = exact.regions[0].lower
    assert solution.regions_at(0, second=0.5)[0].lower == pytest.approx(trigger / 2, rel=1e-2)
    assert solution.decision(0.6 * trigger, second=0.5) == "plant"
    assert solution.decision(0.6 * trigger) is None
    annuity = -math.expm1(-0.04 * 25) / 0.04
    assert solution.npv(50, second=0.5) == {"plant": pytest.approx(75 * annuity - 500)}

    prices, costs = np.linspace(30, 200, 60), np.linspace(0.5, 1.5, 40)
    plane, ratios = solution.plane(prices, costs), prices / costs[:, None]
    assert plane.values == pytest.approx(costs[:, None] * exact.value(ratios), rel=2e-3)
    clear = np.abs(ratios / trigger - 1) > 0.02
    assert np.array_equal(plane.choice[clear], np.where(ratios > trigger, 0, -1)[clear])


def test_an_american_exchange_option_matches_quantlib():
    joint = math.sqrt(0.3**2 + 0.2**2 - 2 * 0.5 * 0.3 * 0.2)
    expected = peer.american(True, 100, 95, 0.03, 0.08, joint, 365)
    solution = fd.solve(exchange(0.5, expiry=1), tol=1e-4, method="psor")
    assert abs(solution.value() - expected) <= solution.value_error <= 1e-4 * expected


@pytest.mark.parametrize("correlation", [-0.9, 0, 0.9])
def test_a_european_exchange_option_matches_margrabe(correlation):
    spread = math.sqrt(2 * (0.3**2 + 0.2**2 - 2 * correlation * 0.3 * 0.2))
    first, second = 100 * math.exp(-0.16), 95 * math.exp(-0.06)
    d = math.log(first / second) / spread + spread / 2
    solution = fd.solve(exchange(correlation, decision_dates=[2]), tol=1e-4)
    expected = first * norm.cdf(d) - second * norm.cdf(d - spread)
    assert abs(solution.value() - expected) <= solution.value_error <= 1e-4 * expected
    assert solution.delta() == pytest.approx(first / 100 * norm.cdf(d), rel=1e-3)
    assert solution.gamma() == pytest.approx(first / 100**2 * norm.pdf(d) / spread, rel=1e-2)


def test_the_bermudan_call_on_the_larger_asset_matches_the_published_bounds_and_quantlib():
    from benchmarks.two_factors import quantlib_bermudan

    value = fd.solve(LARGER, tol=1e-4).value()
    assert 13.892 <= value <= 13.934
    coarse, fine = quantlib_bermudan(100, 45), quantlib_bermudan(200, 90)
    assert value == pytest.approx(fine + (fine - coarse) / 3, rel=2e-4)


@pytest.mark.parametrize("price", [gbm(40, 0.01, 0.04), *REVERTING])
def test_a_second_price_that_pays_nothing_changes_nothing(price):
    one = replace(BASE, price=price, projects=[SMALL, PLANT])
    two = replace(one, second_price=REVERTING[1], correlation=-0.4)
    assert_agrees(fd.solve(two), fd.solve(one))


def test_a_fuel_price_that_stands_still_is_a_fixed_cost():
    tax = fd.IncomeTax(rate=0.25)
    burning = replace(PLANT, second_exposure=-2, tax=tax)
    two = replace(BASE, projects=[burning], second_price=gbm(6, 0, 0))
    one = replace(BASE, projects=[replace(PLANT, fixed_cash_flow=-12, tax=tax)])
    assert_agrees(fd.solve(two), fd.solve(one))


@pytest.mark.parametrize("price", REVERTING)
def test_the_two_prices_can_change_places(price):
    earning = replace(PLANT, price_exposure=0, second_exposure=1.5)
    two = replace(BASE, projects=[earning], second_price=price, decision_dates=[1, 4, 10])
    one = replace(BASE, price=price, decision_dates=[1, 4, 10])
    assert fd.solve(two).value() == pytest.approx(fd.solve(one).value(), rel=1e-3)


def test_the_spread_of_two_reverting_prices_is_one_reverting_price():
    first = fd.MeanReversion(current=50, mean=55, speed=0.4, volatility=9)
    second = fd.MeanReversion(current=45, mean=48, speed=0.4, volatility=6)
    joint = math.sqrt(81 + 36 - 2 * 0.6 * 54)
    one = fd.StoppingProblem(
        price=fd.MeanReversion(current=5, mean=7, speed=0.4, volatility=joint),
        discount_rate=0.1,
        payoffs={"close": lambda s: 0 * s - 2},
        cash_flow=lambda s: s - 6,
    )
    two = fd.StoppingProblem(
        price=first,
        second_price=second,
        correlation=0.6,
        discount_rate=0.1,
        payoffs={"close": lambda s, p: 0 * s - 2},
        cash_flow=lambda s, p: s - p - 6,
    )
    found, expected = fd.solve(two), fd.solve(one)
    assert found.value() == pytest.approx(expected.value(), rel=1e-3)
    assert found.regions[0].upper == pytest.approx(45 + expected.regions[0].upper, rel=1e-2)


def test_a_nearly_certain_cost_with_a_floor_follows_its_trend():
    trend = fd.CostTrend(decline_rate=0.03, floor=0.5)
    one = replace(BASE, projects=[replace(PLANT, fixed_cash_flow=10)], cost=trend)
    two = replace(one, cost=replace(trend, volatility=1e-5, correlation=0.5))
    assert_agrees(fd.solve(two), fd.solve(one))


def test_a_known_cost_trend_beside_a_second_price():
    one = replace(BASE, cost=fd.CostTrend(decline_rate=0.04), expiry=10, reinvestment="none")
    assert_agrees(fd.solve(replace(one, second_price=gbm(1, 0, 0.2)), method="psor"), fd.solve(one))


def test_a_missed_tolerance_carries_the_best_solution(monkeypatch):
    monkeypatch.setattr(plane_layout, "MOST_NODES", 20_000)
    with pytest.raises(fd.ConvergenceError, match="tol = 1e-08") as caught:
        fd.solve(LARGER, tol=1e-8)
    assert 13.892 <= caught.value.solution.value() <= 13.934


def test_a_value_with_no_limit_is_not_reported(monkeypatch):
    monkeypatch.setattr(plane_layout, "MOST_NODES", 20_000)
    with pytest.raises(fd.ConvergenceError):
        fd.solve(replace(LARGER, price=gbm(100, 0.06, 0.2), decision_dates=None))


UNCERTAIN = fd.CostTrend(volatility=0.1)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: replace(BASE, cost=UNCERTAIN, second_price=BASE.price), "three factors"),
        (lambda: replace(BASE, correlation=0.5), "second_price"),
        (lambda: replace(BASE, projects=[replace(PLANT, second_exposure=1)]), "second_exposure"),
        (lambda: replace(BASE, second_price=gbm(1, 0.05, 0.1)), "second_price.drift"),
        (lambda: replace(PLANT, cost=UNCERTAIN), "cost.volatility"),
        (lambda: replace(UNCERTAIN, speed=1, decline_rate=0.1), "cost.speed"),
        (lambda: replace(LARGER, payoffs={"call": lambda s: s}), "both prices"),
        (lambda: fd.solve(LARGER, method="elimination"), "policy-iteration"),
        (lambda: fd.solve(LARGER).value(second=-1), "second"),
        (lambda: fd.solve(LARGER).value(time=4), "last chance"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(attempt, words):
    with pytest.raises(fd.InputError, match=words):
        attempt()
