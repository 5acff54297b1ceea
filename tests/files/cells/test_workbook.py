"""A workbook is read as the spreadsheet shows it."""

import datetime as dt
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import fdsolver as fd

MARKET = {"price": 40, "volatility": 0.15, "discount_rate": 0.05}
NAMES = ["name", "investment", "energy_mwh", "om_rate"]
DAYS = pd.date_range("2021-03-01", periods=20)


def workbook(tmp_path, rows, formats=(), merged=(), epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for address, number_format in formats:
        book.active[address].number_format = number_format
    for span in merged:
        book.active.merge_cells(span)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def rewritten(path, old, new):
    """The workbook with a piece of its XML replaced, as another program would have saved it."""
    source = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return path


def upkeep_rates(result):
    """Each plant's om_rate, from its NPV: 1,000 invested, and 2 MWh a year for ever."""
    return [pytest.approx((2 * 40 - (npv + 1000) * 0.05) / 1000) for npv in result.npv]


@pytest.mark.parametrize(
    ("header", "stored", "number_format"),
    [
        ("om_rate (%)", 0.03, "0.0%"),
        ("om_rate", 0.03, "0%"),
        ("om_rate [%]", 0.03, "[Red]0.00\\ %"),
        ("om_rate (%)", 3, '0.0"%"'),
        ("om_rate (%)", 3, "0.0\\%"),
        ("om_rate (%)", 3, "General"),
    ],
)
def test_a_cell_that_shows_three_percent_is_three_percent(tmp_path, header, stored, number_format):
    rows = [[*NAMES[:3], header], ["a", 1000, 2, stored]]
    path = workbook(tmp_path, rows, [("D2", number_format)])
    assert upkeep_rates(fd.screen(path, **MARKET)) == [0.03]


@pytest.mark.parametrize(("header", "value"), [("output", 0.35), ("output (%)", 35)])
def test_a_series_in_percent_is_in_the_unit_of_its_header(tmp_path, header, value):
    formats = [(f"B{row}", "0%") for row in range(2, 22)]
    path = workbook(tmp_path, [["day", header], *([day, 0.35] for day in DAYS)], formats)
    assert list(fd.read_series(path).values) == pytest.approx([value] * 20)


def test_a_merged_cell_holds_for_every_row_that_it_spans(tmp_path):
    rows = [NAMES, ["a", 1000, 2, 0.03], ["b", 1000, 2], ["c", 1000, 2], ["d", 1000, 2, 0.01]]
    path = workbook(tmp_path, rows, merged=["D2:D4"])
    assert upkeep_rates(fd.screen(path, **MARKET)) == [0.03, 0.03, 0.03, 0.01]


def test_rows_merged_only_for_height_are_one_plant(tmp_path):
    rows = [NAMES, ["a", 1000, 2, 0.03], [], ["b", 1000, 2, 0.01]]
    path = workbook(tmp_path, rows, merged=[f"{column}2:{column}3" for column in "ABCD"])
    assert list(fd.screen(path, **MARKET).name) == ["a", "b"]


def test_names_merged_over_a_row_of_units_keep_the_units(tmp_path):
    rows = [NAMES, [None, "EUR", "MWh", "%"], ["a", 1000, 2, 3], ["b", 1000, 2, 1]]
    path = workbook(tmp_path, rows, merged=["A1:A2"])
    assert upkeep_rates(fd.screen(path, **MARKET)) == [0.03, 0.01]


def test_a_date_merged_over_its_hours_and_a_merged_title_are_read(tmp_path):
    hours = [[DAYS[at // 24] if at % 24 == 0 else None, at % 24, at * 7 % 11] for at in range(48)]
    rows = [["Meter 7"], ["date", "hour", "kW"], *hours]
    values = fd.read_series(workbook(tmp_path, rows, merged=["A1:C1", "A3:A26", "A27:A50"])).values
    assert list(values.index) == list(pd.date_range(DAYS[0], periods=48, freq="h"))
    assert list(values) == [at * 7 % 11 for at in range(48)]


@pytest.mark.parametrize("as_numbers", [True, False])
def test_days_are_counted_from_1904_where_the_workbook_says_so(tmp_path, as_numbers):
    cells = [(day - pd.Timestamp("1904-01-01")).days if as_numbers else day for day in DAYS]
    rows = [["date", "kW"], *([cell, 5] for cell in cells)]
    path = workbook(tmp_path, rows, epoch=CALENDAR_MAC_1904)
    assert list(fd.read_series(path).values.index) == list(DAYS)


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_midnight_at_the_end_of_a_day_is_hour_24_in_either_system(tmp_path, epoch):
    rows = [["date", "time", "kW"], *([dt.date(2021, 3, 1), h / 24, h % 5] for h in range(1, 25))]
    path = workbook(tmp_path, rows, [(f"B{row}", "h:mm") for row in range(2, 26)], epoch=epoch)
    assert list(fd.read_series(path).values.index) == list(
        pd.date_range(DAYS[0], periods=24, freq="h")
    )


@pytest.mark.parametrize(
    ("row", "cell"),
    [
        (lambda at, day: [day, "=B2" if at == 3 else 5], "B5"),
        (lambda at, day: [day, "=1+1"], "B2"),
        (lambda at, day: [f"=A{at + 1}+1" if at else day, 5], "A3"),
    ],
)
def test_a_formula_with_no_saved_value_is_refused_by_its_cell(tmp_path, row, cell):
    path = workbook(tmp_path, [["date", "kW"], *(row(*each) for each in enumerate(DAYS))])
    with pytest.raises(fd.InputError, match=f"cell {cell} holds a formula with no saved value"):
        fd.read_series(path)


def test_an_unsaved_formula_in_another_column_does_no_harm(tmp_path):
    path = workbook(tmp_path, [["date", "kW", "twice"], *([day, 5, "=B2*2"] for day in DAYS)])
    assert list(fd.read_series(path, column="kW").values) == [5] * 20


def with_formula(tmp_path, saved):
    path = workbook(tmp_path, [NAMES, ["a", 1000, 2, 0.03], ["b", 1000, 2, "=D2"]])
    empty = b"<v></v>" if b"<v></v>" in zipfile.ZipFile(path).read(SHEET) else b"<v />"
    return rewritten(path, empty, b"<v>%s</v>" % saved)


SHEET = "xl/worksheets/sheet1.xml"


def test_a_formula_is_read_by_its_saved_value(tmp_path):
    assert upkeep_rates(fd.screen(with_formula(tmp_path, b"0.03"), **MARKET)) == [0.03, 0.03]


def test_a_saved_zero_counts_only_if_a_spreadsheet_calculated_it(tmp_path):
    path = with_formula(tmp_path, b"0")
    with pytest.warns(fd.SolverWarning, match="cell D3 holds a formula"):
        assert list(fd.screen(path, **MARKET).verdict == "error") == [False, True]
    rewritten(path, b'fullCalcOnLoad="1"', b"")
    assert upkeep_rates(fd.screen(path, **MARKET)) == [0.03, 0]
