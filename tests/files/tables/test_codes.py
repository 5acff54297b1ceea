import json

import numpy as np
import pandas as pd
import pytest

import fdsolver as fd

HOURS = pd.date_range("2023-01-01", periods=48, freq="h", name="time")
UNITS = {"flow": "m3/s", "irradiance": "W/m2", "power": "kW", "speed": "m/s", "price": "EUR/MWh"}


def saved(folder, unit, odd):
    values = pd.Series(5.0, HOURS, name=f"x ({unit})")
    values.iloc[3] = odd
    values.to_csv(folder / "x.csv")
    return folder / "x.csv"


@pytest.mark.parametrize("code", [-9999, -999, 9999])
@pytest.mark.parametrize("quantity", UNITS)
def test_codes_are_missing_except_in_prices(tmp_path, quantity, code):
    path = saved(tmp_path, UNITS[quantity], code)
    for read in fd.read_series(path, quantity=quantity), fd.read_series(path):
        assert read.values.isna().sum() == (quantity != "price")
        assert f"1 value such as {code} (line 5)" in read.notes[0]
        assert (f"set missing = {code}" in read.notes[0]) == (quantity == "price")


def test_a_high_code_among_values_of_its_size_is_a_measurement(tmp_path):
    pd.Series(np.arange(980, 1028), HOURS, name="load (kW)").to_csv(tmp_path / "x.csv")
    assert fd.read_series(tmp_path / "x.csv", quantity="power").values.notna().all()


@pytest.mark.parametrize(
    ("quantity", "odd"),
    [("flow", -1), ("speed", -1), ("speed", 888), ("irradiance", -99), ("irradiance", 8888)],
)
def test_an_impossible_value_is_refused_until_it_is_named_as_missing(tmp_path, quantity, odd):
    path = saved(tmp_path, UNITS[quantity], odd)
    with pytest.raises(fd.InputError, match=f"line 5: {odd} is impossible.*missing = {odd}"):
        fd.read_series(path, quantity=quantity)
    for missing in odd, [7, odd]:
        assert fd.read_series(path, quantity=quantity, missing=missing).values.isna().sum() == 1


def test_a_code_must_be_a_number(tmp_path):
    with pytest.raises(fd.InputError, match="missing must be a number"):
        fd.read_series(saved(tmp_path, "kW", 1), missing="x")


def test_inspect_leaves_codes_out_of_its_means(run, tmp_path):
    for unit, options in ("m3/s", ()), ("EUR/MWh", ("--missing", "-9999", "--missing", "7")):
        record = json.loads(run("inspect", saved(tmp_path, unit, -9999), "--json", *options).out)
        for found in record["series"], record["columns"][1]:
            assert (found["missing"], found["mean"]) == (1, pytest.approx(5))


@pytest.mark.parametrize("times", [range(2000, 2008), [f"2000-0{m}-01" for m in range(1, 9)]])
@pytest.mark.filterwarnings("ignore::fdsolver.errors.SolverWarning")
def test_calibrate_leaves_out_a_named_code(run, times):
    prices = pd.Series([40, 42, -999, 41, 45, 43, 47, 44], times, name="price")
    prices.rename_axis("date").to_csv("prices.csv")
    assert "--missing" in run("calibrate", "prices.csv").err
    record = json.loads(run("calibrate", "prices.csv", "--missing", "-999", "--json").out)
    assert record["observations"] == 7
    assert "-999" not in str(record["notes"])
