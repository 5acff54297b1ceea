import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdsolver as fd
from tests.engine.agreement import assert_agrees, assert_intervals, spans

EXACT_RULES = ("none", "largest", "optimal")
PRICES = np.geomspace(5, 300, 15)


@st.composite
def problems(draw, rules, volatilities=(0.03, 0.6), least_life=5):
    # Drawn from a seed: Hypothesis favours round numbers, which tie projects exactly.
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    rule, rate = draw(st.sampled_from(rules)), random.uniform(0.02, 0.12)
    projects = []
    for k in range(draw(st.integers(1, 5))):
        size = 10 ** random.uniform(-1, 1)
        cost = 500 * size**1.25 * random.uniform(0.8, 1.25)
        projects.append(
            fd.Project(
                name=f"plant {k}",
                investment=cost,
                lifetime=None if random.random() < 0.2 else random.uniform(least_life, 60),
                fixed_cash_flow=cost * random.uniform(-0.02, 0.05),
                price_exposure=size * random.choice([1, 1, 1, 1, 0, -1]),
            )
        )
    price = fd.GBM(
        current=random.uniform(10, 100),
        drift=rate * random.uniform(0 if "expected" in rule else -0.5, 0.9),
        volatility=math.exp(random.uniform(*np.log(volatilities))),
    )
    return fd.InvestmentProblem(
        price=price, discount_rate=rate, projects=projects, reinvestment=rule
    )


def at_most(smaller, larger):
    slack = 2e-5 * np.maximum(larger.value(PRICES), larger.problem.scale / 1000)
    assert (smaller.value(PRICES) <= larger.value(PRICES) + slack).all()
    assert smaller.value() <= larger.value() + smaller.value_error + larger.value_error


@settings(max_examples=150)
@given(problems(("none", "largest-at-expected-price"), (0.001, 1), least_life=1))
def test_engine_agrees_with_the_closed_form(problem):
    assert_agrees(fd.solve(problem), fd.analytic.solve(problem))


@given(problems(("none", "largest-at-expected-price"), (0.001, 1)))
def test_psor_agrees_with_the_closed_form(problem):
    solution = fd.solve(problem, method="psor", tol=1e-5, boundary_tol=1e-5)
    assert_agrees(solution, fd.analytic.solve(problem), 1e-5)


@given(problems(EXACT_RULES))
def test_value_is_the_payoff_in_an_interval_and_above_it_elsewhere(problem):
    solution = fd.solve(problem)
    for price in PRICES:
        payoffs, name = solution.payoffs(price), solution.decision(price)
        if name is None:
            assert solution.value(price) > max(payoffs.values())
        else:
            assert solution.value(price) == pytest.approx(payoffs[name], rel=1e-9)


@given(problems(("none", "optimal")))
def test_another_project_never_lowers_the_value(problem):
    fewer = replace(problem, projects=problem.projects[1:] or problem.projects)
    at_most(fd.solve(fewer), fd.solve(problem))


@given(problems(("none",)))
def test_more_freedom_to_reinvest_never_lowers_the_value(problem):
    none, largest, optimal = (fd.solve(replace(problem, reinvestment=r)) for r in EXACT_RULES)
    at_most(none, largest)
    at_most(largest, optimal)


@given(problems((*EXACT_RULES, "largest-at-expected-price")), st.sampled_from([1e-6, 1e9]))
def test_units_of_money_and_order_of_projects_change_nothing(problem, unit):
    solution = fd.solve(problem)
    assert spans(fd.solve(replace(problem, projects=problem.projects[::-1]))) == spans(solution)
    terms = ("investment", "fixed_cash_flow", "price_exposure")
    scaled = [replace(p, **{t: unit * getattr(p, t) for t in terms}) for p in problem.projects]
    other = fd.solve(replace(problem, projects=scaled))
    assert other.value() == pytest.approx(unit * solution.value(), rel=1e-6, abs=1e-9 * unit)
    assert_intervals(other, spans(solution), rel=1e-6)
