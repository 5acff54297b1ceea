"""The same speeds, flows, powers or prices, written as each publisher does."""

import datetime as dt
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdsolver as fd
from fdsolver.files.formats import FORMATS
from fdsolver.files.formats.header import Place
from fdsolver.files.tables import read_table

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2021-07-13", periods=48, freq="h")
VALUES = 2 + np.arange(48) * 7 % 11 / 2
YEAR = pd.date_range("2001", periods=8760, freq="h")
PLACE = Place(40.5, -105.25, 1500)


def lines(head, row, times=TIMES, values=VALUES):
    return "\n".join([head, *map(row, times, values)]) + "\n"


def epw(location="LOCATION,Town,-,ZZ,TMYx,1,40.5,-105.25,-7.0,1500", times=TIMES, values=VALUES):
    head = (
        f"{location}\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\n"
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,x\nCOMMENTS 2,\n"
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"
    )

    def row(t, v):
        weather = f"?9,8,4,76,101200,0,0,300,{v * 10},{v * 20},{v * 5},0,0,0,0,240,{v}"
        return f"{t.year},{t.month},{t.day},{t.hour + 1},60,{weather}" + ",9" * 13

    return lines(head, row, times, values)


def nsrdb(zone=-7, times=TIMES, values=VALUES):
    head = (
        "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units,Wind Speed Units\n"
        f"NSRDB,40.5,-105.25,{zone},1500,-7,w/m2,m/s\n"
        "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed"
    )
    return lines(
        head, lambda t, v: f"{t:%Y,%m,%d,%H},30,{v * 10},{v * 20},{v * 5},8,{v}", times, values
    )


def usgs(zones=("CDT",) * 48, times=TIMES, values=VALUES, series=7):
    head = (
        "# Data provided for site 01\n#    TS   parameter     Description\n"
        f"#     {series}       00060     Discharge, cubic feet per second\n"
        "#     8       00065     Gage height, feet\n"
        f"agency_cd\tsite_no\tdatetime\ttz_cd\t{series}_00060\t{series}_00060_cd\t8_00065\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n"
    )
    cells = [v if isinstance(v, str) else f"{v / 0.028316846592:.9f}" for v in values]
    rows = zip(times, zones, cells, strict=True)
    return "\n".join([head, *(f"USGS\t01\t{t:%F %R}\t{z}\t{v}\tA\t3.1" for t, z, v in rows)]) + "\n"


def omie(day="13/07/2021", labels=range(1, 25), values=VALUES[:24]):
    prices = ";".join(f"{value:.2f}".replace(".", ",") for value in values)
    return (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2021 - 13:10;;{day};Precio;;\n\n"
        f";{';'.join(map(str, labels))};\nPrecio español (EUR/MWh);{prices};\n;;;\n"
    )


def pvgis_json():
    rows = [
        {"time": f"{t:%Y%m%d:%H}10", "G(i)": 0, "WS10m": v}
        for t, v in zip(TIMES, VALUES, strict=True)
    ]
    units = {"hourly": {"variables": {"WS10m": {"units": "m/s"}}}}
    return json.dumps({"inputs": {}, "outputs": {"hourly": rows}, "meta": {"outputs": units}})


