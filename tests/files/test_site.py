import json
import re
import shutil
import subprocess
import sys
from dataclasses import astuple
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import fdsolver as fd
from tests.shared_files import shared_file

EXAMPLE = Path(__file__).parents[2] / "examples" / "site"
pytestmark = pytest.mark.filterwarnings("ignore::fdsolver.errors.SolverWarning")


def real_site(tmp_path, site, project):
    data = shared_file("data").as_posix()
    text = f"""
        discount_rate = 0.05
        price = {{ current = 70, volatility = 0.1 }}
        [site]
        timezone = "Europe/Copenhagen"
        spot = {{ file = "@/price_smard_de_2024.csv", column = "Dänemark 1" }}
        {site}
        [[project]]
        name = "plant"
        investment = 1
        {project}
    """
    (tmp_path / "case.toml").write_text(text.replace("@", data), encoding="utf-8")
    return fd.load_case(tmp_path / "case.toml").projects[0].energy


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        ("40", (193.708, 58.120, 0.81149, 0.53539)),
        (
            '{ file = "@/load_doe_medium_office.csv", column = "ricity:Facility", scale = 0.4 }',
            (159.587, 92.241, 0.80250, 0.65307),
        ),
    ],
)
def test_a_whole_real_site(tmp_path, load, expected):
    wind = '{ file = "@/wind_openmeteo_aarhus_2024.csv", column = "wind_speed_100m", height = 100 }'
    turbine = 'power_curve = "@/curve_nps100c_21.csv"\nhub_height = 37'
    split = real_site(tmp_path, f"load = {load}\nwind = {wind}", turbine)
    assert astuple(split) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("curve", "kwh"),
    [
        ("bergey_excel15", 34_512.5),
        ("entegrity_ew50", 63_609.7),
        ("nps100c_21", 174_257.2),
        ("vestas_v27", 365_449.5),
    ],
)
def test_real_curves_on_a_typical_year(curve, kwh):
    from fdsolver.files.tables import read_curve, read_series

    wind = read_series(shared_file("data/wind_tmy3_sandpoint.csv"), column="wspd", quantity="speed")
    output = fd.energy.power(wind.values, read_curve(shared_file(f"data/curve_{curve}.csv")))
    assert output.sum() == pytest.approx(kwh, abs=0.06)


def test_real_solar_generation_from_another_year(tmp_path):
    solar = 'generation = { file = "@/gen_ninja_pv_250kw_2019.csv", unit = "kW" }'
    with pytest.warns(fd.SolverWarning, match="by month, day and hour"):
        split = real_site(tmp_path, "", solar)
    assert split.exported_mwh == pytest.approx(288.4473, rel=3e-3)  # 2024 has one more day


def test_the_example_runs_as_it_stands_from_any_folder(tmp_path):
    command = [sys.executable, "-m", "fdsolver", "solve", str(EXAMPLE / "case.toml"), "--json"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    small, *_, large = json.loads(run.stdout)["projects"]
    assert small["exported_mwh"] < 0.1 * small["displaced_mwh"] < large["exported_mwh"]


def test_a_long_gap_names_the_file_the_line_and_the_key(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "site")
    fd.load_case(tmp_path / "site" / "case.toml")
    lines = (EXAMPLE / "series.csv").read_text().splitlines()
    (tmp_path / "site" / "series.csv").write_text("\n".join(lines[:100] + lines[130:]))
    with pytest.raises(fd.InputError, match=r"series\.csv .*line 100.*max_gap_hours = 30"):
        fd.load_case(tmp_path / "site" / "case.toml")
    assert (
        fd.load_case(tmp_path / "site" / "case.toml", {"site.max_gap_hours": 30}).projects[0].energy
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"site": None}, r"Add a \[site\]"),
        ({"site.wind": None}, "site.wind is missing"),
        ({"site.wind.hieght": 3}, "height"),
        ({"site.spot.file": "nowhere.csv"}, "nowhere.csv"),
        ({"site.timezone": "Mars/Base"}, "timezone"),
        ({"site.load": -1}, "positive"),
        ({"project.*.hub_height": None}, "hub_height is missing"),
        ({"project.*.exported_mwh": 3}, "mixes two forms"),
    ],
)
def test_a_bad_site_is_refused(overrides, message):
    with pytest.raises(fd.InputError, match=message):
        fd.load_case(EXAMPLE / "case.toml", overrides)


