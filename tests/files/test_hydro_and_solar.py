from pathlib import Path

import pandas as pd
import pytest

import fdsolver as fd

HOURS = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")
PROJECT = '[[project]]\nname = "{}"\ninvestment = 1e6\npower_curve = "curve.csv"\n'
CASE = f"""
discount_rate = 0.06
price = {{ current = 48, volatility = 0.1 }}
site = {{ spot = "spot.csv", inflow = "x.csv" }}
{PROJECT.format("a")}{PROJECT.format("b")}
"""


@pytest.fixture(autouse=True)
def site(run):
    Path("case.toml").write_text(CASE)
    Path("curve.csv").write_text("Flow (m3/s),Power (kW)\n0.1,0\n0.5,200\n1.0,400\n")
    pd.Series(50.0, HOURS, name="price (EUR/MWh)").to_csv("spot.csv")


def save(level, unit="m3/s", times=HOURS, odd=None):
    values = pd.Series(level, times, name=f"x ({unit})", dtype=float)
    if odd is not None:
        values.iloc[100] = odd
    values.to_csv("x.csv")


def exported(overrides=None):
    return fd.load_case("case.toml", overrides).projects[0].energy.exported_mwh


@pytest.mark.filterwarnings("always::fdsolver.errors.SolverWarning")
def test_a_code_in_the_inflow_is_a_gap_and_is_said_once(run):
    save(0.75, odd=-9999)
    status, out, err = run("solve", "case.toml")
    assert (status, out.count("2,628")) == (0, 2)
    assert err.count("x.csv (inflow): filled 1 missing value in 1 gap,") == 1


@pytest.mark.filterwarnings("ignore::fdsolver.errors.SolverWarning")
@pytest.mark.parametrize("missing", [-1, [-1, -2]])
def test_a_case_may_name_its_own_code(missing):
    save(0.75, odd=-1)
    with pytest.raises(fd.InputError, match=r"line 102.*missing = -1"):
        exported()
    with pytest.warns(fd.SolverWarning, match="filled 1 missing value"):
        found = exported({"site.inflow.missing": missing})
    assert found == pytest.approx(300 * 8.76)


def test_a_flow_is_converted_to_the_unit_of_its_curve():
    save(750, "l/s")
    assert exported() == pytest.approx(300 * 8.76)


@pytest.mark.filterwarnings("ignore::fdsolver.errors.SolverWarning")
@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_daily_inflow_is_held_over_the_day(zone):
    days = pd.date_range("2023-01-01", periods=365, tz=zone, name="date")
    save([0.5, 2.0] * 182 + [0.5], times=days)
    with pytest.warns(fd.SolverWarning, match="steps of 1 day. Each value is held"):
        found = exported({"site.timezone": zone} if zone else None)
    assert found == pytest.approx((183 * 200 + 182 * 400) * 24 / 1000, rel=1e-4 if zone else 1e-12)


@pytest.mark.filterwarnings("ignore::fdsolver.errors.SolverWarning")
@pytest.mark.parametrize(
    ("times", "message"),
    [
        (HOURS[::24].delete(50), "no values for 24 hours"),
        (HOURS[:4800:24], r"\(inflow\), line 201.*A whole year"),
        (HOURS[::168], "steps of 7 days, .*daily or hourly"),
    ],
)
def test_inflow_with_too_few_days_is_refused(times, message):
    save(0.75, times=times)
    with pytest.raises(fd.InputError, match=message):
        exported()


def test_solar_needs_hours_and_a_curve_of_irradiance():
    solar = {"site.inflow": None, "site.irradiance": "x.csv"}
    save(500, "W/m2")
    with pytest.raises(fd.InputError, match=r"by flow, which does not fit site\.irradiance"):
        exported(solar)
    Path("curve.csv").write_text("Irradiance (W/m2),Power (kW)\n0,0\n1000,85\n")
    assert exported(solar) == pytest.approx(42.5 * 8.76)
    save(500, "W/m2", HOURS[::24])
    with pytest.raises(fd.InputError, match=r"steps of 1 day, .*Download hourly data"):
        exported(solar)


def test_a_code_in_a_series_from_python_is_refused():
    coded = pd.Series(1.0, HOURS).mask(HOURS.day == 9, -99)
    with pytest.raises(fd.InputError, match="goes down to -99"):
        fd.energy.power(coded, pd.Series([0, 400], [0, 1]))
    with pytest.raises(fd.InputError, match="goes down to -99"):
        fd.energy.split(coded.mask(coded > 0, 50), pd.Series(50.0, HOURS))
