import math
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest

import fdsolver as fd
from fdsolver import analytic
from tests.analytic.brute_force import PAPERS_RULE, certify, hard_problem
from tests.shared_files import reference_case

INF = math.inf


def plant(name="p", investment=100.0, fixed=0.0, exposure=1.0, lifetime=None):
    return fd.Project(
        name=name,
        investment=investment,
        fixed_cash_flow=fixed,
        price_exposure=exposure,
        lifetime=lifetime,
    )


def problem(*projects, drift=0.0, volatility=0.2, rate=0.04, rule="none"):
    price = fd.GBM(current=1, drift=drift, volatility=volatility)
    return fd.InvestmentProblem(
        price=price, discount_rate=rate, projects=projects, reinvestment=rule
    )


def ends(solution):
    return [end for region in solution.regions for end in (region.lower, region.upper)]


def names(solution):
    return [region.name for region in solution.regions]


def decimal_exponents(drift, volatility, rate):
    a = Decimal(volatility) ** 2 / 2
    b = Decimal(drift) - a
    root = (b * b + 4 * a * Decimal(rate)).sqrt()
    return (root - b) / (2 * a), (-root - b) / (2 * a)


def test_dixit_and_pindyck_invest_at_twice_the_cost():
    solution = analytic.solve(problem(plant(investment=1, exposure=0.04), rule="optimal"))
    assert (solution.beta1, solution.beta2) == pytest.approx((2, -1), rel=1e-14)
    assert ends(solution) == pytest.approx([2, INF], rel=1e-14)
    assert solution.gaps[0].b1 == pytest.approx(0.25, rel=1e-14)
    assert solution.value([0.5, 1, 3]) == pytest.approx([1 / 16, 1 / 4, 2], rel=1e-14)


@pytest.mark.parametrize("index", [0, 1, 2, 3, 8, 10])
def test_reference_answers_come_out_to_their_last_digit(index):
    case, given = reference_case(index)
    solution = analytic.solve(given)
    assert names(solution) == [name for name, *_ in case["regions"]]
    expected = [end or INF for _, *pair in case["regions"] for end in pair]
    assert ends(solution) == pytest.approx(expected, rel=5e-10)
    assert solution.value() == pytest.approx(case["value"], rel=5e-10)


@pytest.mark.parametrize(
    ("drift", "volatility", "printed", "fitted"),
    [
        (0.01, 0, [46.25, 57.55, 57.55], [35.95, 55.61, 55.61]),
        (0.01, 0.025, [47.55, 56.23, 59.43], [36.96, 54.94, 56.48]),
        (0.01, 0.05, [50.56, 52.32, 62.60], [39.30, 52.95, 58.64]),
        (0.01, 0.075, [67.18], [42.28, 49.61, 61.56]),
        (0.01, 0.1, [72.56], [65.75]),
        (0.01, 0.125, [78.49], [71.13]),
        (0.01, 0.15, [84.94], [76.98]),
        (0, 0.075, [72.37], [40.35, 54.79, 67.17]),
        (0.02, 0.075, [64.04], [38.73, 42.68, 58.23]),
        (0.03, 0.075, [62.20], [33.03, 34.74, 56.38]),
    ],
)
def test_the_farm_table_comes_out(drift, volatility, printed, fitted):
    price = fd.GBM(current=40, drift=drift, volatility=volatility)
    five, refit = fd.load_case("farm-2004"), fd.load_case("farm-2004-fitted")
    two = [each for each in refit.projects if each.name in ("30 kW", "100 kW")]
    for given, expected in ((five, printed), (replace(refit, projects=two), fitted)):
        solution = analytic.solve(replace(given, price=price))
        assert ends(solution) == pytest.approx([*expected, INF], abs=0.005)


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_policy_beats_the_closed_form_on_hard_problems(first):
    for seed in [*range(first, first + 100), 2314 + first]:
        given = hard_problem(seed)
        certify(given, analytic.solve(given))


def test_the_brute_force_check_rejects_a_slightly_wrong_answer():
    given = problem(plant())
    wrong = analytic.solve(problem(plant(investment=100.0001)))
    with pytest.raises(AssertionError):
        certify(given, wrong)


@pytest.mark.parametrize("drift", [-0.03, 0, 0.01, 0.039])
@pytest.mark.parametrize("volatility", [1e-6, 1e-3, 0.03, 0.1])
def test_a_gap_agrees_with_sixty_digit_arithmetic(drift, volatility):
    """For two straight payoffs, the width of the gap solves one equation."""
    small, large = plant("s", 0, 1, 1), plant("l", 1e4, 1, 3)
    (gap,) = analytic.solve(problem(small, large, drift=drift, volatility=volatility)).gaps
    with localcontext(prec=60, Emax=10**17, Emin=-(10**17)):
        beta1, beta2 = decimal_exponents(drift, volatility, 0.04)
        slope, constant = 1 / Decimal(0.04 - drift), Decimal(25)

        def lower(width, beta, other):
            weight, slopes = (-beta * width).exp(), slope * (1 - 1 / other)
            return (weight * (constant - 10**4) - constant) / (
                slopes * (1 - 3 * weight * width.exp())
            )

        def mismatch(width):
            return lower(width, beta1, beta2) - lower(width, beta2, beta1)

        old, new = (Decimal(math.log(gap.upper / gap.lower) * k) for k in (1, 1 + 1e-7))
        while abs(new - old) > new / 10**30:
            old, new = new, new - mismatch(new) * (new - old) / (mismatch(new) - mismatch(old))
        start = lower(new, beta1, beta2)
        expected = float(start), float(start * new.exp())
    assert (gap.lower, gap.upper) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("drift", [-0.03, 0, 0.039])
