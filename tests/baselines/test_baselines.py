import math
from dataclasses import replace

import pytest
from scipy.stats import norm

import fdsolver as fd
from fdsolver.baselines import binomial_tree, least_squares_monte_carlo

PUT = fd.StoppingProblem(
    price=fd.GBM(current=100, drift=0.05, volatility=0.2),
    discount_rate=0.05,
    payoffs={"put": lambda s: 100 - s},
    expiry=1,
)
EUROPEAN = 100 * math.exp(-0.05) * norm.cdf(-0.15) - 100 * norm.cdf(-0.35)
FARM = fd.load_case("farm-2004-fitted", ["expiry=5", "reinvestment=none"])


def test_the_tree_reaches_the_american_put_at_first_order():
    coarse, fine = (binomial_tree(PUT, steps) - 6.0903706 for steps in (1000, 4000))
    assert abs(fine) < 2.5e-4
    assert math.log(coarse / fine, 4) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("timing", [{"decision_dates": [1]}, {"earliest": 1}])
def test_one_date_gives_black_and_scholes(timing):
    problem = replace(PUT, **timing)
    assert binomial_tree(problem, 4000) == pytest.approx(EUROPEAN, abs=1e-3)
    value, error = least_squares_monte_carlo(problem, 200_000)
    assert abs(value - EUROPEAN) < 3 * error < 0.06


def test_the_tree_collects_a_cash_flow():
    problem = replace(PUT, payoffs={"never": lambda s: 0 * s - 1}, cash_flow=lambda s: s)
    assert binomial_tree(problem, 100) == pytest.approx(100, rel=1e-10)


@pytest.mark.parametrize(
    "problem",
    [
        replace(PUT, decision_dates=[0.25, 0.5, 0.75, 1]),
        replace(FARM, decision_dates=[0, 1, 3, 5], cost=fd.CostTrend(decline_rate=0.03, floor=0.5)),
    ],
)
def test_both_agree_with_finite_differences_on_set_dates(problem):
    expected = fd.solve(problem).value()
    assert binomial_tree(problem, 4000) == pytest.approx(expected, rel=2e-4)
    value, error = least_squares_monte_carlo(problem, 100_000)
    assert abs(value - expected) < 3 * error < 0.015 * expected


@pytest.mark.parametrize("baseline", [binomial_tree, least_squares_monte_carlo])
@pytest.mark.parametrize(
    ("problem", "steps", "message"),
    [
        (replace(PUT, expiry=None), 10, "expiry"),
        (replace(FARM, reinvestment="optimal"), 10, "reinvestment"),
        (replace(FARM, cost=fd.CostTrend(volatility=0.1)), 10, "one factor"),
        (PUT, 0, "steps"),
    ],
)
def test_other_problems_are_refused(baseline, problem, steps, message):
    with pytest.raises(fd.InputError, match=message):
        baseline(problem, steps=steps)


def test_each_refuses_what_it_alone_cannot_do():
    with pytest.raises(fd.InputError, match="negative probability"):
        binomial_tree(replace(PUT, price=replace(PUT.price, volatility=0.001)), 10)
    with pytest.raises(fd.InputError, match="cash_flow"):
        least_squares_monte_carlo(replace(PUT, cash_flow=lambda s: s))