YEAR = pd.date_range("2025-01-01", periods=8760, freq="h", name="time")
GAPPED = YEAR.delete(range(100, 130))
CASE = """
discount_rate = 0.05
price = { current = 45, volatility = 0.1 }
[site]
spot = "spot.csv"
load = "load.csv"
wind = { file = "wind.csv", height = 30 }
[[project]]
name = "turbine"
investment = 1
power_curve = "curve.csv"
hub_height = 30
[[project]]
name = "panels"
investment = 1
generation = "panels.csv"
"""


def steady_site(folder, **changed):
    """A site whose series are constant: the turbine gives 20 kW, the panels 5, and 12 are used."""
    columns = {"spot": "price", "load": "load [kW]", "wind": "wind [m/s]", "panels": "power [kW]"}
    usual = {"spot": (50, YEAR), "load": (12, YEAR), "wind": (6, YEAR), "panels": (5, YEAR)}
    for name, (value, times) in (usual | changed).items():
        pd.Series(float(value), times, name=columns[name]).to_csv(folder / f"{name}.csv")
    (folder / "curve.csv").write_text("speed [m/s],power [kW]\n2,0\n10,40\n25,40\n")
    (folder / "case.toml").write_text(CASE)
    return folder / "case.toml"


def test_one_refusal_lists_each_fault_of_every_file_once(tmp_path):
    changed = {"spot": (50, GAPPED[:5000]), "load": (-12, YEAR), "panels": (5, YEAR[::24])}
    case = steady_site(tmp_path, wind=(6, GAPPED), **changed)
    (tmp_path / "curve.csv").unlink()
    with pytest.raises(fd.InputError) as refusal:
        fd.load_case(case)
    first, *faults = str(refusal.value).split("\n  - ")
    assert first.endswith("there are 6 faults:")
    expected = [
        r"spot\.csv .*max_gap_hours = 30 in site\.spot",
        r"spot\.csv .*A whole year",
        r"load\.csv .*goes down to -12",
        r'project "turbine": wind\.csv .*max_gap_hours = 30 in site\.wind',
        r'project "turbine": .*curve\.csv',
        r'project "panels": panels\.csv .*steps of 1 day',
    ]
    assert [text for p, text in zip(expected, faults, strict=True) if not re.match(p, text)] == []


@pytest.mark.parametrize(
    ("file", "value", "key"),
    [
        ("spot", 50, "site.spot"),
        ("load", 12, "site.load"),
        ("wind", 6, "site.wind"),
        ("panels", 5, "project.panels.generation"),
    ],
)
def test_a_series_own_longest_gap_wins_and_applies_to_it_alone(tmp_path, file, value, key):
    case = steady_site(tmp_path, **{file: (value, GAPPED)})
    turbine, panels = fd.load_case(case, {f"{key}.max_gap_hours": 30}).projects
    assert astuple(turbine.energy) == pytest.approx((12 * 8.76, 8 * 8.76, 1, 1))
    assert panels.energy.displaced_mwh == pytest.approx(5 * 8.76)
    other = "site.load" if file == "wind" else "site.wind"
    for wrong in (
        {f"{other}.max_gap_hours": 30},
        {"site.max_gap_hours": 30, f"{key}.max_gap_hours": 0},
    ):
        with pytest.raises(fd.InputError, match=rf"{file}\.csv .*no values for 30 hours"):
            fd.load_case(case, wrong)


def test_the_result_states_the_period_and_a_warning_what_was_left_out(tmp_path, run):
    months_18 = pd.date_range("2024-07-01", YEAR[-1], freq="h", name="time")
    case = steady_site(tmp_path, wind=(6, months_18))
    left_out = r"wind\.csv .*from 2024-07-01 to 2025-12-31, but only 2025-01-01 to 2025-12-31"
    with pytest.warns(fd.SolverWarning, match=left_out):
        period = fd.load_case(case).projects[0].energy.period
    assert period == (date(2025, 1, 1), date(2025, 12, 31))
    assert "From the series for 2025-01-01 to 2025-12-31." in run("solve", case).out
    record = json.loads(run("solve", case, "--json").out)["projects"][0]
    assert record["period"] == {"first_day": "2025-01-01", "last_day": "2025-12-31"}
