import json
import shutil
import subprocess
import sys
from dataclasses import astuple
from pathlib import Path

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
