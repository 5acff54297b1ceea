"""The engine against formulas, beyond plain projects on a GBM."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import pbdv

import fdsolver as fd
from fdsolver import analytic

RATE = 0.05
PRICE = fd.GBM(current=40, drift=0.01, volatility=0.1)
SMALL = fd.Project(name="s", investment=800, lifetime=20, fixed_cash_flow=25, price_exposure=1)
LARGE = fd.Project(name="l", investment=2600, lifetime=25, fixed_cash_flow=5, price_exposure=3)
EXTENSIONS = {
    "construction_time": {"construction_time": 3},
    "investment_subsidy": {"investment_subsidy": 0.3},
    "production_subsidy": {"production_subsidy": fd.ProductionSubsidy(per_year=9, years=8)},
    "tax": {"tax": fd.IncomeTax(rate=0.28, depreciation_years=22)},
    "om_inflation": {"om_cost": 10, "om_inflation": 0.02},
}
EXTENSIONS["all"] = {key: value for each in EXTENSIONS.values() for key, value in each.items()}
LEVEL = fd.MeanReversion(current=35, mean=40, speed=0.2, volatility=8)
LOG = fd.LogMeanReversion(current=35, mean=40, speed=0.2, volatility=0.25)


def ends(answer):
    return [end for region in answer.regions for end in (region.lower, region.upper)]


def assert_agrees(problem, exact, tol=1e-6, boundary_tol=1e-6):
    solution = fd.solve(problem)
    assert [each.name for each in solution.regions] == [each.name for each in exact.regions]
    assert ends(solution) == pytest.approx(ends(exact), rel=boundary_tol)
    assert solution.value() == pytest.approx(exact.value(), rel=tol)


def investment(*projects, price=PRICE, reinvestment="none", **terms):
    return fd.InvestmentProblem(
        price=price, discount_rate=RATE, projects=projects, reinvestment=reinvestment, **terms
    )


@pytest.mark.parametrize("rule", ["none", "largest-at-expected-price"])
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_each_extension_matches_the_closed_form(rule, extension):
    projects = (replace(each, **EXTENSIONS[extension]) for each in (SMALL, LARGE))
    problem = investment(*projects, reinvestment=rule)
    assert_agrees(problem, analytic.solve(problem))


@pytest.mark.parametrize("decline_rate", [0.03, -0.01])
def test_a_changing_cost_matches_its_reduction_to_a_constant_one(decline_rate):
    plant = replace(LARGE, fixed_cash_flow=0, construction_time=2, **EXTENSIONS["tax"])
    problem = investment(plant, cost=fd.CostTrend(decline_rate=decline_rate))
    assert_agrees(problem, analytic.solve(problem), 1e-5, 1e-3)


@pytest.mark.parametrize(
    ("speed", "volatility"), [(0.05, 0.2), (0.5, 0.2), (0.1, 0.6), (0.5, 0.03)]
)
@pytest.mark.parametrize("mean", [0.5, 1.5])
def test_geometric_mean_reversion_matches_the_hypergeometric_solution(speed, volatility, mean):
    price = fd.GeometricMeanReversion(current=1, mean=mean, speed=speed, volatility=volatility)
    exact = analytic.geometric_mean_reversion(price=price, discount_rate=0.04, investment=1)
    payoffs = {"invest": lambda s: s - 1}
    assert_agrees(fd.StoppingProblem(price=price, discount_rate=0.04, payoffs=payoffs), exact)


@pytest.mark.parametrize(
    ("fixed", "exposure", "cost"), [(-45, 1, 100), (-45, 1, -50), (45, -1, 100), (-45, 1, 1000)]
)
def test_exit_at_a_cost_matches_its_closed_form(fixed, exposure, cost):
    common = {"price": PRICE, "discount_rate": RATE}
    exact = analytic.exit_at_cost(
        **common, fixed_cash_flow=fixed, price_exposure=exposure, exit_cost=cost
    )
    problem = fd.StoppingProblem(
        **common, payoffs={"exit": lambda s: -cost}, cash_flow=lambda s: fixed + exposure * s
    )
    assert_agrees(problem, exact)


@pytest.mark.parametrize("volatility", [0.05, 0.2, 1])
def test_the_perpetual_put_matches_mertons_formula(volatility):
    price = fd.GBM(current=100, drift=RATE, volatility=volatility)
    put = fd.StoppingProblem(price=price, discount_rate=RATE, payoffs={"put": lambda s: 100 - s})
    power = 2 * RATE / volatility**2
    trigger = 100 * power / (1 + power)
    solution = fd.solve(put)
    assert ends(solution) == pytest.approx([0, trigger], rel=1e-6)
    assert solution.value() == pytest.approx((100 - trigger) * (trigger / 100) ** power, rel=1e-6)


def rising(price, at):
    """The increasing solution of `L F = 0`: a parabolic cylinder function."""
    distance = at - price.mean if price is LEVEL else math.log(at / price.mean)
    z = distance * math.sqrt(2 * price.speed) / price.volatility
    return math.exp(z * z / 4) * pbdv(-RATE / price.speed, -z)[0]


def expected_price(price, at, years):
    decay = math.exp(-price.speed * years)
    if price is LEVEL:
        return price.mean + decay * (at - price.mean)
    variance = price.volatility**2 * (1 - decay**2) / (2 * price.speed)
    return price.mean * (at / price.mean) ** decay * math.exp(variance / 2)


def assert_one_trigger(solution, price, payoff):
    """The trigger maximises `payoff / rising`."""

    def slope(at):
        around = [payoff(s) / rising(price, s) for s in at + 0.02 * np.array([-2, -1, 1, 2])]
        return np.dot([1, -8, 8, -1], around)

    trigger = brentq(slope, 36, 150)
    value = payoff(trigger) * rising(price, price.current) / rising(price, trigger)
    assert ends(solution) == pytest.approx([trigger, math.inf], rel=1e-6)
    assert solution.value() == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("price", [LEVEL, LOG], ids=["level", "log"])
def test_a_call_on_a_reverting_price_matches_the_parabolic_cylinder_solution(price):
    call = fd.StoppingProblem(price=price, discount_rate=RATE, payoffs={"call": lambda s: s - 40})
    assert_one_trigger(fd.solve(call), price, lambda s: s - 40)


@pytest.mark.parametrize("price", [LEVEL, LOG], ids=["level", "log"])
@pytest.mark.parametrize(("delay", "lifetime"), [(0, 20), (2, 20), (1, math.inf)])
def test_a_project_on_a_reverting_price_matches_quadrature(price, delay, lifetime):
    cost = 800 if lifetime == 20 else 1200

    def npv(at):
        def flow(years):
            return math.exp(-RATE * years) * (25 + expected_price(price, at, years))

        return quad(flow, delay, delay + lifetime, epsabs=0, epsrel=1e-12)[0] - cost

    plant = replace(SMALL, investment=cost, construction_time=delay, lifetime=lifetime)
    solution = fd.solve(investment(plant, price=price))
    prices = [10, 35, 90]
    assert solution.npv(prices)["s"] == pytest.approx([*map(npv, prices)], abs=1e-6 * cost)
    assert_one_trigger(solution, price, npv)
