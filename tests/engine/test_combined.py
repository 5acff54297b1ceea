"""Features together, each against a reference, a closed form or a simpler problem."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import hyp1f1
from scipy.stats import norm

import fdsolver as fd
from examples.own_process import SquareRoot
from fdsolver import analytic
from fdsolver.engine.formulation.problems import formulate
from fdsolver.engine.spaces.space import Points
from tests.engine.test_regimes import TWINS
from tests.engine.test_two_factors import (
    BASE,
    PLANT,
    SMALL,
    assert_agrees,
    exchange,
    gbm,
    reduction,
)
from tests.shared_files import shared_file

FALLING = fd.CostTrend(decline_rate=0.03, floor=0.5)
IDLE = {"second_price": gbm(1, 0, 0.1), "correlation": 0.3}  # a price that nothing depends on
ONCE = replace(BASE, reinvestment="none")


def timed(current, drift, volatility):
    return fd.Diffusion(
        current=current, drift=lambda s, t: drift(t) * s, volatility=lambda s, t: volatility(t) * s
    )


@pytest.mark.parametrize("index", range(11))
def test_the_reference_answers(index):
    case = json.loads(shared_file("reference/combined.json").read_text("utf-8"))[index]
    solution = fd.solve(eval(case["problem"]))
    tol, boundary_tol = solution.diagnostics.tol, solution.diagnostics.boundary_tol
    assert solution.value() == pytest.approx(case["value"], rel=tol + case["accuracy"])
    assert (
        abs(solution.value() - case["value"])
        <= solution.value_error + case["accuracy"] * case["value"]
    )
    assert [region.name for region in solution.regions] == [name for name, *_ in case["regions"]]
    for region, (_, lower, upper) in zip(solution.regions, case["regions"], strict=True):
        expected = pytest.approx(
            (lower, upper or math.inf), rel=boundary_tol + case["region_accuracy"]
        )
        assert (region.lower, region.upper) == expected


@pytest.mark.parametrize(
    ("simple", "added"),
    [
        pytest.param(replace(BASE, cost=FALLING), {"regimes": TWINS}, id="regimes, falling cost"),
        pytest.param(
            replace(ONCE, price=timed(40, lambda t: 0.02 / (1 + t), lambda t: 0.2), expiry=3),
            {"regimes": TWINS},
            id="regimes, changing process",
        ),
        pytest.param(replace(ONCE, cost=FALLING), IDLE, id="second price, falling cost"),
        pytest.param(
            replace(BASE, projects=[SMALL, PLANT], reinvestment="largest"), IDLE, id="largest"
        ),
        pytest.param(replace(BASE, reinvestment="largest-at-expected-price"), IDLE, id="papers"),
        pytest.param(
            replace(BASE, price=SquareRoot(current=40, mean=50, speed=0.1, volatility=1.2)),
            IDLE,
            id="second price, local volatility",
        ),
        pytest.param(
            replace(ONCE, price=timed(40, lambda t: 0.01, lambda t: 0.1 + t / 10), expiry=2),
            IDLE,
            id="second price, changing process",
        ),
    ],
)
def test_a_feature_that_changes_nothing_leaves_the_answer(simple, added):
    assert_agrees(fd.solve(replace(simple, **added)), fd.solve(simple))


@pytest.mark.parametrize("terms", [{}, {"reinvestment": "none", "expiry": 5}])
def test_regimes_with_an_uncertain_cost_reduce_to_the_ratio(terms):
    grant = fd.Regime(name="on", switches={"off": 0.2}, projects={"*": {"investment_subsidy": 0.2}})
    problem, ratio = reduction(
        0.4, regimes=[grant, fd.Regime(name="off", switches={"on": 0.05})], **terms
    )
    assert_agrees(fd.solve(problem), fd.solve(ratio))


def test_regimes_of_different_volatility_with_a_correlated_cost_reduce_to_the_ratio():
    def regimes(wild):
        return [
            fd.Regime(name="a", switches={"b": 0.3}),
            fd.Regime(name="b", switches={"a": 0.2}, price=wild),
        ]

    problem, ratio = reduction(0.5, reinvestment="none")
    joint = math.sqrt(0.35**2 + 0.1**2 - 0.35 * 0.1)
    assert_agrees(
        fd.solve(replace(problem, regimes=regimes(gbm(40, 0, 0.35)))),
        fd.solve(replace(ratio, regimes=regimes(gbm(40, 0.02, joint)))),
    )


def test_a_regime_whose_price_outgrows_the_discounting_is_solved_if_it_soon_ends():
    boom = fd.Regime(name="boom", switches={"calm": 0.5}, price=gbm(40, 0.08, 0.2))
    endless = replace(PLANT, lifetime=None)
    solution = fd.solve(replace(ONCE, projects=[endless], regimes=[boom, fd.Regime(name="calm")]))
    annuity = (1 + 0.5 / 0.04) / (0.05 - 0.08 + 0.5)
    assert solution.npv()["plant"] == pytest.approx(1.5 * 40 * annuity - 1000)
    assert solution.value() > max(solution.npv()["plant"], solution.in_regime("calm").value())


def margrabe(years, variance):
    first, second = 100 * math.exp(-0.08 * years), 95 * math.exp(-0.03 * years)
    d = math.log(first / second) / math.sqrt(variance) + math.sqrt(variance) / 2
    return first * norm.cdf(d) - second * norm.cdf(d - math.sqrt(variance))


def test_a_volatility_that_depends_on_time_enters_margrabes_formula():
    price = timed(100, lambda t: -0.03, lambda t: 0.15 + 0.2 * t)
    solution = fd.solve(replace(exchange(0.6, decision_dates=[2]), price=price), tol=3e-3)
    variance = quad(lambda t: (v := 0.15 + 0.2 * t) ** 2 + 0.04 - 0.24 * v, 0, 2)[0]
    assert abs(solution.value() - margrabe(2, variance)) <= solution.value_error


def test_theta_in_the_plane_matches_margrabe():
    expected = (margrabe(1.999, 0.07 * 1.999) - margrabe(2.001, 0.07 * 2.001)) / 0.002
    assert fd.solve(exchange(0.5, decision_dates=[2])).theta() == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("scheme", [None, "crank-nicolson", "tr-bdf2"])
def test_a_given_mesh_in_the_plane_converges_at_second_order(scheme):
    problem = exchange(0.5, decision_dates=[2])
    values = (fd.solve(problem, grid=n, steps=n // 4, scheme=scheme).value() for n in (60, 120))
    coarse, fine = (abs(value - margrabe(2, 0.14)) for value in values)
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.3)


def test_the_policy_in_the_plane_scales_with_the_cost():
    problem, ratio = reduction(0.3, reinvestment="none", expiry=4)
    solution, trigger = fd.solve(problem), fd.solve(ratio).regions_at(2)[0].lower
    assert solution.policy.at(2)[0].lower == pytest.approx(trigger, rel=1e-2)
    (row,), levels = solution.policy_map.policies, solution.policy_map.seconds
    found = [policy.at(2)[0].lower / level for policy, level in zip(row, levels, strict=True)]
    assert found == pytest.approx([trigger] * len(levels), rel=2e-2)


def test_the_boundary_in_a_picture_of_the_plane_does_not_wobble():
    problem, ratio = reduction(0.4, reinvestment="none")
    prices, costs = np.geomspace(40, 200, 4000), np.linspace(0.5, 1.5, 100)
    edge = prices[fd.solve(problem).plane(prices, costs).choice.argmax(axis=1)] / costs
    assert edge == pytest.approx(analytic.solve(ratio).regions[0].lower, rel=2e-3)


@pytest.mark.parametrize(
    "changes", [{"regimes": TWINS}, IDLE, {"regimes": TWINS, "expiry": 2} | IDLE]
)
def test_the_lcp_that_is_taken_out_has_the_values_of_the_solve(changes):
    problem = replace(BASE, **changes)
    taken = fd.discretise(problem, 40)
    values = fd.lcp.solve(*taken[1:]).values
    node = int(np.abs(taken.prices[: 40 if taken.seconds is None else None] - 40).argmin())
    second = {}
    if taken.seconds is not None:
        node = int(np.argmin(np.abs(taken.prices - 40) + np.abs(taken.seconds - 1)))
        second = {"second": taken.seconds[node]}
    expected = fd.solve(problem, grid=40).value(taken.prices[node], **second)
    assert values[node] == pytest.approx(expected, rel=1e-4)


def test_a_square_root_process_from_near_zero_matches_kummers_function():
    def rising(s):
        return hyp1f1(0.05 / 0.5, 2 * 0.5 / 0.09, 2 * 0.5 * s / 0.09)

    best = minimize_scalar(lambda s: (1 - s) / rising(s), bracket=(1.2, 1.6), tol=1e-12)
    price = fd.Diffusion(
        current=0.001, drift=lambda s: 0.5 * (1 - s), volatility=lambda s: 0.3 * np.sqrt(s)
    )
    solution = fd.solve(
        fd.StoppingProblem(price=price, discount_rate=0.05, payoffs={"call": lambda s: s - 1})
    )
    assert solution.regions[0].lower == pytest.approx(best.x, rel=1e-6)
    assert solution.value() == pytest.approx(-best.fun * rising(0.001), rel=1e-6)


@pytest.mark.parametrize("rule", ["none", "optimal"])
def test_a_drift_that_changes_yearly_for_ten_years_settles_into_the_perpetual_answer(rule):
    drifts = [-0.1, -0.08, -0.05, -0.03, -0.02, 0, 0.005, 0.01, 0.02, 0.015, 0.01]
    price = timed(40, lambda t: drifts[min(int(t), 10)], lambda t: 0.2)
    problem = replace(BASE, price=price, reinvestment=rule)
    solution, settled = fd.solve(problem), fd.solve(replace(BASE, reinvestment=rule))
    assert solution.value(time=10) == pytest.approx(settled.value(), rel=1e-5)
    # A right that starts after the changes feels them only through the price that they leave.
    moved = gbm(40 * math.exp(sum(drifts[:10]) - 0.1), 0.01, 0.2)
    expected = fd.solve(replace(problem, price=moved, earliest=10)).value()
    assert fd.solve(replace(problem, earliest=10)).value() == pytest.approx(expected, rel=2e-5)
    assert solution.value() >= expected


@pytest.mark.parametrize("speed", [0.1, 0.3, 0.6])
def test_a_strong_drift_carries_no_ripple_in_from_far_prices(speed):
    price = fd.LogMeanReversion(current=60, mean=50, speed=speed, volatility=0.1)
    plant = fd.Project(name="plant", investment=1, lifetime=25, price_exposure=1)
    problem = fd.InvestmentProblem(price=price, discount_rate=0.06, projects=[plant])

    def discounted_mean(years):
        kept = math.exp(-speed * years)
        variance = 0.1**2 * (1 - kept**2) / (2 * speed)
        return 60**kept * 50 ** (1 - kept) * math.exp(variance / 2 - 0.06 * years)

    site, far_apart = formulate(problem, 0.0, 1e-6).modes[0], Points(np.array([[1e-20, 60, 1e20]]))
    on_the_coarsest_mesh = site.sample(far_apart, np.zeros(1), 1)[0].table()[0, 1]
    assert on_the_coarsest_mesh == pytest.approx(quad(discounted_mean, 0, 25)[0] - 1, rel=1e-3)
