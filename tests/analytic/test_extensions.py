import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import hyp1f1

import fdsolver as fd
from fdsolver import analytic
from fdsolver.analytic.npv import npv

PLANT = fd.Project(name="p", investment=100, lifetime=20, price_exposure=8)
PRICE = fd.GBM(current=1, drift=0.01, volatility=0.2)
SIMPLE = fd.InvestmentProblem(
    price=PRICE, discount_rate=0.05, projects=[PLANT], reinvestment="none"
)
FALLING = fd.CostTrend(decline_rate=0.03)


def extended(years=10):
    return replace(
        PLANT,
        construction_time=2,
        investment_subsidy=0.2,
        energy=fd.EnergySplit(displaced_mwh=3, exported_mwh=5),
        production_subsidy=fd.ProductionSubsidy(per_mwh=0.1, years=years),
        tax=fd.IncomeTax(rate=0.3, depreciation_years=years),
        om_cost=1,
        om_inflation=0.05,
    )


@pytest.mark.parametrize("years", [0, 10, 30, None])
def test_the_two_valuations_of_a_plant_agree(years):
    terms = extended(years).terms(0.05)
    slope = terms.exposure * (math.exp(-0.04 * 2) - math.exp(-0.04 * 22)) / 0.04
    assert npv(extended(years), 0.05, 0.01) == pytest.approx((*terms[:2], slope, 22), rel=1e-13)


def test_the_papers_rule_sums_a_chain_with_a_gap_for_each_construction():
    problem = replace(SIMPLE, projects=[extended()], reinvestment="largest-at-expected-price")
    income, cost, slope, _ = npv(extended(), 0.05, 0.01)
    dates = 22 * np.arange(100)
    chain = np.exp(-0.05 * dates) @ (income - cost + slope * 9 * np.exp(0.01 * dates))
    assert analytic.solve(problem).value(9) == pytest.approx(chain, rel=1e-13)


def test_a_falling_cost_gives_the_trigger_of_an_exchange_option():
    beta = np.roots([0.02, 0.04 - 0.02, -0.08]).max()
    slope = 8 * (1 - math.exp(-0.8)) / 0.04
    (region,) = analytic.solve(replace(SIMPLE, cost=FALLING)).regions
    assert region.lower == pytest.approx(beta / (beta - 1) * 100 / slope, rel=1e-13)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"expiry": 5}, "expiry"),
        ({"earliest": 5}, "earliest"),
        ({"decision_dates": [0, 5]}, "decision_dates"),
        ({"price": fd.LogMeanReversion(current=1, mean=1, speed=1, volatility=1)}, "LogMean"),
        ({"cost": replace(FALLING, floor=0.5)}, "floor"),
        ({"cost": fd.CostTrend(years=[0, 1], costs=[2, 1])}, "forecast"),
        ({"cost": fd.CostTrend(decline_rate=-0.05)}, "rises"),
        ({"cost": FALLING, "projects": [extended()]}, "fixed cash flow"),
        ({"cost": FALLING, "reinvestment": "optimal"}, "reinvestment"),
        ({"projects": [PLANT, replace(PLANT, name="q", cost=FALLING)]}, "differs"),
    ],
)
def test_what_has_no_closed_form_is_refused_by_name(changes, named):
    problem = replace(SIMPLE, **changes)
    assert not analytic.has_closed_form(problem)
    with pytest.raises(fd.InputError, match=named):
        analytic.solve(problem)


def reverting(speed, volatility, mean=1.5):
    price = fd.GeometricMeanReversion(current=1, mean=mean, speed=speed, volatility=volatility)
    return analytic.geometric_mean_reversion(price=price, discount_rate=0.04, investment=1)


def test_slow_reversion_tends_to_dixit_and_pindycks_trigger_of_two():
    exact = reverting(1e-10, 0.2)
    assert (exact.regions[0].lower, exact.value()) == pytest.approx((2, 0.25), rel=1e-7)


def test_waiting_values_are_proportional_to_scipys_hypergeometric_function():
    theta = np.roots([0.02, 0.15 - 0.02, -0.04]).max()
    prices = np.array([0.01, 0.5, 1, 1.5])
    ratios = reverting(0.1, 0.2).value(prices) / prices**theta
    ratios /= hyp1f1(theta, 2 * theta + 7.5, 5 * prices)
    assert ratios == pytest.approx(ratios[0], rel=1e-12)


@pytest.mark.parametrize(("speed", "volatility"), [(0.05, 0.2), (0.5, 0.3), (0.5, 0.01)])
def test_the_reverting_solution_solves_its_equation_and_pastes_smoothly(speed, volatility):
    def equation(s, y):
        return y[1], (0.04 * y[0] - speed * (1.5 - s) * s * y[1]) / (volatility * s) ** 2 * 2

    exact = reverting(speed, volatility)
    trigger = exact.regions[0].lower
    below, at, above = exact.value(0.5 + np.array([-1e-5, 0, 1e-5]))
    start = [at, (above - below) / 2e-5]
    path = solve_ivp(equation, (0.5, trigger), start, "LSODA", rtol=1e-11, atol=1e-13)
    assert path.y[:, -1] == pytest.approx([trigger - 1, 1], rel=1e-6)


@pytest.mark.parametrize("cost", [5, 0, -5])
def test_exit_follows_the_textbook_formula(cost):
    exact = analytic.exit_at_cost(
        price=PRICE, discount_rate=0.05, fixed_cash_flow=-1, price_exposure=1, exit_cost=cost
    )
    beta = np.roots([0.02, 0.01 - 0.02, -0.05]).min()
    trigger = beta / (beta - 1) * 0.04 * (20 - cost)
    value = 25 - 20 + (20 - cost - trigger / 0.04) * trigger**-beta
    assert (exact.regions[0].lower, exact.regions[0].upper) == pytest.approx((0, trigger))
    assert exact.value([trigger / 2, 1]) == pytest.approx([-cost, value], abs=1e-12)


def test_nobody_exits_when_that_costs_more_than_every_loss():
    exact = analytic.exit_at_cost(
        price=PRICE, discount_rate=0.05, fixed_cash_flow=-1, price_exposure=1, exit_cost=21
    )
    assert (exact.regions, exact.value()) == ((), pytest.approx(5))
