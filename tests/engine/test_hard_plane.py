"""One small case of each way to miss or misplace an interval with two factors."""

import math

import pytest

import fdsolver as fd
from benchmarks.campaign.judge import judge
from benchmarks.campaign.rivals import answered
from tests.engine.test_hard_evolving import assert_honest


def contest(price, rate, cost, *projects, **terms):
    """Each project is given as its investment, its life and its exposure."""
    return fd.InvestmentProblem(
        price=fd.GBM(**dict(zip(("current", "drift", "volatility"), price, strict=True))),
        discount_rate=rate,
        cost=fd.CostTrend(decline_rate=cost[0], volatility=cost[1], correlation=cost[2]),
        projects=[
            fd.Project(name=f"p{k}", investment=investment, lifetime=life, price_exposure=exposure)
            for k, (investment, life, exposure) in enumerate(projects)
        ],
        reinvestment="none",
        **terms,
    )


def test_an_interval_narrower_than_a_cell_is_found_or_warned_of():
    plants = (281.04, 36.89, 0.86342), (1740.07, 1.7462, 18.0987)
    problem = contest((2525, 0.079813, 0.051), 0.09352, (0.01519, 0.0673, 0.1123), *plants)
    trial = answered(problem)
    assert trial.regions[0].upper / trial.regions[0].lower < 1.01
    verdict = judge(trial)
    assert not verdict.wrong_intervals or '"p0" is too close to call' in verdict.flag


def test_a_project_that_leads_only_briefly_on_a_decision_date_is_found():
    plants = (1000, 38.098, 2.2346), (1041.28, 1.67916, 16.3433)
    market = (56, 0.02518, 0.2555), 0.11119, (0.02653, 0.0858, -0.71)
    trial = answered(contest(*market, *plants, decision_dates=[0, 1.6, 3.2]), 4e-3, 1.4e-2)
    assert [region.name for region in trial.regions] == ["p0", "p1"]
    assert_honest(trial)


@pytest.mark.parametrize("investment", [930, 970])
def test_an_interval_that_is_plainly_open_or_closed_draws_no_warning(investment):
    plants = (investment, math.inf, 1), (3000, math.inf, 2)  # the first closes at 957.5
    assert_honest(answered(contest((40, 0.01, 0.1), 0.05, (0, 0.05, 0), *plants)))


def test_an_interval_far_beyond_breaking_even_is_found():
    problem = contest((1e-3, 0.04999, 0.1), 0.05, (0, 0.05, 0), (1000, math.inf, 1))
    assert_honest(answered(problem))


def test_the_error_of_an_end_is_covered_where_the_scheme_is_first_order():
    plants = (1000, 80.58, 0.3312), (1116.6, 7.019, 3.6677)
    market = (1569, 0.037387, 0.0133), 0.039027, (0.00575, 0.0917, -0.344)
    assert_honest(answered(contest(*market, *plants), 6e-4, 1e-2))