@pytest.mark.parametrize("volatility", [1e-9, 1e-3, 1, 30])
def test_exponents_lose_no_digits(drift, volatility):
    with localcontext(prec=60):
        expected = [float(beta) for beta in decimal_exponents(drift, volatility, 0.04)]
    found = analytic.exponents(fd.GBM(current=1, drift=drift, volatility=volatility), 0.04)
    assert found == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("drift", "betas", "trigger"),
    [(0.01, (4, -INF), 4), (0, (INF, -INF), 4), (-0.01, (INF, -4), 5)],
)
def test_without_volatility_one_builds_when_income_covers_interest_or_npv_is_zero(
    drift, betas, trigger
):
    solution = analytic.solve(problem(plant(), drift=drift, volatility=0))
    assert (solution.beta1, solution.beta2) == betas
    assert ends(solution) == pytest.approx([trigger, INF], rel=1e-14)


@pytest.mark.parametrize("volatility", [0, 0.2])
def test_a_project_may_be_worth_building_always_or_never(volatility):
    always = analytic.solve(problem(plant(fixed=8, exposure=0), volatility=volatility))
    assert (ends(always), always.gaps, always.value()) == ([0, INF], (), 100)
    tie = analytic.solve(problem(plant(fixed=4, exposure=0), volatility=volatility))
    assert (tie.regions, tie.value()) == ((), 0)


def test_negative_exposure_is_a_perpetual_put():
    solution = analytic.solve(problem(plant(investment=0, fixed=4, exposure=-0.04)))
    assert ends(solution) == pytest.approx([0, 50], rel=1e-14)
    assert (solution.gaps[0].b2, solution.value(200)) == pytest.approx((2500, 12.5), rel=1e-14)


@pytest.mark.parametrize("rule", ["none", PAPERS_RULE])
def test_ties_go_to_the_first_name_and_dominated_projects_get_nothing(rule):
    costs = {"z": 100, "b": 100, "a": 100 + 1e-9, "c": 100}
    projects = [plant(name, cost, lifetime=20) for name, cost in costs.items()]
    assert names(analytic.solve(problem(*projects, rule=rule))) == ["b"]


@pytest.mark.parametrize("difference", [1e-3, 1e-6, 1e-9])
def test_nearly_equal_projects_part_where_their_payoffs_cross(difference):
    rival = plant("q", 100 + 1000 * difference, exposure=1 + difference)
    solution = analytic.solve(problem(plant(), rival))
    assert names(solution) == ["p", "q"]
    assert ends(solution) == pytest.approx([8, 40, 40, INF], rel=max(difference, 1e-6))


def test_an_interval_closes_to_a_point_as_volatility_rises():
    given, still_open, closed = fd.load_case("office-2007"), 0.04, 0.06
    for _ in range(45):
        middle = (still_open + closed) / 2
        solution = analytic.solve(replace(given, price=replace(given.price, volatility=middle)))
        if len(solution.regions) == 2:
            still_open, last = middle, solution.regions[0]
        else:
            closed = middle
    assert 0.048 < closed < 0.049
    assert last.upper == pytest.approx(last.lower, rel=1e-11)


def test_fifty_projects_can_each_have_an_interval():
    ladder = [plant(f"{n:02}", 100 * 1.4 ** (2 * n), exposure=1.4**n) for n in range(50)]
    given = problem(*ladder, volatility=0.02)
    solution = analytic.solve(given)
    assert names(solution) == [project.name for project in ladder]
    certify(given, solution)


@pytest.mark.parametrize("unit", [1e-3, 1e12])
def test_the_unit_of_money_and_the_order_of_projects_change_nothing(unit):
    given = fd.load_case("farm-2004-fitted")
    scaled = [
        plant(p.name, *np.multiply(unit, (p.investment, p.fixed_cash_flow, p.price_exposure)), 25)
        for p in reversed(given.projects)
    ]
    before, after = analytic.solve(given), analytic.solve(replace(given, projects=scaled))
    assert ends(after) == pytest.approx(ends(before), rel=1e-13)
    assert after.value() == pytest.approx(unit * before.value(), rel=1e-13)


@pytest.mark.parametrize("rule", ["largest", "optimal"])
def test_the_exact_rules_are_refused(rule):
    with pytest.raises(fd.InputError, match=f'"{rule}" has no closed form'):
        analytic.solve(problem(plant(lifetime=20), rule=rule))


@pytest.mark.parametrize("price", [0, -1, math.nan, INF])
def test_a_price_that_cannot_occur_is_refused(price):
    with pytest.raises(fd.InputError, match="prices must be finite and above 0"):
        analytic.solve(problem(plant())).value([1, price])
