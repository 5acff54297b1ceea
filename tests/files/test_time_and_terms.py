import re

import numpy as np
import pytest

import fdsolver as fd

CASE = """\
discount_rate = 0.05
expiry = 10
earliest = 1
decision_dates = [1, 2.5, 10]

[price]
process = "log-mean-reversion"
current = 40
mean = 50
speed = 0.2
volatility = 0.15

[cost]
years = [2025, 2030]
costs = [1400, 1100]
current_year = 2026

[[project]]
name = "a"
investment = 81000
lifetime = 25
price_exposure = 150
om_cost = 1600
om_inflation = 0.02
construction_time = 1.5
investment_subsidy = 0.2
production_subsidy = { per_year = 900, years = 10 }
tax = { rate = 0.25, depreciation_years = 8 }
cost = { decline_rate = 0.03, floor = 0.5 }

[[project]]
name = "b"
investment = 1000
lifetime = 20
exported_mwh = 2
om_rate = 0.02
production_subsidy = { per_mwh = 5 }
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def test_every_key_reaches_the_model(path):
    problem = fd.load_case(path)
    assert (problem.expiry, problem.earliest, problem.decision_dates) == (10, 1, (1, 2.5, 10))
    assert problem.price == fd.LogMeanReversion(current=40, mean=50, speed=0.2, volatility=0.15)
    assert problem.cost == fd.CostTrend(years=[2025, 2030], costs=[1400, 1100], current_year=2026)
    assert problem.projects[0] == fd.Project(
        name="a",
        investment=81000,
        lifetime=25,
        price_exposure=150,
        om_cost=1600,
        om_inflation=0.02,
        construction_time=1.5,
        investment_subsidy=0.2,
        production_subsidy=fd.ProductionSubsidy(per_year=900, years=10),
        tax=fd.IncomeTax(rate=0.25, depreciation_years=8),
        cost=fd.CostTrend(decline_rate=0.03, floor=0.5),
    )
    assert problem.projects[1].production_subsidy.per_mwh == 5


def test_a_setting_creates_its_table():
    settings = ["cost.decline_rate=0.02", "expiry=10", "project.*.tax.rate=0.3"]
    problem = fd.load_case("farm-2004", [*settings, "reinvestment=none", "decision_dates=[1,2]"])
    assert (problem.cost.decline_rate, problem.expiry, problem.last_chance) == (0.02, 10, 2)
    assert {project.tax.rate for project in problem.projects} == {0.3}


@pytest.mark.parametrize("dates", [(2, 3), range(2, 4), np.array([2, 3])])
def test_any_sequence_is_a_list(path, dates):
    assert fd.load_case(path, {"decision_dates": dates}).decision_dates == (2, 3)


def test_removing_a_table_s_last_key_removes_the_table(path):
    problem = fd.load_case(path, ["project.a.cost.floor=null", "project.a.cost.decline_rate=null"])
    assert problem.projects[0].cost is None


def test_a_cost_that_no_project_follows_is_pointed_out(path):
    with pytest.warns(fd.SolverWarning, match="has no effect"):
        fd.load_case(path, ["project.b.cost.decline_rate=0"])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("price.drift=0.01", "price.drift (0.01) does not belong here"),
        ("price.process=gbm", "price.mean (50) does not belong here"),
        ("price.speed=null", "price.speed is missing"),
        ("decision_dates=5", "decision_dates must be a list of numbers"),
        ('decision_dates=[1,"x"]', "decision_dates, entry 2, must be a number"),
        ("decision_dates.first=1", "decision_dates is a value, not a table"),
        ('project.a.cost.years=[1,"x"]', 'project "a": cost.years, entry 2, must be a number'),
        ("project.a.cost=5000", "What a project costs today is its investment"),
        ("project.a.tax=0.3", "Its keys are rate, depreciation_years"),
        ("project.a.tax.rate=30", 'project "a": tax.rate (30)'),
        ("project.b.price_exposure=3", "mixes two forms"),
        ("price.expiry=3", "It belongs at the top"),
        ("rate=3", 'Did you mean "discount_rate"'),
        ("cost.decline_rate=0.1", "Give either cost.years"),
    ],
)
def test_a_fault_is_named(path, setting, message):
    with pytest.raises(fd.InputError, match=re.escape(message)):
        fd.load_case(path, [setting])
