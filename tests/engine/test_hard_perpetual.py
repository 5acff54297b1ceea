"""A small case of each kind of failure that the error campaign has shown."""

import math
from dataclasses import replace

import pytest

import fdsolver as fd
from benchmarks.campaign.collocation import collocate
from benchmarks.campaign.judge import Trial, judge
from benchmarks.campaign.renewal import renewal
from fdsolver.models.investment import PAPERS_RULE


def gbm(drift, volatility, current=40):
    return fd.GBM(current=current, drift=drift, volatility=volatility)


def plant(name, investment, exposure, lifetime=None):
    return fd.Project(name=name, investment=investment, price_exposure=exposure, lifetime=lifetime)


def investment(price, rate, *projects, rule="none"):
    return fd.InvestmentProblem(
        price=price, discount_rate=rate, projects=projects, reinvestment=rule
    )


def assert_honest(problem, tol, exact=None, reference_error=0.0):
    """No warning, the right intervals, and every number within its stated error."""
    exact = exact or fd.analytic.solve(problem)
    regions = [
        replace(r, lower_error=reference_error * r.lower, upper_error=reference_error * r.upper)
        for r in exact.regions
    ]
    verdict = judge(Trial(problem, tol, tol, exact.value(), 1e-13 * abs(exact.value()), regions))
    assert (verdict.flag, verdict.wrong_intervals) == ("", False)
    assert [figure for figure in verdict.figures if not figure.covered] == []


def about_to_close(price, rate, size, margin):
    """The smaller plant has an interval if `margin` is positive."""
    beta = fd.analytic.exponents(price, rate)[0]
    cost = 1000 * size ** (beta / (beta - 1)) * (1 - margin)
    return investment(price, rate, plant("small", cost, size), plant("large", 1000, 1))


@pytest.mark.parametrize("margin", [1e-6, 1e-7, -1e-8])
@pytest.mark.parametrize(("drift", "volatility"), [(0.0035, 0.008), (-0.006, 0.225)])
def test_an_interval_about_to_close_is_neither_lost_nor_invented(drift, volatility, margin):
    problem = about_to_close(gbm(drift, volatility), 0.015, 0.5, margin)
    assert len(fd.analytic.solve(problem).regions) == 1 + (margin > 0)
    assert_honest(problem, 1e-7)


def test_an_interval_within_a_cell_of_the_next_is_found():
    assert_honest(
        about_to_close(gbm(-0.014, 0.01), 0.022, 0.9995, 1e-8), 1e-6, reference_error=1e-11
    )


def test_an_interval_between_two_nodes_of_another_is_found():
    payoffs = {"plain": lambda s: s - 10, "bump": lambda s: s - 10 + 1e-7 - (s - 50) ** 2 / 100}
    problem = fd.StoppingProblem(price=gbm(0, 0.01), discount_rate=0.05, payoffs=payoffs)
    regions = fd.solve(problem).regions
    assert [region.name for region in regions] == ["plain", "bump", "plain"]
    assert regions[1].upper - regions[1].lower == pytest.approx(2 * math.sqrt(1e-5), rel=0.01)


@pytest.mark.parametrize("difference", [1e-6, 3e-7])
def test_a_gap_too_shallow_for_any_mesh_has_both_its_ends(difference):
    twin = plant("twin", 1000 * (1 + 3 * difference), 1 + difference)
    problem = investment(gbm(0, 0.1), 0.03, plant("first", 1000, 1), twin)
    assert_honest(problem, 1e-8, reference_error=4e-15 / difference)


def test_twins_change_places_where_their_npvs_cross_however_valuable_the_site():
    twins = plant("first", 1024, 4, 5), plant("twin", 1024 + 2**-10, 4 + 2**-22, 5)
    problem = investment(gbm(0.0499, 0.02), 0.05, *twins, rule=PAPERS_RULE)
    crossing = 2**12 * 0.0001 / -math.expm1(-0.0005)
    assert fd.solve(problem, boundary_tol=1e-7).regions[1].lower == pytest.approx(crossing, 1e-7)


