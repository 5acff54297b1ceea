import math
import re
from dataclasses import FrozenInstanceError, replace

import pytest

import fdsolver as fd

PRICE = fd.GBM(current=40, drift=0.01, volatility=0.1)
PLANT = fd.Project(name="mill", investment=100, lifetime=20, price_exposure=1)
PROBLEM = fd.InvestmentProblem(price=PRICE, discount_rate=0.05, projects=[PLANT])
FALLING = replace(PRICE, drift=-0.01)


@pytest.mark.parametrize(
    ("valid", "change", "message"),
    [
        (PRICE, {"current": 0}, "price.current (0) must be above 0"),
        (PRICE, {"volatility": -0.1}, "price.volatility (-0.1) must be at least 0"),
        (PRICE, {"drift": math.nan}, "price.drift must be a finite number"),
        (PRICE, {"drift": "0.01"}, "price.drift must be a number, not '0.01'"),
        (PRICE, {"current": True}, "price.current must be a number, not True"),
        (PLANT, {"name": " "}, "name must be text that is not empty"),
        (PLANT, {"investment": -5}, 'project "mill": investment (-5) must be at least 0'),
        (PLANT, {"lifetime": 0}, 'project "mill": lifetime (0) must be above 0'),
        (PLANT, {"price_exposure": math.inf}, "price_exposure must be a finite number"),
        (PLANT, {"fixed_cash_flow": 10**400}, "fixed_cash_flow must be a finite number"),
        (PROBLEM, {"price": 40}, "price must be a price process"),
        (PROBLEM, {"discount_rate": 0}, "discount_rate (0) must be above 0"),
        (PROBLEM, {"discount_rate": 0.01}, "price.drift (0.01) must be below discount_rate (0.01)"),
        (PROBLEM, {"projects": []}, "projects must be a list of at least one Project"),
        (PROBLEM, {"projects": PLANT}, "projects must be a list of at least one Project"),
        (PROBLEM, {"projects": [PLANT, PLANT]}, '"mill" is used 2 times'),
        (PROBLEM, {"reinvestment": "optimall"}, 'Did you mean "optimal"?'),
        (PROBLEM, {"reinvestment": "largest", "reinvest_in": "mil"}, 'Did you mean "mill"?'),
        (PROBLEM, {"reinvest_in": "mill"}, "reinvest_in has no meaning"),
        (
            PROBLEM,
            {"price": FALLING, "reinvestment": "largest-at-expected-price"},
            "needs a price.drift of at least 0, not -0.01",
        ),
        (fd.Tariff(), {"vat": 24}, "tariff.vat (24) must be at most 1"),
        (fd.Tariff(), {"vat_on_markup": "yes"}, "tariff.vat_on_markup must be true or false"),
        (fd.EnergySplit(), {"exported_mwh": -1}, "exported_mwh (-1) must be at least 0"),
    ],
)
def test_bad_input_is_refused_with_its_key(valid, change, message):
    with pytest.raises(fd.InputError, match=re.escape(message)):
        replace(valid, **change)


def test_a_problem_cannot_be_changed_after_it_is_checked():
    projects = [PLANT]
    problem = replace(PROBLEM, projects=projects)
    projects.append(PLANT)
    assert problem.projects == (PLANT,)
    with pytest.raises(FrozenInstanceError):
        problem.discount_rate = 0


def test_an_infinite_lifetime_is_no_lifetime():
    assert replace(PLANT, lifetime=math.inf).lifetime is None


def test_the_largest_project_is_chosen_by_request_then_exposure_then_chain_then_name():
    def largest(*others, **options):
        projects = [PLANT, *others]
        return replace(PROBLEM, projects=projects, reinvestment="largest", **options).largest.name

    big = replace(PLANT, name="z", price_exposure=2, investment=1e6)
    assert largest(big, reinvest_in="mill") == "mill"
    assert largest(big) == "z"
    assert largest(replace(PLANT, name="z", lifetime=30)) == "z"
    assert largest(replace(PLANT, name="a")) == "a"


def test_a_region_holds_its_ends():
    region = fd.Region("mill", 2, 3)
    assert [price in region for price in (1.9, 2, 3, 3.1)] == [False, True, True, False]
