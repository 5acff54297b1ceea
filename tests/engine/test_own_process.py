"""A process of one's own is solved right, or is refused or warned of by name."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import fdsolver as fd

PLANT = fd.Project(name="wind", investment=1000, lifetime=25, price_exposure=1.5)


def site(price, reinvestment="none", **keys):
    return fd.InvestmentProblem(
        price=price, discount_rate=0.05, projects=[PLANT], reinvestment=reinvestment, **keys
    )


def own(coefficients, parent=fd.Process, **keys):
    members = {"coefficients": lambda self, prices, time=0.0: coefficients(prices, time)}
    return dataclass(frozen=True, kw_only=True)(type("Own", (parent,), members))(current=40, **keys)


def test_dependence_on_time_is_found_without_being_declared():
    def drift(s, t):
        return (0.03 if t < 5 else 0.0) * s

    declared = fd.Diffusion(current=40, drift=drift, volatility=lambda s: 0.15 * s)
    found = fd.solve(site(own(lambda s, t: (drift(s, t), 0.15 * s)), expiry=2))
    assert found.value() == pytest.approx(fd.solve(site(declared, expiry=2)).value(), rel=1e-5)
    assert not own(lambda s, t: (0.03 * s, 0.15 * s)).time_dependent


def test_a_positive_price_that_would_cross_zero_draws_a_warning():
    with pytest.warns(fd.SolverWarning, match="below zero"):
        fd.solve(site(own(lambda s, t: (0.1 * (40 - s), np.full(s.shape, 15.0)))), tol=1e-4)


@pytest.mark.parametrize(
    ("price", "message"),
    [
        (own(lambda s, t: (0 * s, 15.0)), "two arrays"),
        (own(lambda s, t: (0 * s, np.where(s < 1, np.nan, s))), "not finite at a price of 0.004"),
        (own(lambda s, t: (0 * s, s**0.5), fd.GBM, volatility=0.2), "Subclass fd.Process"),
    ],
)
def test_coefficients_that_cannot_be_used_are_refused(price, message):
    with pytest.raises(fd.InputError, match=message):
        site(price)


def test_rebuilding_under_a_price_that_outgrows_discounting_is_refused():
    with pytest.raises(fd.InputError, match="no finite value"):
        fd.solve(site(own(lambda s, t: (0.06 * s, 0.2 * s)), "optimal"))


@pytest.mark.parametrize("rule", ["none", "optimal"])
def test_paths_that_reach_zero_simulate_to_the_solved_value(rule):
    price = fd.Diffusion(current=40, drift=lambda s: 0.01 * s, volatility=lambda s: 0.95 * s**0.5)
    solution = fd.solve(replace(site(price), reinvestment=rule))
    outcomes = fd.simulate(solution, paths=4000).policy
    assert abs(outcomes.mean - solution.value()) < 4 * outcomes.standard_error