@pytest.mark.parametrize("drift", [0, 1e-6, 2e-6])
def test_a_trigger_beside_the_kink_of_the_papers_rule_is_placed(drift):
    problem = investment(gbm(drift, 0.67), 0.18, plant("only", 1000, 3, 7), rule=PAPERS_RULE)
    assert_honest(problem, 2e-8)


def business(price, rate):
    payoffs, flow = {"exit": lambda _: 0.0}, lambda s: s - 10
    return fd.StoppingProblem(price=price, discount_rate=rate, payoffs=payoffs, cash_flow=flow)


def test_an_exit_far_below_the_break_even_is_found():
    price, rate = gbm(0.0599, 0.005), 0.06
    exact = fd.analytic.exit_at_cost(
        price=price, discount_rate=rate, fixed_cash_flow=-10, price_exposure=1, exit_cost=0
    )
    (region,) = fd.solve(business(price, rate)).regions
    assert region.upper == pytest.approx(exact.regions[0].upper, rel=1e-6)


def reverting(speed):
    return fd.GeometricMeanReversion(current=40, mean=40, speed=speed, volatility=0.2)


def test_an_exit_beyond_the_search_is_warned_of():
    # From near 0 the price takes forever to recover, so there is an exit somewhere.
    with pytest.warns(fd.SolverWarning, match="An interval lies below"):
        fd.solve(business(reverting(0.02), 0.05))


def test_a_larger_plant_that_overtakes_far_up_is_found_or_warned_of():
    # A unit of exposure is worth about 700 at the mean, and 100 more for each e-fold above it.
    small = plant("small", 500, 1)
    found = fd.solve(investment(reverting(0.01), 0.05, small, plant("large", 2000, 2))).regions
    assert [region.name for region in found] == ["small", "large"]
    assert found[1].lower > 100 * 40
    with pytest.warns(fd.SolverWarning, match="An interval lies above"):
        fd.solve(investment(reverting(0.01), 0.05, small, plant("large", 9000, 2)))


@pytest.mark.parametrize("rule", ["largest", "optimal"])
def test_reinvestment_converges_when_the_drift_is_close_to_the_rate(rule):
    price, only = gbm(0.0106, 0.01), plant("only", 1000, 1, 21)
    trigger, prize, beta = renewal(price, 0.0107, only)
    solution = fd.solve(investment(price, 0.0107, only, rule=rule), tol=2e-8, boundary_tol=2e-8)
    assert solution.regions[0].lower == pytest.approx(trigger, rel=2e-8)
    assert solution.value() == pytest.approx(prize * (40 / trigger) ** beta, rel=2e-8)


def test_the_two_answers_for_reinvestment_agree():
    price, only = gbm(-0.01, 0.2), plant("only", 1000, 2, 10)
    trigger, prize, beta = renewal(price, 0.05, only)
    value, (region,), _ = collocate(investment(price, 0.05, only, rule="optimal"))
    assert (region.lower, value) == pytest.approx((trigger, prize * (40 / trigger) ** beta), 1e-10)


def test_regimes_reach_a_tight_tolerance_at_low_volatility():
    on = fd.Regime(name="on", switches={"off": 0.1}, projects={"*": {"investment_subsidy": 0.01}})
    problem = investment(gbm(0.043, 0.0035), 0.05, plant("only", 1000, 1))
    problem = replace(problem, regimes=[on, fd.Regime(name="off")])
    exact = fd.analytic.withdrawable_subsidy(problem)
    solution = fd.solve(problem, tol=1e-8, boundary_tol=1e-8)
    assert solution.regions[0].lower == pytest.approx(exact.regions[0].lower, rel=2e-8)


def test_the_value_just_short_of_a_steep_trigger_is_within_its_error():
    problem = investment(gbm(-0.049, 0.022), 0.097, plant("only", 1000, 2))
    trigger = fd.analytic.solve(problem).regions[0].lower
    assert_honest(replace(problem, price=gbm(-0.049, 0.022, trigger * (1 - 3e-6))), 1e-4)
