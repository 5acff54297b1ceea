import json
import math
from pathlib import Path

import pytest

import fdsolver as fd

EXAMPLES = Path(__file__).parents[2] / "examples"
POLICY, FUEL = str(EXAMPLES / "policy-risk.toml"), str(EXAMPLES / "gas-or-wind.toml")


def test_solve_gives_the_intervals_of_each_regime(run):
    record = json.loads(run("solve", POLICY, "--json").out)
    now, later = record["regimes"]
    assert (record["current_regime"], later["name"]) == ("certificates", "withdrawn")
    assert (now["value"], now["regions"]) == (record["value"], record["regions"])
    assert now["regions"][0]["lower"] < later["regions"][0]["lower"]
    assert "withdrawn" in run("solve", POLICY).out


def test_a_regime_holds_only_what_differs():
    withdrawn = fd.load_case(POLICY).regimes[1]
    assert withdrawn.price == fd.GBM(current=35, drift=0.012, volatility=0.1)


def test_a_regime_may_change_the_tariff():
    regimes = [{"name": "low"}, {"name": "high", "tariff": {"energy_tax": 30.55}}]
    problem = fd.load_case("farm-2004", {"reinvestment": "none", "regime": regimes})
    found = problem.under(problem.regimes[1]).projects
    expected = fd.load_case("farm-2004-fitted").projects
    assert [p.fixed_cash_flow for p in found] == pytest.approx(
        [p.fixed_cash_flow for p in expected]
    )


def test_verify_uses_the_closed_form_of_a_withdrawal(run):
    grant = '{name="on", switches.off=0.2, project."*".investment_subsidy=0.3}'
    result = run("verify", "dixit-pindyck", "--set", f'regime=[{grant}, {{name="off"}}]')
    assert "and the closed form agree" in result.out


@pytest.mark.parametrize(
    ("case", "setting", "message"),
    [
        (POLICY, "regime.withdrawn.swiches.x=1", 'Did you mean "switches"'),
        (POLICY, "regime.withdrawn.switches.certificate=1", 'Did you mean "certificates"'),
        (POLICY, "regime.withdrawn.switches.certificates=often", "must be a number"),
        (POLICY, "regime.withdrawn.switches=0.1", "must be a table"),
        (POLICY, "regime.withdrawn.price.current=20", "current"),
        (POLICY, "regime.withdrawn.price.drift=0.06", 'regime "withdrawn"'),
        (POLICY, "regime.withdrawn.project.30 kW.lifetime=5", "lifetime"),
        (POLICY, "regime.withdrawn.project.fixed_cash_flow=5", "must be a table"),
        (POLICY, "regime.withdrawn.tariff.vat=0.1", "no project gives its energy"),
        (POLICY, "regime=3", r"\[\[regime\]\]"),
        (FUEL, "second_price.volatility=-1", "second_price.volatility"),
        (FUEL, "second_price.correlation=0.2", "at the top"),
        (FUEL, "second_price=null", "second_price"),
    ],
)
def test_bad_keys_are_named(case, setting, message):
    with pytest.raises(fd.InputError, match=message):
        fd.load_case(case, [setting])


def test_solve_says_when_building_is_likely_under_regimes(run):
    grant = '{name="on", switches.off=0.2, project."*".investment_subsidy=1}'
    case = "dixit-pindyck", "--set", f'regime=[{{name="off", switches.on=0.1}}, {grant}]'
    settings = "--set", "price.current=1e-6"  # only a free plant is ever worth building
    timing = json.loads(run("solve", *case, *settings, "--json").out)["timing"]
    assert timing["probability"][10] == pytest.approx(1 - math.exp(-1), abs=1e-3)
    assert "Median wait: 6.93 years" in run("solve", *case, *settings).out


def test_simulate_takes_a_fuel_price(run):
    record = json.loads(run("simulate", FUEL, "--json", "--paths", 1000).out)
    assert abs(record["policy"]["mean"] - record["value"]) < 4 * record["policy"]["standard_error"]


def test_verify_compares_two_methods_with_two_factors(run):
    result = run("verify", FUEL, "--set", "decision_dates=[0, 2]", "--set", "reinvestment=none")
    assert result.status == 0
    assert "Projected SOR and policy iteration agree." in result.out


def test_solve_takes_a_fuel_price_and_draws_the_plane(run, tmp_path):
    result = run("solve", FUEL, "--json", "--plot", str(tmp_path / "plane.svg"))
    record = json.loads(result.out)
    gas = record["projects"][0]
    growing, level = (-math.expm1(-25 * rate) / rate for rate in (0.06, 0.07))
    npv = (5000 * 50 - 9000 * 25) * growing - 30_000 * level - 900_000
    assert gas["npv"] == pytest.approx(npv, rel=1e-6)
    assert record["value"] > max(project["npv"] for project in record["projects"])
    assert (tmp_path / "plane.svg").stat().st_size


def test_the_report_on_two_factors_counts_the_steps(run):
    last = run("solve", FUEL, "--set", "expiry=0.5", "--tol", 0.05, "--boundary-tol", 0.2).out
    assert last.rstrip().endswith("time steps")
