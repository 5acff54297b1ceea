"""Thousands and cents are read rightly or refused, and words that only look like them are not."""

import pytest

import fdsolver as fd


def value(tmp_path, name, quantity, title="", **keys):
    text = f"{title}\ntime;{name}\n2024-01-01 00:00;5\n2024-01-01 01:00;5\n"
    (tmp_path / "table.csv").write_text(text, "utf-8")
    return fd.read_series(tmp_path / "table.csv", quantity=quantity, **keys).values.iloc[0]


@pytest.mark.parametrize(
    "name",
    [
        *("load thousand MWh", "Last in Mio. kWh", "Tsd. kWh", "kWh (000s)", "kWh ('000)"),
        *("load_kw_x1000", "load_1000_kwh", "load [kW] ×10", "load [kW] (10³)", "kW (x 1,000)"),
        *("kWh, thousands", "load [kWh] in millions", "kWh/1000", "kW * 0.1", "kWh (1000s)"),
        *("load (k kWh)", "consumo (miles de kWh)", "migliaia di kWh"),
        *("load_kwh_thousands", "load [kWh]\n;thousands", "load [kWh] 1e3"),
    ],
)
def test_a_scaled_column_needs_its_unit(tmp_path, name):
    with pytest.raises(fd.InputError, match=r"scaled.*Set unit"):
        value(tmp_path, name, "power")
    assert value(tmp_path, name, "power", unit="MWh") == 5000


@pytest.mark.parametrize(
    "title",
    [
        "Values in thousands",
        "Multiplier;40",
        "# load in 1000 kWh",
        "Unit:;thousand kWh",
        "Angaben in Tsd.",
        "(000s)",
    ],
)
def test_a_title_scales_the_table(tmp_path, title):
    with pytest.raises(fd.InputError, match="scaled"):
        value(tmp_path, "load [kWh]", "power", title)


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("Thousand Oaks load [kW]", "Site: Thousand Oaks, MN"),
        ("3 x 100 kW turbines [kW]", "Total: 1.2 million kWh, or 1 200 000 kWh"),
        ("Paper mill kW", "Meter 000-123, 2024-01-01T00:00:00.000Z, serving millions of homes"),
        ("Turbine 1000 [kW]", "Rated at 1000 kW; cost 250 k€; limit 1,000 kWh"),
        ("Turbine X10 [kW]", "Multiplier: 1.0\n* 10 values are estimates"),
        ("output [kWAC]", "Inverter rated in kVAR"),
        ("Load MN [kW]", "Duluth MN USA"),
    ],
)
def test_names_and_amounts_are_no_scale(tmp_path, name, title):
    assert value(tmp_path, name, "power", title) == 5


@pytest.mark.parametrize(
    "money",
    ["c€", "ct€", "€ct", "ct €", "cEUR", "centimes", "Rp.", "Rappen", "GBp", "GBX", "paise", "US¢"],
)
@pytest.mark.parametrize("form", ["price [{}/kWh]", "price {}/kWh", "Price per kWh ({})"])
def test_cents_are_hundredths(tmp_path, form, money):
    assert value(tmp_path, form.format(money), "price") == pytest.approx(50)


@pytest.mark.parametrize(
    ("name", "title", "price"),
    [
        ("price [mills/kWh]", "", 5),
        ("price_mills_per_kwh", "", 5),
        ("price_paise_kwh", "", 50),
        ("price per kWh", "Prices in pence", 50),
        ("price", "Prices in c€/kWh", 50),
        ("PriceCentsPerKWh", "", 50),
        ("price_ct_eur_kwh", "", 50),
        ("price (mills) per kWh", "", 5),
        ("Zone C price per kWh", "", 5000),
        ("zone_c_price_per_mwh", "", 5),
        ("price [GBP/kWh]", "", 5000),
        ("price [kr./kWh]", "", 5000),
        ("CT price [$/MWh]", "", 5),
        ("CT $/MWh", "", 5),
        ("GR price [EUR/MWh]", "", 5),
        ("price [TRY/MWh]", "", 5),
        ("price_$_mwh", "", 5),
    ],
)
def test_other_money_keeps_its_worth(tmp_path, name, title, price):
    assert value(tmp_path, name, "price", title) == pytest.approx(price)


@pytest.mark.parametrize(
    "name", ["price [kEUR/MWh]", "k€/MWh", "kCZK/MWh", "price_tnok_mwh", "price (paise)"]
)
def test_money_in_doubt_is_refused(tmp_path, name):
    with pytest.raises(fd.InputError, match="Set unit"):
        value(tmp_path, name, "price")


def test_a_curve_in_thousands_needs_its_unit(tmp_path):
    (tmp_path / "curve.csv").write_text("Power in thousands\nwind [m/s],power [W]\n3,0\n9,20\n")
    with pytest.raises(fd.InputError, match="scaled"):
        fd.read_curve(tmp_path / "curve.csv")
    assert fd.read_curve(tmp_path / "curve.csv", unit="kW").to_dict() == {3: 0, 9: 20}