TMY3 = lines(
    '700000,"TOWN, EAST",ZZ,-7.0,40.5,-105.25,1500\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),'
    "GHI source,DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)",
    lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{v * 10},1,{v * 20},{v * 5},8,{v}",
)
PVGIS = lines(
    "Latitude (decimal degrees):\t40.5\nLongitude (decimal degrees):\t-105.25\n"
    "Elevation (m):\t1500\nmonth,year\n1,2021\ntime(UTC),T2m,G(h),Gb(n),Gd(h),WS10m",
    lambda t, v: f"{t:%Y%m%d:%H%M},8,{v * 10},{v * 20},{v * 5},{v}",
) + ("\nWS10m: 10-m total wind speed (m/s)\n\nPVGIS (c) European Union, 2001-2025\n")
OPEN_METEO = lines(
    "latitude,longitude,elevation,utc_offset_seconds,timezone\n40.5,-105.25,1500,-25200,"
    "America/Denver\n\ntime,wind_speed_10m (km/h),shortwave_radiation (W/m²)",
    lambda t, v: f"{t:%FT%R},{v * 3.6:.2f},{v}",
)
# The format, the text, the column, the quantity, and the offset of TIMES.
FILES = {
    "epw": ("epw", epw(), "wind speed", "speed", "-07:00"),
    "epw from pvgis": (
        *("epw", epw("LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,45,8,1,250")),
        *("wind speed", "speed", "Z"),
    ),
    "tmy3": ("tmy3", TMY3, "wspd", "speed", "-07:00"),
    "nsrdb": ("nsrdb", nsrdb(), None, "speed", "-07:00"),
    "nsrdb in utc": ("nsrdb", nsrdb(0), None, "speed", "Z"),
    "nsrdb in india": ("nsrdb", nsrdb(5.5), None, "speed", "+05:30"),
    "pvgis": ("pvgis", PVGIS, None, "speed", "Z"),
    "pvgis json": ("pvgis", pvgis_json(), None, "speed", "Z"),
    "open-meteo": ("open-meteo", OPEN_METEO, None, "speed", "-07:00"),
    "usgs": ("usgs", usgs(), "00060", "flow", "-05:00"),
    "omie": (
        *("omie", omie() + omie("14/07/2021", values=VALUES[24:])),
        *("español", "price", "+02:00"),
    ),
    "omie marginal": (
        "omie",
        lines("MARGINALPDBC;", lambda t, v: f"{t:%Y;%m;%d};{t.hour + 1};1.5;{v};") + "*",
        *("español", "price", "+02:00"),
    ),
    "omie by period": (
        "omie",
        lines(
            "OMIE - Mercado de electricidad;;;13/07/2021;\n\nFecha;Periodo;Precio (EUR/MWh);",
            lambda t, v: f"{t:%d/%m/%Y};{t.hour + 1};{v};",
        ),
        *(None, "price", "+02:00"),
    ),
    "wind-toolkit": (
        "wind-toolkit",
        lines(
            "SiteID,1,Site Timezone,-6,Data Timezone,-5,Longitude,-99.1,Latitude,41.5\n"
            "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s)",
            lambda t, v: f"{t:%Y,%m,%d,%H},30,{v}",
        ),
        *(None, "speed", "-05:00"),
    ),
    "knmi": (
        "knmi",
        lines(
            "# FH       : Uurgemiddelde windsnelheid (in 0.1 m/s)\n# STN,YYYYMMDD,   HH,   FH\n#",
            lambda t, v: f"  260,{t:%Y%m%d},{t.hour + 1:5},{v * 10:5.0f}",
        ),
        *("FH", "speed", "Z"),
    ),
    "toa5": (
        "toa5",
        lines(
            '"TOA5","Mast","CR1000"\n"TIMESTAMP","RECORD","WS_Avg"\n"TS","RN","meters/second"\n'
            '"","","Avg"',
            lambda t, v: f'"{t + HOUR}",{t.hour},{v}',
        ),
        *(None, "speed", ""),
    ),
    "enedis": (
        "enedis",
        lines(
            "Identifiant PRM;Type de donnees;Unite;Pas en minutes\n01;Courbe de charge;W;\n"
            "Horodate;Valeur",
            lambda t, v: f"{t + HOUR:%FT%T}+02:00;{v * 1000:.0f}",
        ),
        *(None, "power", "+02:00"),
    ),
    "aemo": (
        "aemo",
        lines(
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
            lambda t, v: f"SA1,{t + HOUR:%Y/%m/%d %T},1379.47,{v},TRADE",
        ),
        *(None, "price", "+10:00"),
    ),
    "ndbc": (
        "ndbc",
        lines(
            "#YY  MM DD hh mm WDIR WSPD  WVHT\n#yr  mo dy hr mn degT m/s      m",
            lambda t, v: f"{t:%Y %m %d %H %M} 300 {v:4}    MM",
            TIMES[::-1],
            VALUES[::-1],
        ),
        *("WSPD", "speed", "Z"),
    ),
}


def test_every_format_has_a_file_here():
    assert {file[0] for file in FILES.values()} | {"srw"} == set(FORMATS)


@pytest.mark.parametrize("name", FILES)
def test_a_format_is_known_and_gives_its_unit_clock_and_side(save, run, name):
    format, text, column, quantity, offset = FILES[name]
    for keys in {}, {"format": format}, {"timezone": "Asia/Tokyo"} if offset else {}:
        values = fd.read_series(save(text), column=column, quantity=quantity, **keys).values
        assert list(values.index) == [pd.Timestamp(f"{time}{offset}") for time in TIMES]
        np.testing.assert_allclose(values, VALUES)
    assert json.loads(run("inspect", save(text), "--json").out)["format"] == format
    assert run("inspect", save(text)).out.startswith(FORMATS[format].TITLE)


