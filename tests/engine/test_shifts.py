"""A process that jumps in time, or changes more briefly than a step."""

import math

import pytest
from scipy.integrate import quad
from scipy.stats import norm

import fdsolver as fd
from fdsolver.engine.formulation.changes import scan


def timed(drift=lambda t: 0.05, volatility=lambda t: 0.2):
    return fd.Diffusion(
        current=100, drift=lambda s, t: drift(t) * s, volatility=lambda s, t: volatility(t) * s
    )


@pytest.mark.parametrize(
    ("drift", "growth"),
    [
        (lambda t: 0.03 * (12 <= t < 12.5), lambda t: 0.03 * min(max(t - 12, 0), 0.5)),
        (lambda t: 0.03 * (t < 7.3), lambda t: 0.03 * min(t, 7.3)),
        (lambda t: 0.03 * math.exp(-t / 10), lambda t: -0.3 * math.expm1(-t / 10)),
    ],
    ids=["window", "step", "smooth"],
)
def test_building_today_earns_the_expected_price_within_the_stated_error(drift, growth):
    plant = fd.Project(name="plant", investment=1000, price_exposure=1, lifetime=20)
    problem = fd.InvestmentProblem(
        price=timed(drift),
        discount_rate=0.05,
        projects=[plant],
        reinvestment="none",
        decision_dates=[0],
    )
    annuity = quad(lambda t: math.exp(growth(t) - 0.05 * t), 0, 20, points=[7.3, 12, 12.5])[0]
    solution = fd.solve(problem)
    assert abs(solution.value() - (100 * annuity - 1000)) <= solution.value_error < 5e-3


@pytest.mark.parametrize(
    "volatility",
    [lambda t: 0.2 + 0.3 * (t > 2.1), lambda t: 0.2 + 1.5 * math.exp(-(((t - 1.37) / 0.005) ** 2))],
    ids=["step", "spike"],
)
def test_a_call_has_the_black_scholes_value_of_the_total_variance(volatility):
    problem = fd.StoppingProblem(
        price=timed(volatility=volatility),
        discount_rate=0.05,
        payoffs={"call": lambda s: s - 100},
        expiry=5,
    )
    spread = quad(lambda t: volatility(t) ** 2, 0, 5, points=[1.35, 1.37, 1.39, 2.1])[0] ** 0.5
    above = 0.25 / spread + spread / 2
    expected = 100 * (norm.cdf(above) - math.exp(-0.25) * norm.cdf(above - spread))
    solution = fd.solve(problem, tol=1e-4)
    assert abs(solution.value() - expected) <= solution.value_error


def test_jumps_are_dated_exactly_and_gradual_change_gets_no_dates():
    jumps, cuts, steady = scan([timed(lambda t: 0.03 * (2 < t < math.pi))], 0, 10)
    assert (*jumps, *cuts, steady) == pytest.approx((2, math.pi, math.pi), abs=1e-11)
    assert scan([timed(lambda t: 0.01 * t)], 0, 10)[:2] == ([], [])
