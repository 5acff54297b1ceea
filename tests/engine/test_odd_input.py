import pickle
from dataclasses import replace

import numpy as np
import pytest

import fdsolver as fd
from tests.engine.agreement import assert_agrees, assert_intervals, farm, spans


def plant(name, investment, fixed, exposure, lifetime=25):
    terms = {"fixed_cash_flow": fixed, "price_exposure": exposure, "lifetime": lifetime}
    return fd.Project(name=name, investment=investment, **terms)


PROJECTS = {
    "worth building at any price": [plant("a", 100, 50, 1)],
    "worth building at none": [plant("a", 100, 1, 0), plant("b", 100, -1, -1)],
    "identical and dominated": [
        plant("b", 900, 0, 1),
        plant("a", 900, 0, 1),
        plant("c", 999, 0, 1),
    ],
    "no exposure": [plant("flat", 100, 20, 0), plant("large", 900, 0, 2)],
    "negative exposure": [plant("pump", 100, 50, -1), plant("large", 900, 0, 1)],
    "nearly equal": [plant("a", 900, 0, 1), plant("b", 900.003, 0, 1.000001)],
    "far above today": [plant("a", 900, 0, 1), plant("b", 9e6, 0, 3)],
    "free": [plant("a", 0, -30, 1, None)],
}


@pytest.mark.parametrize("method", ["elimination", "psor"])
@pytest.mark.parametrize("volatility", [0, 1e-6, 0.003, 0.2])
@pytest.mark.parametrize("drift", [-0.02, 0, 0.02, 0.049])
@pytest.mark.parametrize("projects", PROJECTS)
def test_odd_problems_match_the_closed_form(projects, drift, volatility, method):
    problem = fd.InvestmentProblem(
        price=fd.GBM(current=40, drift=drift, volatility=volatility),
        discount_rate=0.05,
        projects=PROJECTS[projects],
        reinvestment="none",
    )
    assert_agrees(fd.solve(problem, method=method), fd.analytic.solve(problem))


@pytest.mark.parametrize("lifetime", [1, 25])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_a_price_that_never_falls_makes_optimal_reinvestment_an_unbroken_chain(drift, lifetime):
    price = fd.GBM(current=40, drift=drift, volatility=0)
    projects = [plant("a", 50 * lifetime, 5, 1, lifetime)]
    problem = fd.InvestmentProblem(price=price, discount_rate=0.05, projects=projects)
    chain = replace(problem, reinvestment="largest-at-expected-price")
    assert_agrees(fd.solve(problem), fd.analytic.solve(chain))


def test_a_surely_falling_price_makes_optimal_reinvestment_a_finite_sum():
    problem = farm(
        reinvestment="optimal", price__drift=-0.01, price__volatility=0, price__current=150
    )
    prices = 150 * np.exp(-0.25 * np.arange(40))
    once = fd.analytic.solve(replace(problem, reinvestment="none")).value(prices)
    assert fd.solve(problem).value() == pytest.approx(
        once @ np.exp(-1.25 * np.arange(40)), rel=1e-6
    )


@pytest.mark.parametrize("distance", [1e-3, 1e-6, -1e-6])
def test_an_interval_about_to_close_is_neither_missed_nor_invented(distance):
    still_open, closed = 0.075, 0.1
    for _ in range(40):
        middle = (still_open + closed) / 2
        is_open = len(fd.analytic.solve(farm(price__volatility=middle)).regions) == 2
        still_open, closed = (middle, closed) if is_open else (still_open, middle)
    problem = farm(price__volatility=closed - distance)
    assert_agrees(fd.solve(problem), fd.analytic.solve(problem))


def test_a_loose_tolerance_does_not_hide_a_nearly_equal_project():
    problem = fd.InvestmentProblem(
        price=fd.GBM(current=40, drift=0.01, volatility=0),
        discount_rate=0.05,
        projects=PROJECTS["nearly equal"],
        reinvestment="largest-at-expected-price",
    )
    solution = fd.solve(problem, tol=1e-3, boundary_tol=1e-3)
    assert_intervals(solution, spans(fd.analytic.solve(problem)), rel=1e-3)


def test_values_and_slopes_hold_far_beyond_the_grid():
    solution = fd.solve(fd.load_case("dixit-pindyck"))
    prices = np.array([[0, 1e-9], [1.5, 1e9]])
    np.testing.assert_allclose(solution.value(prices), [[0, 0], [0.5625, 1e9 - 1]], 1e-6, 1e-9)
    assert (solution.delta(), solution.gamma()) == pytest.approx((0.5, 0.5), rel=1e-6)
    assert (solution.delta(3), solution.gamma(3)) == pytest.approx((1, 0))
    with pytest.raises(fd.InputError, match="-1"):
        solution.value(-1)


def test_an_unreachable_tolerance_raises_with_the_best_solution():
    with pytest.raises(fd.ConvergenceError, match="Loosen") as caught:
        fd.solve(fd.load_case("dixit-pindyck"), boundary_tol=1e-16)
    assert caught.value.solution.regions[0].lower == pytest.approx(2, rel=1e-9)


def test_a_solution_can_be_sent_to_another_process():
    solution = fd.solve(farm(reinvestment="optimal"))
    assert pickle.loads(pickle.dumps(solution)).payoffs(50) == solution.payoffs(50)
