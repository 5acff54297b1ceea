"""Made-up files in real layouts, against the answers in shared/cases/files/README.md."""

import gzip

import pandas as pd
import pytest

import fdsolver as fd
from tests.shared_files import shared_file

MARKET = {"price": 40, "volatility": 0.15, "discount_rate": 0.05}
CHICAGO = {"timezone": "America/Chicago"}
# The column, the quantity and other keys; then the steps, the start, and the mean to four places.
SERIES = {
    "usgs-discharge.rdb": ("70001_00060", "flow", {}, 96, "2022-05-02 00:00-06:00", 11.8329),
    "nsrdb-typical-year.csv.gz": ("GHI", "irradiance", {}, 8760, "2001", 220.1669),
    "enedis-load.csv": (None, "power", {}, 92, "2023-02-06 00:00+01:00", 1.3034),
    "wind-toolkit.csv": ("wind speed", "speed", CHICAGO, 48, "2012-01-01 00:00Z", 7.9865),
    "flow-1904-dates.xlsx": (None, "flow", {}, 40, "2021-03-01", 2.4740),
    "weather.epw.gz": ("wind speed", "speed", {}, 8760, "2001", 6.2771),
    "windpowerlib-weather.csv": ("80", "speed", {"unit": "m/s"}, 48, "2014-12-31 23:00Z", 6.5691),
    "sam-wind.srw.gz": ("Speed 80", "speed", {}, 8760, "2001", 7.0303),
    "knmi-hourly.txt": ("FH", "speed", {}, 48, "2019-01-01 00:00Z", 4.9583),
    "campbell-toa5.dat": ("WS_40m_Avg", "speed", {}, 72, "2020-06-01", 6.8527),
    "smhi-wind.csv": ("Vindhastighet", "speed", {}, 48, "2021-01-01 00:00Z", 7.0333),
    "green-button.csv": ("Usage", "power", {}, 72, "2023-04-03", 1.3665),
    "flow-remark-cells.csv": (None, "flow", {}, 40, "2022-01-01", 3.1068),
    "prices-kl-hours.csv": ("NO1", "price", {"unit": "NOK/kWh"}, 73, "2022-10-28 22:00Z", 904.1726),
    "prices-monthly.csv": (None, "price", {}, 36, "2020-01-01", 55.2336),
    "omie-day.txt": ("español", "price", {}, 24, "2021-04-14 00:00+02:00", 60.7212),
    "prices-day-by-hour.csv": (None, "price", {}, 336, "2021-02-01", 48.0014),
    "load.csv.gz": (None, "power", {}, 48, "2022-02-01", 30.7167),
    "load.zip": (None, "power", {}, 48, "2022-02-01", 30.7167),
    "pvgis-typical-year.json.gz": ("WS10m", "speed", {}, 8760, "2001", 3.1385),
}
GAPS = {"campbell-toa5.dat": 1, "flow-remark-cells.csv": 2}


def file(name):
    return shared_file(f"cases/files/{name}")


@pytest.mark.parametrize("name", SERIES)
def test_a_series_has_its_known_span_and_mean(name, tmp_path):
    column, quantity, keys, steps, start, mean = SERIES[name]
    paths = [file(name)]
    if name.endswith(".gz"):
        paths.append(tmp_path / name.removesuffix(".gz"))
        paths[1].write_bytes(gzip.decompress(paths[0].read_bytes()))
    for path in paths:
        read = fd.read_series(path, column=column, quantity=quantity, **keys)
        assert (len(read.values), read.values.isna().sum()) == (steps, GAPS.get(name, 0))
        assert (read.values.index[0], read.typical) == (pd.Timestamp(start), start == "2001")
        assert read.values.mean() == pytest.approx(mean, abs=5e-5)


def test_the_doubled_hour_of_the_texas_load_is_kept():
    read = fd.read_series(
        file("ercot-load.csv"), column="COAST", unit="MW", quantity="power", **CHICAGO
    )
    assert list(read.values.index) == list(pd.date_range("2019-11-02 05:00Z", periods=73, freq="h"))
    assert read.values.mean() == pytest.approx(10_999_254.38, abs=5e-3)


def test_a_curve_in_a_row_has_its_known_points():
    curve = fd.read_curve(file("curves-by-row.csv"), where={"turbine_type": "AX-48/600"}, unit="W")
    assert list(curve.index) == list(range(1, 26))
    assert (curve[8], curve.max()) == (174, 600)


@pytest.mark.parametrize(
    ("name", "market", "triggers", "npvs"),
    [
        ("percent-format", {"price": 40}, [56.0346, 58.8554, 25.8936], [172184, 92583, 3706787]),
        ("merged-cells", MARKET, [58.1860, 51.8219, 30.8044], [137817, 307920, 891805]),
    ],
)
def test_a_workbook_of_plants_has_its_known_triggers(name, market, triggers, npvs):
    result = fd.screen(file(f"plants-{name}.xlsx"), **market)
    assert list(result.option_trigger) == pytest.approx(triggers, rel=1e-5)
    assert list(result.npv) == pytest.approx(npvs, abs=0.5)
    assert list(result.verdict) == ["wait", "wait", "build"]


def test_a_plant_with_an_unsaved_formula_is_not_solved():
    with pytest.warns(fd.SolverWarning, match="Fir hill.*cell E3"):
        result = fd.screen(file("plants-unsaved-formulas.xlsx"), **MARKET)
    assert list(result.verdict) == ["wait", "error"]
    assert result.option_trigger[0] == pytest.approx(58.1860, rel=1e-5)


def test_plants_in_a_code_page_draw_only_a_warning():
    with pytest.warns(fd.SolverWarning, match="cp1252"):
        result = fd.screen(file("plants-cp1252.csv"), **MARKET)
    assert list(result.name) == ["Blåbærfoss", "Mühlbach Süd", "Åsen vindkraft"]
    assert list(result.option_trigger) == pytest.approx([25.8936, 56.0346, 57.1872], rel=1e-5)