@pytest.mark.parametrize("name", ["epw", "tmy3", "nsrdb", "pvgis"])
@pytest.mark.parametrize("separator", ",;")
def test_weather_files_share_their_names_and_give_their_place(save, name, separator):
    path = save(FILES[name][1].replace(",", separator))
    assert read_table(path).facts.place == PLACE
    for column, times in ("ghi", 10), ("dni", 20), ("dhi", 5):
        read = fd.read_series(path, column=column, quantity="irradiance")
        np.testing.assert_allclose(read.values, VALUES * times)
    assert set(fd.read_series(path, column="temp_air").values) == {8}
    np.testing.assert_allclose(fd.read_series(path, column="wind_speed").values, VALUES)


def test_a_row_of_units_added_to_a_known_format_is_obeyed(save):
    text = nsrdb(values=VALUES * 3.6).replace("Wind Speed\n", "Wind Speed\n,,,,,W/m2,,,C,km/h\n")
    np.testing.assert_allclose(fd.read_series(save(text), quantity="speed").values, VALUES)


def test_open_meteo_stamps_radiation_at_the_end_of_its_hour(save):
    read = fd.read_series(save(OPEN_METEO), column="ghi")
    assert read.values.index[0] == pd.Timestamp("2021-07-12 23:00-07:00")


def test_a_formats_codes_are_gaps_even_where_they_fill_the_column(save):
    read = fd.read_series(save(epw(values=[999] * 47 + [300])), column="wind speed")
    assert read.values.count() == 1
    assert "47 values such as 999" in read.notes[0]


def test_a_whole_epw_year_is_typical_whatever_year_it_bears(save):
    times = [time.replace(year=2080) for time in YEAR]
    read = fd.read_series(save(epw(times=times, values=[4] * 8760)), column="wind speed")
    assert (read.typical, read.values.to_dict()) == (True, dict.fromkeys(YEAR, 4))


def test_a_typical_year_joined_at_midnight_utc_is_one_year(save):
    years = np.array([2007, 2015, 2004, 2011, 2018, 2005, 2013, 2002, 2016, 2009, 2004, 2019])
    in_utc = YEAR + 7 * HOUR
    times = [t.replace(year=years[u.month - 1]) for t, u in zip(YEAR, in_utc, strict=True)]
    path = save(nsrdb(times=times, values=np.arange(8760) / 100))
    read = fd.read_series(path, column="wind speed")
    assert (read.typical, read.clock) == (True, dt.timezone(-7 * HOUR))
    assert read.values.to_dict() == dict(zip(YEAR, np.arange(8760) / 100, strict=True))
    moved = fd.read_series(path, column="wind speed", timezone="America/Chicago")
    assert list(moved.values) == list(np.roll(read.values, 1))


@pytest.mark.parametrize(("source", "first"), [("A mast", 0), ("WIND Toolkit data", 8759)])
def test_srw_is_a_year_with_names_from_three_rows(save, source, first):
    head = f"1,Town,ZZ,USA,2012,40.5,-105.25,1500,1,8760\n{source}\nSpeed,Speed\nm/s,m/s\n80,180"
    path = save(lines(head, lambda t, v: f"{v},9", YEAR, np.arange(8760) / 100))
    read = fd.read_series(path, column="80", quantity="speed", timezone="UTC+1")
    assert (list(read.values.index), read.values.iloc[0]) == (list(YEAR), first / 100)
    assert read_table(path).facts.place == PLACE


def test_usgs_rows_keep_their_own_zone_through_the_doubled_hour(save):
    instants = pd.date_range("2021-11-06", periods=48, freq="h", tz="America/Anchorage")
    path = save(usgs([time.tzname() for time in instants], instants))
    assert list(fd.read_series(path, quantity="flow").values.index) == list(instants)


def test_a_usgs_gauge_may_be_under_ice_for_long(save):
    read = fd.read_series(save(usgs(values=["Ice"] * 40 + [2] * 8)), quantity="flow")
    assert list(read.values.fillna(0)) == pytest.approx([0] * 40 + [2] * 8)


@pytest.mark.parametrize(("column", "fault"), [("14n", "not among"), ("00065", "is in feet")])
def test_no_other_usgs_column_passes_for_a_flow(save, column, fault):
    with pytest.raises(fd.InputError, match=fault):
        fd.read_series(save(usgs()), column=column, quantity="flow")


def test_header_row_chooses_among_the_sites_of_a_usgs_file(save):
    path = save(usgs() + usgs(values=VALUES * 2, series=9))
    with pytest.raises(fd.InputError, match="Set header_row to 5 or 59"):
        fd.read_series(path, quantity="flow")
    for line, times in (5, 1), (59, 2):
        read = fd.read_series(path, quantity="flow", header_row=line)
        np.testing.assert_allclose(read.values, VALUES * times)


