from dataclasses import replace

import numpy as np
import pytest

import fdsolver as fd
from tests.engine.agreement import assert_agrees, assert_intervals, farm, spans

TWINS = [fd.Regime(name="a", switches={"b": 0.3}), fd.Regime(name="b", switches={"a": 2})]
REVERTING = fd.LogMeanReversion(current=40, mean=45, speed=0.1, volatility=0.15)


@pytest.mark.parametrize(
    "changes",
    [
        {"reinvestment": "none"},
        {"reinvestment": "largest"},
        {"reinvestment": "optimal"},
        {"reinvestment": "none", "price": fd.GBM(current=40, drift=0.01, volatility=0)},
        {"reinvestment": "optimal", "price": REVERTING},
    ],
)
def test_identical_regimes_give_the_one_regime_answer(changes):
    problem = replace(farm(reinvestment="none"), **changes)
    solution = fd.solve(replace(problem, regimes=TWINS))
    assert_agrees(solution, fd.solve(problem, tol=1e-7, boundary_tol=1e-7))


@pytest.mark.parametrize("method", ["elimination", "psor"])
@pytest.mark.parametrize("limits", [{"expiry": 10}, {"earliest": 3}, {"decision_dates": [0, 2, 5]}])
def test_identical_regimes_give_the_one_regime_answer_in_time(limits, method):
    problem = replace(farm(reinvestment="optimal", price__current=35), **limits)
    solution, exact = (
        fd.solve(replace(problem, regimes=TWINS), method=method),
        fd.solve(problem, tol=1e-6),
    )
    assert solution.value() == pytest.approx(exact.value(), rel=1e-5)
    assert_intervals(solution, spans(exact), rel=1e-3)


def scheme(rate, keep, **changes):
    support = fd.ProductionSubsidy(per_year=800, years=15)
    regimes = [
        fd.Regime(
            name="on", switches={"off": rate}, projects={"*": {"production_subsidy": support}}
        ),
        fd.Regime(name="off"),
    ]
    return replace(farm(reinvestment="none"), regimes=regimes, keep_support=keep, **changes)


@pytest.mark.parametrize(("keep", "discount"), [(True, 0.05), (False, 0.15)])
def test_support_that_may_be_lost_is_discounted_faster(keep, discount):
    solution = fd.solve(scheme(0.1, keep))
    gain = solution.npv()["30 kW"] - solution.in_regime("off").npv()["30 kW"]
    assert gain == pytest.approx(-800 * np.expm1(-15 * discount) / discount, rel=1e-8)


def test_a_regime_that_is_never_left_is_solved_as_if_alone():
    problem = scheme(0.1, False, reinvestment="optimal")
    assert_agrees(fd.solve(problem).in_regime("off"), fd.solve(problem.under(problem.regimes[1])))


def test_a_long_expiry_tends_to_the_perpetual_answer_in_each_regime():
    problem = scheme(0.1, True, price=fd.GBM(current=25, drift=0.01, volatility=0.1))
    perpetual, expiring = fd.solve(problem), fd.solve(replace(problem, expiry=400))
    assert expiring.value() == pytest.approx(perpetual.value(), rel=1e-5)
    assert_intervals(expiring, spans(perpetual), rel=1e-3)


def test_fast_switching_averages_drift_and_variance():
    calm, wild = (fd.GBM(current=1, drift=a, volatility=s) for a, s in ((0, 0.1), (0.02, 0.3)))
    regimes = [
        fd.Regime(name="calm", switches={"wild": 300}, price=calm),
        fd.Regime(name="wild", switches={"calm": 300}, price=wild),
    ]
    problem = farm(reinvestment="optimal")
    mixed = replace(problem, price=fd.GBM(current=40, drift=0.01, volatility=0.05**0.5))
    solution = fd.solve(replace(problem, regimes=regimes), tol=1e-5, boundary_tol=1e-3)
    assert solution.value() == pytest.approx(fd.solve(mixed).value(), rel=3e-4)  # of order r / λ


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"keep_support": None}, "set keep_support"),
        ({"current_regime": "of"}, 'Did you mean "off"'),
        ({"reinvestment": "largest-at-expected-price"}, "cannot be combined"),
        ({"regimes": TWINS}, "keep_support has no effect"),
        ({"regimes": TWINS[:1]}, "switches"),
    ],
)
def test_bad_regimes_are_refused(changes, message):
    with pytest.raises(fd.InputError, match=message):
        replace(scheme(0.1, True), **changes)


SUPPORT = {
    "grant": ({"investment_subsidy": 0.3}, None),
    "premium": ({"fixed_cash_flow": 3300, "price_exposure": 100}, None),
    "kept": ({"production_subsidy": fd.ProductionSubsidy(per_year=900, years=12)}, True),
    "lost": ({"production_subsidy": fd.ProductionSubsidy(per_year=900, years=12)}, False),
}


def withdrawable(kind, rate):
    changes, keep = SUPPORT[kind]
    plant = fd.Project(
        name="30 kW",
        investment=81_000,
        lifetime=25,
        fixed_cash_flow=1500,
        price_exposure=90.9,
        construction_time=1,
        tax=fd.IncomeTax(rate=0.2, depreciation_years=8),
    )
    return fd.InvestmentProblem(
        price=fd.GBM(current=25, drift=0.01, volatility=0.15),
        discount_rate=0.05,
        projects=[plant],
        reinvestment="none",
        regimes=[
            fd.Regime(name="on", switches={"off": rate}, projects={"*": changes}),
            fd.Regime(name="off"),
        ],
        keep_support=keep,
    )


@pytest.mark.parametrize("rate", [0, 0.1, 3])
@pytest.mark.parametrize("kind", SUPPORT)
def test_a_subsidy_that_may_be_withdrawn_matches_its_closed_form(kind, rate):
    problem = withdrawable(kind, rate)
    solution, exact = fd.solve(problem), fd.analytic.withdrawable_subsidy(problem)
    assert solution.value() == pytest.approx(exact.value(), rel=1e-6)
    assert_intervals(solution, spans(exact), rel=1e-6)


def test_the_threat_of_withdrawal_hastens_a_grant_and_delays_revocable_support():
    def trigger(kind, rate):
        return fd.analytic.withdrawable_subsidy(withdrawable(kind, rate)).regions[0].lower

    assert trigger("grant", 0.2) < trigger("grant", 0)
    assert trigger("lost", 5) > trigger("lost", 0)


def test_the_closed_forms_refuse_other_regimes():
    problem = scheme(0.1, True)
    for closed_form in fd.analytic.solve, fd.analytic.withdrawable_subsidy:
        with pytest.raises(fd.InputError, match="regimes"):
            closed_form(problem)
