from dataclasses import astuple
from datetime import date

import numpy as np
import pandas as pd
import pytest

import fdsolver as fd
from fdsolver import energy

HOURS = pd.date_range("2024-01-01", "2025-01-01", freq="h", tz="Europe/Oslo", inclusive="left")
DAY = (HOURS.tz_convert("Etc/GMT-1").hour >= 12).astype(float)  # afternoons, in standard time
SPOT = pd.Series(20 + 40 * DAY, HOURS)
OUTPUT = pd.Series(10 + 20 * DAY, HOURS)
# With a load of 15: 10 kW is used at a price of 20 and 15 kW at 60, and 15 kW is sold at 60.
EXPECTED = (12.5 * 8.76, 7.5 * 8.76, (10 * 20 + 15 * 60) / 25 / 40, 60 / 40)


def test_hourly_metering_splits_each_hour():
    assert astuple(energy.split(OUTPUT, SPOT, 15)) == pytest.approx(EXPECTED)


def test_annual_metering_splits_the_sums_and_may_not_pay_the_surplus():
    tariff = fd.Tariff(metering="annual", surplus_paid=False, grid_fee=10)
    split = energy.split(OUTPUT, SPOT, 15, tariff=tariff)
    assert astuple(split) == pytest.approx((15 * 8.76, 5 * 8.76, 1.25, 1.25))
    assert tariff.revenue(split) == pytest.approx((15 * 87.6, 15 * 8.76 * 1.25))


@pytest.mark.parametrize(
    "output",
    [
        OUTPUT[::-1],
        OUTPUT.tz_convert("Asia/Tokyo"),
        OUTPUT.reindex(pd.date_range(HOURS[0], periods=4 * len(HOURS), freq="15min")).ffill(),
        pd.concat([OUTPUT, pd.Series(99.0, HOURS[-24:] + pd.Timedelta(hours=24))]),
    ],
)
def test_series_are_paired_by_instant_and_not_by_row(output):
    assert astuple(energy.split(output, SPOT, 15)) == pytest.approx(EXPECTED)


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_another_year_is_paired_by_the_calendar_and_says_so(zone):
    times = pd.date_range("2019-01-01", periods=8760, freq="h", tz=zone)
    standard = times if zone is None else times.tz_convert("Etc/GMT-1")
    output = pd.Series(10.0 + 20 * (standard.hour >= 12), times)
    with pytest.warns(fd.SolverWarning, match="by month, day and hour"):
        split = energy.split(output, SPOT, 15, timezone=None if zone else "Europe/Oslo")
    assert astuple(split) == pytest.approx(EXPECTED)


def test_a_series_with_no_clock_is_told_which_one_it_gets():
    output = OUTPUT.tz_convert("Etc/GMT-1").tz_localize(None)
    with pytest.warns(fd.SolverWarning, match=r"generation names no clock.*UTC\+01:00"):
        assert astuple(energy.split(output, SPOT, 15)) == pytest.approx(EXPECTED)
    energy.split(output, SPOT, 15, timezone="Europe/Oslo")


def test_only_the_years_in_common_are_used():
    earlier = pd.date_range(
        "2023-01-01", HOURS[0].tz_localize(None), freq="h", tz=HOURS.tz, inclusive="left"
    )
    with pytest.warns(fd.SolverWarning, match="2024-01-01 to 2024-12-31"):
        split = energy.split(OUTPUT, pd.concat([pd.Series(500.0, earlier), SPOT]), 15)
    assert astuple(split) == pytest.approx(EXPECTED)


def test_short_gaps_are_filled_and_counted():
    with pytest.warns(fd.SolverWarning, match="filled 3 missing values in 2 gaps"):
        split = energy.split(OUTPUT.drop(HOURS[[3, 4, 30]]), SPOT, 15)
    assert astuple(split) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (OUTPUT.drop(HOURS[100:130]), "max_gap_hours = 30"),
        (OUTPUT[:8000], "A whole year"),
        (OUTPUT[::24], "hourly data"),
        (OUTPUT.tz_localize(None), "time zone"),
        (OUTPUT.to_numpy(), "pandas Series"),
    ],
)
def test_a_series_that_cannot_be_used_is_refused(output, message):
    with pytest.raises(fd.InputError, match=message):
        energy.split(output, SPOT, 15)


def test_power_follows_the_curve_its_cut_out_and_its_scale():
    wind, curve = pd.Series([0, 1, 6, 12, 30.0]), pd.Series([-1, 0, 40.0], [1, 2, 10])
    np.testing.assert_allclose(energy.power(wind, curve), [0, -1, 20, 0, 0])
    np.testing.assert_allclose(
        energy.power(wind, curve, cut_out=25, capacity_kw=80), [0, -2, 40, 80, 0]
    )
    assert energy.at_height(wind, 1, 128)[1] == pytest.approx(2)


@pytest.mark.parametrize(
    ("start", "used"), [("2023-07-01", "2024"), ("2024-01-01", "2024"), ("2020-01-01", "2020")]
)
def test_a_series_that_is_used_in_part_says_which_part(start, used):
    times = pd.date_range(start, periods=550 * 24, freq="h", tz="Etc/GMT-1")
    output = pd.Series(np.where(times.year == int(used), 10.0 + 20 * (times.hour >= 12), 99), times)
    with pytest.warns(fd.SolverWarning) as caught:
        split = energy.split(output, SPOT, 15)
    assert f"from {start} to" in str(caught[0].message)
    assert f"only {used}-01-01 to {used}-12-31 is used" in str(caught[0].message)
    assert split.period == (date(2024, 1, 1), date(2024, 12, 31))
    assert astuple(split) == pytest.approx(EXPECTED)


def test_the_longest_gap_can_be_set_for_one_series():
    load = pd.Series(15.0, HOURS).drop(HOURS[100:130])
    with pytest.warns(fd.SolverWarning, match="load: filled 30"):
        split = energy.split(OUTPUT, SPOT, load, max_gap_hours={"load": 30})
    assert astuple(split) == pytest.approx(EXPECTED)
    with pytest.raises(fd.InputError, match="load: no values for 30"):
        energy.split(OUTPUT, SPOT, load, max_gap_hours={"spot": 30})
    with pytest.raises(fd.InputError, match="laod"):
        energy.split(OUTPUT, SPOT, load, max_gap_hours={"laod": 30})
