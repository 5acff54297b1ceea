import math
from dataclasses import replace

import pytest
from scipy.integrate import quad

import fdsolver as fd

PLANT = fd.Project.from_energy(
    name="p",
    investment=1000,
    lifetime=20,
    energy=fd.EnergySplit(displaced_mwh=2, exported_mwh=1),
    tariff=fd.Tariff(grid_fee=30),
    om_rate=0.02,
)


def present(flow, rate, start, end):
    return quad(lambda u: flow(u) * math.exp(-rate * u), start, end, epsrel=1e-12)[0]


@pytest.mark.parametrize("rate", [0.05, 0.03, 0, -0.02])
@pytest.mark.parametrize(("subsidised", "written"), [(8, 10), (30, 25), (None, None), (0, 0)])
def test_terms_are_the_integrals_of_the_cash_flows(rate, subsidised, written):
    project = replace(
        PLANT,
        construction_time=2,
        investment_subsidy=0.25,
        production_subsidy=fd.ProductionSubsidy(per_mwh=5, years=subsidised),
        tax=fd.IncomeTax(rate=0.3, depreciation_years=written),
        om_inflation=0.03,
    )
    income = present(lambda u: 60 - 20 * math.exp(0.03 * u), rate, 2, 22)
    income += present(lambda u: 15, rate, 2, {8: 10, 0: 2}.get(subsidised, 22))
    depreciation = {
        10: present(lambda u: 75, rate, 2, 12),
        25: present(lambda u: 30, rate, 2, 22) + 150 * math.exp(-22 * rate),
        None: present(lambda u: 37.5, rate, 2, 22),
        0: 750 * math.exp(-2 * rate),
    }[written]
    expected = (0.7 * income, 750 - 0.3 * depreciation, 0.7 * 3, 2, 22)
    assert project.terms(rate) == pytest.approx(expected, rel=1e-11)
    assert project.cycle == 22


def test_a_plant_that_lasts_forever_is_a_perpetuity():
    project = replace(PLANT, lifetime=None, om_inflation=0.01)
    assert project.cycle is None
    assert project.terms(0.05) == pytest.approx((60 / 0.05 - 20 / 0.04, 1000, 3, 0, math.inf))
    with pytest.raises(fd.InputError, match="om_inflation"):
        project.terms(0.01)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"construction_time": -1}, "construction_time"),
        ({"investment_subsidy": 25}, "investment_subsidy"),
        ({"om_cost": 0, "om_inflation": 0.02}, "om_inflation"),
        ({"cost": 0.03}, "CostTrend"),
        ({"tax": 0.3}, "IncomeTax"),
        ({"tax": fd.IncomeTax(rate=0.3), "lifetime": None}, "depreciation_years"),
        ({"production_subsidy": fd.ProductionSubsidy(per_mwh=5), "energy": None}, "per_mwh"),
    ],
)
def test_a_bad_extension_is_refused_by_name(changes, named):
    with pytest.raises(fd.InputError, match=named):
        replace(PLANT, **changes)


@pytest.mark.parametrize("amounts", [{}, {"per_year": 1, "per_mwh": 1}, {"per_year": -1}])
def test_a_production_subsidy_needs_one_amount(amounts):
    with pytest.raises(fd.InputError, match="per_year"):
        fd.ProductionSubsidy(**amounts)


@pytest.mark.parametrize("rate", [0.05, 0, -0.01])
@pytest.mark.parametrize(
    ("changes", "largest"),
    [({}, "p"), ({"investment_subsidy": 0.1}, "q"), ({"om_inflation": -0.01}, "q")],
)
def test_a_tie_for_the_largest_goes_to_the_better_chain(rate, changes, largest):
    problem = fd.InvestmentProblem(
        price=fd.GBM(current=40, volatility=0.1),
        discount_rate=rate,
        projects=[replace(PLANT, name="q", **changes), PLANT],
        reinvestment="none",
        expiry=1,
    )
    assert problem.largest.name == largest
