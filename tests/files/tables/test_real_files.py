"""Files as their publishers give them, against answers worked out apart from the reader."""

import numpy as np
import pytest

from fdsolver import InputError
from fdsolver.files.tables import read_curve, read_series
from tests.shared_files import shared_file


def series(name, **keys):
    return read_series(shared_file(f"data/{name}.csv"), **keys)


@pytest.mark.parametrize(
    ("name", "column", "quantity", "hours", "mean", "start"),
    [
        ("price_smard_de_2024", "dänemark 1", "price", 8784, 70.6444, "2024-01-01 00:00:00+01:00"),
        ("price_smard_de_2024", "Deutschl", "price", 8784, 78.5120, "2024-01-01 00:00:00+01:00"),
        ("price_smard_en_2018", "Denmark 1", "price", 8760, 44.0510, "2018-01-01 00:00:00+01:00"),
        ("wind_tmy3_sandpoint", "wspd", "speed", 8760, 5.0720, "2001-01-01 00:00:00"),
        ("wind_pvgis_tmy", None, "speed", 8760, 1.2094, "2001-01-01 00:00:00"),
    ],
)
def test_means_are_the_known_ones(name, column, quantity, hours, mean, start):
    read = series(name, column=column, quantity=quantity)
    assert (len(read.values), read.values.count()) == (hours, hours)
    assert read.values.mean() == pytest.approx(mean, abs=5e-5)
    assert str(read.values.index[0]) == start
    assert read.typical == ("tmy" in name)


@pytest.mark.parametrize(
    ("name", "column", "energy", "start"),
    [
        ("gen_ninja_pv_250kw_2019", None, 288_447.3, "2019-01-01 01:00:00+01:00"),
        ("load_doe_medium_office", "Electricity:Facility", 752_830.6, "2001-01-01 00:00:00"),
    ],
)
def test_energies_are_the_known_ones(name, column, energy, start):
    values = series(name, column=column, quantity="power").values
    assert (len(values), str(values.index[0])) == (8760, start)
    assert values.sum(skipna=False) == pytest.approx(energy, abs=0.05)


def test_two_publishers_agree_hour_by_hour():
    name = "price_energidataservice_2024_multiarea"
    danish = series(name, column="eur", where={"area": "dk1"}, quantity="price").values
    german = series("price_smard_de_2024", column="Dänemark 1").values
    assert danish.index.equals(german.index)
    np.testing.assert_allclose(danish, german, atol=1e-3)
    with pytest.raises(InputError, match=r'same time.*where: "PriceArea"'):
        series(name, column="eur")


def test_a_named_zone_whose_clock_never_changes_is_standard_time():
    values = series("wind_openmeteo_aarhus_2024", column="100m", quantity="speed").values
    assert (len(values), str(values.index.tz)) == (8808, "UTC+01:00")
    assert values["2024"].mean() == pytest.approx(7.5074, abs=5e-5)


def test_trading_days_stay_as_they_are():
    prices = series("history_henryhub_daily").values.dropna()
    assert len(prices) == 7436
    assert np.log(prices).diff().std() * 252**0.5 == pytest.approx(1.0187, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "energy"),
    [
        ("bergey_excel15", 34_512.5),
        ("entegrity_ew50", 63_609.7),
        ("nps100c_21", 174_257.2),
        ("vestas_v27", 365_449.5),
    ],
)
def test_curves_give_the_known_energy(name, energy):
    curve = read_curve(shared_file(f"data/curve_{name}.csv"))
    wind = series("wind_tmy3_sandpoint", quantity="speed").values
    assert np.interp(wind, curve.index, curve, 0, 0).sum() == pytest.approx(energy, abs=0.05)