@pytest.mark.parametrize(
    ("day", "labels", "step"),
    [
        ("28/03/2021", range(1, 24), "h"),
        ("31/10/2021", range(1, 26), "h"),
        ("26/10/2025", [f"H{h}Q{q}" for h in range(1, 26) for q in range(1, 5)], "15min"),
        ("01/10/2025", range(1, 97), "15min"),
    ],
)
def test_omie_counts_periods_from_midnight(save, day, labels, step):
    values = fd.read_series(save(omie(day, labels, range(len(labels))))).values
    start = pd.to_datetime(day, dayfirst=True).tz_localize("Europe/Madrid")
    assert list(values.index) == list(pd.date_range(start, periods=len(labels), freq=step))
    assert list(values) == list(range(len(labels)))


def test_ends_of_steps_reach_back_as_far_as_each_step_is_long(save):
    ends = (TIMES + HOUR).append(pd.date_range(TIMES[-1] + 1.5 * HOUR, periods=60, freq="30min"))
    head = "Identifiant PRM;Type de donnees;Unite\n01;Courbe de charge;W\nHorodate;Valeur"
    path = save(lines(head, lambda t, v: f"{t:%FT%T}+02:00;{v}", ends, [1000] * 48 + [3000] * 60))
    values = fd.read_series(path, quantity="power").values
    assert values.index[0] == pd.Timestamp("2021-07-13 00:00+02:00")
    assert list(values) == [1] * 96 + [3] * 60


def test_format_names_what_has_lost_its_signature(save):
    path = save(FILES["enedis"][1].split("\n", 2)[2])
    values = fd.read_series(path, format="enedis").values
    assert values.index[0] == pd.Timestamp("2021-07-13 00:00+02:00")


def test_a_known_format_read_as_a_plain_table_draws_a_note(save):
    assert (
        "looks like NSRDB" in fd.read_series(save(nsrdb()), column="GHI", format="table").notes[0]
    )


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (nsrdb(), {"format": "excel"}, 'must be one of "table", "aemo"'),
        (nsrdb(), {"format": "epw"}, "lacks the LOCATION row.*leave out format"),
        (nsrdb(), {"header_row": 1}, r"header_row \(1\) is not the row of names"),
        (nsrdb("x"), {}, "lacks a time zone"),
        (epw().replace("PERIODS,1,1", "PERIODS,1,4"), {}, "one row an hour"),
        ('{"hourly": []}', {}, "is JSON, but not a whole series from PVGIS"),
    ],
    ids=range(6),
)
def test_a_file_that_does_not_fit_its_format_is_refused(save, text, keys, message):
    with pytest.raises(fd.InputError, match=message):
        fd.read_series(save(text), **keys)


def test_a_real_tmy3_file_agrees_with_pvlib():
    pvlib = pytest.importorskip("pvlib")
    path = f"{pvlib.__path__[0]}/data/723170TYA.CSV"
    frame, station = pvlib.iotools.read_tmy3(path, map_variables=True)
    for column in "ghi", "dni", "dhi", "temp_air", "wind_speed":
        read = fd.read_series(path, column=column)
        assert list(read.values) == list(frame[column])
    assert read.clock == dt.timezone(station["TZ"] * HOUR)
    assert read_table(path).facts.place.latitude == station["latitude"]


def test_an_epw_file_agrees_with_pvlib(save):
    frame, _ = pytest.importorskip("pvlib").iotools.read_epw(save(epw()))
    for column in "ghi", "dni", "dhi", "temp_air", "wind_speed":
        assert (
            fd.read_series(save(epw()), column=column).values.to_dict() == frame[column].to_dict()
        )


@given(data=st.data())
def test_a_damaged_file_gives_a_series_or_a_refusal(tmp_path_factory, data):
    format, text, column, quantity, _ = FILES[data.draw(st.sampled_from(sorted(FILES)))]
    pieces = re.split(r"([,;\t\n])", text)
    for _ in range(3):
        start = data.draw(st.integers(0, min(len(pieces), 120)))
        length = data.draw(st.sampled_from([0, 1, 2, 30, 10**4]))
        pieces[start : start + length] = data.draw(st.sampled_from(["", "\n", "x", "99", "#", ","]))
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_text("".join(pieces), "utf-8")
    keys = data.draw(st.sampled_from([{}, {"format": format}, {"header_row": 2}]))
    try:
        values = fd.read_series(path, column=column, quantity=quantity, **keys).values
    except fd.InputError as error:
        assert str(path) in str(error)  # noqa: PT017
    else:
        assert values.index.is_monotonic_increasing
