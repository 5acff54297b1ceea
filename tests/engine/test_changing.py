import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import fdsolver as fd
from tests.engine.agreement import assert_agrees, assert_intervals, farm, spans
from tests.shared_files import reference_case

RULES = ("none", "largest-at-expected-price", "largest", "optimal")
PLANTS = [
    fd.Project(name="small", investment=40_000, lifetime=20, price_exposure=100),
    fd.Project(name="large", investment=150_000, lifetime=20, price_exposure=230),
]


def falling(rule, volatility=0.08, drift=0.0, rate=0.06, **changes):
    price = fd.GBM(current=25, drift=drift, volatility=volatility)
    terms = {"projects": PLANTS, "reinvestment": rule} | changes
    return fd.InvestmentProblem(price=price, discount_rate=rate, **terms)


@pytest.mark.parametrize("index", [12, 13])
def test_declining_cost_reference_answers(index):
    case, problem = reference_case(index)
    solution = fd.solve(replace(problem, cost=fd.CostTrend(decline_rate=case["decline_rate"])))
    assert solution.diagnostics.steps > 0
    assert solution.value() == pytest.approx(case["value"], rel=1e-5)
    assert_intervals(solution, case["regions"], rel=1e-3)


@pytest.mark.parametrize(
    ("rule", "decline", "volatility"),
    [("none", 0.03, 0), ("none", -0.01, 0.2), ("largest", 0.05, 0.2), ("optimal", -0.01, 0.15)],
)
def test_a_steady_decline_is_a_faster_drift_and_discount(rule, decline, volatility):
    solution = fd.solve(falling(rule, volatility, cost=fd.CostTrend(decline_rate=decline)))
    assert_agrees_in_time(solution, fd.solve(falling(rule, volatility, decline, 0.06 + decline)))


def assert_agrees_in_time(solution, exact):
    assert solution.value() == pytest.approx(exact.value(), rel=1e-5)
    assert_intervals(solution, spans(exact), rel=1e-3)


def test_a_forecast_and_a_projects_own_trend_match_the_same_steady_rate():
    years = np.array([2020, 2031, 2045, 2400])
    forecast = fd.CostTrend(years=years, costs=np.exp(-0.02 * years), current_year=2026)
    plants = [replace(PLANTS[0], cost=fd.CostTrend(decline_rate=0.02)), PLANTS[1]]
    solution = fd.solve(falling("none", projects=plants, cost=forecast))
    exact = fd.analytic.solve(falling("none", drift=0.02, rate=0.08))
    assert_agrees_in_time(solution, exact)
    later = [
        (name, np.exp(-0.2) * lower, np.exp(-0.2) * upper) for name, lower, upper in spans(exact)
    ]
    assert [r.lower for r in solution.regions_at(10)] == pytest.approx(
        [r[1] for r in later], rel=1e-3
    )
    assert [r.lower for r in solution.policy.at(10)] == pytest.approx(
        [r[1] for r in later], rel=3e-3
    )


def test_once_a_forecast_ends_the_problem_is_perpetual_at_the_last_cost():
    solution = fd.solve(falling("optimal", cost=fd.CostTrend(years=[0, 10], costs=[100, 70])))
    cheaper = [replace(plant, investment=0.7 * plant.investment) for plant in PLANTS]
    exact = fd.solve(falling("optimal", projects=cheaper))
    assert solution.value(30, time=12) == pytest.approx(exact.value(30), rel=1e-4)
    assert solution.policy.at(50)[0].lower == pytest.approx(exact.regions[0].lower, rel=1e-3)


@pytest.mark.parametrize("rule", RULES)
def test_a_long_expiry_is_perpetual_and_a_short_one_is_the_payoff(rule):
    problem = farm(reinvestment=rule, price__current=33)
    perpetual = fd.solve(problem)
    assert_agrees_in_time(fd.solve(replace(problem, expiry=400)), perpetual)
    prices = np.array([10, 25, 33, 45, 70])
    payoff = np.max(list(perpetual.payoffs(prices).values()), axis=0).clip(0)
    for expiry in (0, 1e-5):
        found = fd.solve(replace(problem, expiry=expiry)).value(prices)
        np.testing.assert_allclose(found, payoff, rtol=1e-5, atol=1e-3)


def test_the_policy_holds_intervals_that_open_on_the_way():
    policy = fd.solve(farm(reinvestment="none", expiry=30)).policy
    assert [region.name for region in policy.at(0)] == ["100 kW"]
    assert [region.name for region in policy.at(29.9)] == ["12 kW", "30 kW", "100 kW"]
    at_expiry = [region.lower for region in policy.at(30)]
    assert at_expiry == pytest.approx([19.78, 35.23, 55.09, 55.83], abs=0.01)  # the NPV rule
    assert policy.at(31) == ()


@pytest.mark.parametrize("rule", ["none", "optimal"])
def test_a_gbm_given_as_functions_gives_the_same_answer(rule):
    problem = farm(reinvestment=rule)
    price = fd.Diffusion(current=40, drift=lambda s: 0.01 * s, volatility=lambda s: 0.075 * s)
    assert_agrees(fd.solve(replace(problem, price=price)), fd.solve(problem))


def test_a_drift_that_depends_on_time_enters_the_npv_of_each_date():
    price = fd.Diffusion(
        current=25, drift=lambda s, t: s / (50 + t), volatility=lambda s, t: 0.1 * s
    )
    solution = fd.solve(replace(falling("none", expiry=2), price=price))
    for date in (0, 1):  # the expected price grows by (50 + date + u) / (50 + date)
        level, ramp = -np.expm1(-1.2) / 0.06, (1 - 2.2 * np.exp(-1.2)) / 0.06**2
        expected = 100 * 60 * (level + ramp / (50 + date)) - 40_000
        assert solution.npv(60, time=date)["small"] == pytest.approx(expected, rel=1e-5)


def test_memory_does_not_grow_with_the_steps():
    problem, peaks = farm(reinvestment="none", expiry=10), []
    for steps in (8, 100, 3200):
        tracemalloc.start()
        fd.solve(problem, grid=5000, steps=steps)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_the_papers_rule_is_refused_with_changing_costs():
    with pytest.raises(fd.InputError, match="costs that do not change"):
        falling("largest-at-expected-price", cost=fd.CostTrend(decline_rate=0.02))
