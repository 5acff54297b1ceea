"""One series, saved in many ways, is read the same; what is in doubt is refused by name."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fdsolver import InputError
from fdsolver.files.cells import records, workbook
from fdsolver.files.tables import read_curve, read_series, read_table

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2024-02-27", periods=120, freq="h")
VALUES = np.arange(120) * 12.25 - 30
YEAR = pd.date_range("2019-01-01", "2020-01-01", freq="h", tz="Europe/Oslo", inclusive="left")


def text(row=lambda t, v: f"{t},{v}", head="time,load [kW]", times=TIMES, values=VALUES):
    return "\n".join([head, *map(row, times, values)]) + "\n"


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


FORMS = {
    "plain": text(),
    "windows": text().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": text().replace(",", "\t").encode("utf-16"),
    "code page": text(head="Zeit,Wärme [kW]").encode("cp1252"),
    "german": text(lambda t, v: f"{t:%d.%m.%Y %H:%M};{german(v)}", "Zeit;Last [kW]"),
    "quoted": text(lambda t, v: f'"{t}","{v:,.2f}"'),
    "spaces": text(lambda t, v: f"{t:%Y%m%d%H}   {v}", "time  load_kW"),
    "title and footer": 'Meter 7\n# a "note\n01.01.2024\n\n' + text() + "Total,99\n\nSource: us\n",
    "row of units": text(head="time,load\n,kW"),
    "dated title": text(head="Created,2024-03-05\ntime,kW"),
    "parts with units": text(
        lambda t, v: f"{t:%Y %m %d %H %M} {v}", "#YY MM DD hh mm load\n#yr mo dy hr mn kW"
    ),
    "parts with dashes": text(
        lambda t, v: f"{t:%Y,%m,%d,%H},{v}", "YYYY,MM,DD,hh,load\n-,-,-,UTC,kW"
    ),
    "twelve hours": text(lambda t, v: f"{t:%m/%d/%Y,%I:%M %p},{v}", "date,time,kW"),
    "month names": text(lambda t, v: f"{t:%d-%b-%y %H:%M},{v}"),
    "short years": text(lambda t, v: f"{t:%d/%m/%y %H:%M},{v}"),
    "24:00": text(lambda t, v: f"{t:%F} {t.hour + 1:02}:00,{v}"),
    "hours 1 to 24": text(lambda t, v: f"{t:%F},{t.hour + 1},{v}", "date,hour,kW"),
    "hours 0 to 23": text(lambda t, v: f"{t:%F},{t.hour},{v}", "date,hour,kW"),
    "hour ending": text(lambda t, v: f"{t + HOUR},{v}", "hour ending,kW"),
    "intervals": text(lambda t, v: f"{t:%F %H:%M}-{t + HOUR:%H:%M},{v}"),
    "spans": text(lambda t, v: f"{t:%F,%H:%M}-{t + HOUR:%H:%M},{v}", "date,time,kW"),
    "two ends": text(lambda t, v: f"{t + HOUR},{t},{v}", "end,start,kW"),
    "parts": text(lambda t, v: f"{t:%Y,%m,%d,%H,%M},{v}", "Year,Month,Day,Hour,Minute,kW"),
    "unix": text(lambda t, v: f"{t.timestamp():.0f},{v}"),
    "serial": text(lambda t, v: f"{t.timestamp() / 86400 + 25569:.6f},{v}"),
    "newest first": text(times=TIMES[::-1], values=VALUES[::-1]),
    "megawatts": text(head="time,load (MW)", values=VALUES / 1000),
    "with an index": pd.DataFrame({"time": TIMES, "kW": VALUES}).to_csv(),
    "html": pd.DataFrame({"time": TIMES, "kW": VALUES}).to_html(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_series(save, form):
    read = read_series(save(FORMS[form]), quantity="power")
    assert list(read.values.index.tz_localize(None)) == list(TIMES)
    np.testing.assert_allclose(read.values, VALUES)


@pytest.mark.parametrize("apart", [False, True])
def test_a_workbook_gives_the_same_series(save, apart):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Remarks"])
    sheet = book.create_sheet("Data")
    sheet.append(["date", "time", "MW"] if apart else ["time", "MW"])
    for time in TIMES:
        sheet.append([time.date(), time.time(), 1.234] if apart else [time, 1.234])
    book.save(content)
    read = read_series(save(content.getvalue()), quantity="power")
    assert list(read.values.index) == list(TIMES)
    np.testing.assert_allclose(read.values, 1234)


def test_a_year_with_no_number_is_typical(save):
    read = read_series(save(text(lambda t, v: f"{t:%m/%d %H:%M},{v}")))
    assert read.typical
    assert list(read.values.index) == [time.replace(year=2000) for time in TIMES]


def test_summer_time_with_no_year_asks_for_it(save):
    with pytest.raises(InputError, match="add the year"):
        read_series(save(text(times=YEAR.strftime("%m/%d %H:%M"), values=range(8760))))


def test_a_name_that_ends_in_a_unit_is_no_row_of_units(save):
    assert read_table(save(text(head="Made by,us\ntime,last_kWh"))).columns == ["time", "last_kWh"]


def test_99_is_a_code_only_far_above_the_other_winds(save):
    for other, count in ((20, 119), (90, 120)):
        path = save(text(head="time,knots", values=[99] + [other] * 119))
        assert read_series(path, quantity="speed").values.count() == count


def test_commas_between_tabs_group_digits(save):
    table = read_table(save("Plants\n\nname\tcost\n" + "A\t1,460,930\n" * 9))
    assert table.numbers("cost").tolist() == [1_460_930] * 9


def test_a_year_of_bare_numbers_is_typical(save):
    read = read_series(save("kW\n" + "2.5\n" * 8760))
    assert read.typical
    assert str(read.values.index[-1]) == "2001-12-31 23:00:00"


def test_a_station_row_that_looks_like_data_is_not_the_table(save):
    times = pd.date_range("2023", periods=600, freq="h")
    head = "Source,Site,North,East,Height\nX,1,39,10,5\nYear,Month,Day,Hour,kW"
    path = save(text(lambda t, v: f"{t:%Y,%m,%d,%H},{v}", head, times, range(600)))
    assert read_series(path).values.to_dict() == dict(zip(times, range(600), strict=True))


@pytest.mark.parametrize(
    ("name", "price"),
    [("Price (c/kWh)", 50), ("price_eur_per_kwh", 5000), ("Preis in Euro-Cent pro kWh", 50)],
)
def test_prices_are_converted_to_whole_money_per_mwh(save, name, price):
    assert read_series(save(f"day,{name}\n2024-01-01,5"), quantity="price").values.item() == price


def test_energy_per_step_becomes_power_when_the_step_changes(save):
    times = TIMES[:48].append(pd.date_range(TIMES[48], periods=96, freq="15min"))
    path = save(text(head="time,kWh", times=times, values=[8] * 48 + [2] * 96))
    assert read_series(path, quantity="power").values.tolist() == [8] * 288


def test_gaps_are_nan_and_keep_their_lines(save):
    rows = text().splitlines()
    rows[3] = f"{TIMES[2]},-"
    read = read_series(save("\n".join(rows[:10] + rows[12:])))
    assert np.flatnonzero(read.values.isna()).tolist() == [2, 9, 10]
    assert [read.line(at) for at in (2, 9, 11)] == [4, 10, 11]


def publisher(layout, step):
    """A year in Central European time whose values count its steps."""
    instants = pd.date_range(YEAR[0], YEAR[-1] + HOUR, freq=step, inclusive="left")
    rows = list(zip(instants.tz_localize(None).to_pydatetime(), range(10**6), strict=False))
    length = pd.Timedelta(step).to_pytimedelta()
    if layout != "new":
        skipped = pd.date_range("2019-03-31 02:00", "2019-03-31 02:59", freq=step)
        at = next(at for time, at in rows if time > skipped[0])
        rows[at:at] = [(time, "") for time in skipped]
    if layout == "old":
        head = '"MTU (CET)","Day-ahead Price [EUR/MWh]"'
        body = [f'"{t:%d.%m.%Y %H:%M} - {t + length:%d.%m.%Y %H:%M}","{v}"' for t, v in rows]
    elif layout == "new":
        head = '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)"'
        ends = [f"{t:%d/%m/%Y %H:%M:%S}" for t, _ in rows] + ["01/01/2020 00:00:00"]
        for at, (time, _) in enumerate(rows):
            if (time.month, time.day) in ((3, 31), (10, 27)) and 1 <= time.hour <= 3:
                ends[at] += f" ({instants[at].tzname()})"
        body = [f'"{ends[v]} - {ends[v + 1]}","BZN|FI","Without Sequence","{v}"' for _, v in rows]
    else:
        head = "Elspot Prices in EUR/MWh;;;\nData was last updated 05-01-2020;;;\n;Hours;SYS;Oslo"
        body = [f"{t:%d-%m-%Y;%H} - {t + length:%H};{v};{v}{',0' * (v != '')}" for t, v in rows]
    content = "\n".join([head, *body])
    if layout == "html":
        cells = content.replace(" - ", "&nbsp;-\xa0").replace(";;;", "").replace("p;", "p!")
        cells = cells.replace(";", "</td><td>").replace("\n", "</td></tr>\n<tr><td>")
        content = f"<html><table><tr><td>{cells.replace('p!', 'p;')}</td></tr></table></html>"
    return content, instants


@pytest.mark.parametrize(
    ("layout", "step"),
    [("nord", "1h"), ("html", "1h"), *((a, b) for a in ("old", "new") for b in ("1h", "15min"))],
)
def test_publishers_layouts_give_every_instant_once(save, layout, step):
    content, instants = publisher(layout, step)
    column = "oslo" if layout in ("nord", "html") else None
    read = read_series(save(content), column=column, quantity="price")
    assert (read.values.index == instants).all()
    assert read.values.tolist() == list(range(len(instants)))
    assert read.unit == "EUR/MWh"


LOCAL = YEAR.tz_localize(None)
CLOCKS = {
    "local": (LOCAL, {}),
    "offsets": (YEAR, {}),
    "utc": (YEAR.tz_convert("UTC"), {}),
    "standard time": (YEAR.tz_convert("Etc/GMT-1").tz_localize(None), {"timezone": "Europe/Oslo"}),
    "ends by the old clock": (LOCAL + HOUR, {"stamps": "end", "timezone": "CET"}),
    "ends by the new clock": (
        (YEAR + HOUR).tz_localize(None),
        {"stamps": "end", "timezone": "CET"},
    ),
    "helsinki": (YEAR.tz_convert("Europe/Helsinki").tz_localize(None), {"stamps": "start"}),
    "chicago": (
        YEAR.tz_convert("America/Chicago").tz_localize(None),
        {"timezone": "America/Chicago"},
    ),
}


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("clock", CLOCKS)
def test_every_clock_gives_the_same_instants(save, clock, way):
    times, keys = CLOCKS[clock]
    path = save(text(times=times.astype(str)[::way], values=range(8760)[::way]))
    values = read_series(path, **keys).values
    assert (values.index == YEAR).all()
    assert values.tolist() == list(range(8760))


def test_summer_time_of_an_unknown_zone_asks_for_it(save):
    path = save(text(times=CLOCKS["chicago"][0].astype(str), values=range(8760)))
    for keys in ({}, {"timezone": "Europe/Oslo"}):
        with pytest.raises(InputError, match=r"line \d+.*timezone"):
            read_series(path, **keys)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,kW\n01/02/2024,1\n01/03/2024,2\n", "line 2.*date_order"),
        ("day;kW\n2024-01-01;7\n2024-01-02;1.234\n", "line 3.*decimal"),
        ("day;kW\n2024-01-01;1,5\n2024-01-02;1,5\n2024-01-03;1.5\n", "line 4.*decimal"),
        ("day,kW\n2024-01-01,1,5\n2024-01-02,2,5\n", "line 2.*more cells"),
        ("day,a kW,b kW\n2024-01-01,1,2\n", "Set column"),
        ("day,load\n2024-01-01,1\n", "Set unit"),
        ("day,area,kW\n2024-01-01,A,1\n2024-01-01,B,2\n", 'line 3.*where: "area"'),
        (text(times=TIMES + HOUR), "line 2.*stamps"),
        (text().replace("2024-02-27 00:00:00", "yesterday"), "line 2.*not a date"),
        (text().replace("2024-02-28 00", "2024-02-30 00"), "line 26.*not a date"),
        (text().replace("02-28 00:00", "02-28 00:07"), "line 26.*step"),
        (text().replace(",-30.0", ",3o.0"), "line 2.*not a number"),
        (text().replace(",-30.0", ',"-30.0'), "line 2.*quotation mark"),
        (text() + "2024-03-0x,5", "line 122.*not a date"),
        ("", "empty"),
    ],
    ids=lambda value: value[-24:],
)
def test_doubt_is_refused_with_its_line_and_key(save, content, message):
    with pytest.raises(InputError, match=message):
        read_series(save(content), quantity="power")


def test_keys_settle_the_doubt(save):
    path = save("day;area;x\n01/02/2024;A;1.234\n01/02/2024;B;9\n01/03/2024;A;2\n")
    keys = {"date_order": "dmy", "decimal": ",", "where": {"AREA": "a"}, "unit": "ct/kWh"}
    values = read_series(path, quantity="price", **keys).values
    assert values.to_dict() == {pd.Timestamp("2024-02-01"): 12340, pd.Timestamp("2024-03-01"): 20}


def test_names_in_a_code_page_draw_a_note_until_it_is_named(save):
    path = save("name,size\nŁódź,1\nBad,x\n", "cp1250")
    assert "set encoding" in read_table(path).notes[0]
    assert read_table(path, encoding="cp1250").text("name") == ["Łódź", "Bad"]


def test_bad_first_and_last_rows_of_a_listing_stay_in_it(save):
    table = read_table(save("name,mw,cost\nA,x,y\nB,1,2\nC,3,4\nD,,\nSource: us,,\n"))
    assert table.text("name") == ["A", "B", "C", "D"]
    np.testing.assert_array_equal(table.numbers("mw", errors="nan"), [np.nan, 1, 3, np.nan])


def test_a_curve_is_sorted_and_converted(save):
    curve = read_curve(save("Model,X\nRated,100\n\nP [W],v [km/h]\n9000,36\n-500,3.6\n"))
    assert curve.to_dict() == {1: -0.5, 10: 9}


def test_files_over_the_limits_are_refused(save, monkeypatch):
    path = save("")
    with path.open("wb") as file:
        file.truncate(records.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(path)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * (10**6 + 1))
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(path)


PIECES = [
    *',;\t\n\n\n"# -.:1',
    "2024-01-01",
    " 01:00",
    "+01:00",
    "24",
    "kW",
    "hour",
    "month",
    "1e999",
]


@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map("".join).map(str.encode))
def test_any_content_gives_a_result_or_an_input_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    for read in (lambda: read_series(path).values, lambda: read_curve(path, unit="kW")):
        try:
            values = read()
        except InputError:
            continue
        assert values.index.is_monotonic_increasing
        assert values.index.is_unique
