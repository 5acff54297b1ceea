"""Numbers and dates that look sound, but are not what the file means."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import fdsolver as fd

TIMES = pd.date_range("2023-01-01", periods=96, freq="h")
LOAD = 900 + np.arange(96) * 37 % 200


def read(tmp_path, head, cells, times=TIMES, **keys):
    rows = [f"{time},{cell}" for time, cell in zip(times, cells, strict=True)]
    (tmp_path / "load.csv").write_text("\n".join([head, *rows]))
    return fd.read_series(tmp_path / "load.csv", **{"quantity": "power"} | keys)


@pytest.mark.parametrize("totals", [LOAD.cumsum(), LOAD.reshape(4, 24).cumsum(axis=1).ravel()])
@pytest.mark.parametrize("way", [1, -1])
def test_a_running_total_is_no_load(tmp_path, totals, way):
    with pytest.raises(fd.InputError, match=r"running total.*next reading"):
        read(tmp_path, "time,kWh", totals[::way], TIMES[::way])
    assert "running total" in read(tmp_path, "time,kW", totals).notes[0]


@pytest.mark.parametrize("load", [LOAD, LOAD * 0 + 7, 10 + 5 * (TIMES.hour // 6)])
def test_an_ordinary_load_is_no_running_total(tmp_path, load):
    assert read(tmp_path, "time,kWh", load).values.tolist() == list(load)


@pytest.mark.parametrize(
    ("head", "cell"),
    [
        ("time,kW,flag", "{:,},"),
        ("time,kW,flag,", "{:,},,"),
        ("time,kW,flag,source", "{:,},,"),
        ("time,kW,flag,source", "{:,},ok,"),
        ("time,kW,", "{:,},"),
        ("time,kW,note", "{:,}"),
        ("time,kW,note", "{},5,"),
        ("time,kW,flag", "{},{:02},"),
        ("time,kW,", "{},5"),
    ],
)
def test_an_empty_column_does_not_hide_a_comma_in_a_number(tmp_path, head, cell):
    with pytest.raises(fd.InputError, match=r"line \d+.*Quote"):
        read(tmp_path, head, [cell.format(each, each % 100) for each in LOAD], column="kW")


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("time,kW,flag", ["{},", "{},1"]),
        ("time,kW,flag", ["{},,", "{},1,"]),
        ("time,kW,flag", ["{}", "{},192"]),
        ("time,kW,direction", ["{},270", "{},270,"]),
        ("time,kW,note", ['"{:,}",', "{},2"]),
        ("time,kW,", ["{},", "{},"]),
    ],
)
def test_spare_commas_are_harmless(tmp_path, head, cells):
    rows = [cells[at % 2].format(each) for at, each in enumerate(LOAD)]
    assert read(tmp_path, head, rows, column="kW", decimal=".").values.tolist() == list(LOAD)


@pytest.mark.parametrize(("step", "count"), [("h", 8760), ("D", 31), ("MS", 36)])
@pytest.mark.parametrize("rest", [str, lambda time: f"{time:%d/%m/%Y %H:%M}"])
def test_dates_that_a_spreadsheet_swapped_are_refused(tmp_path, step, count, rest):
    book = openpyxl.Workbook()
    book.active.append(["time", "kW"])
    for time in pd.date_range("2023", periods=count, freq=step):
        cell = time.replace(month=time.day, day=time.month) if time.day <= 12 else rest(time)
        book.active.append([cell, 5])
    book.save(tmp_path / "load.xlsx")
    with pytest.raises(fd.InputError, match="day and month swapped"):
        fd.read_series(tmp_path / "load.xlsx")


def test_dates_sorted_as_text_are_put_in_order(tmp_path):
    days = sorted(pd.date_range("2023", periods=365).strftime("%d/%m/%Y"))
    values = read(tmp_path, "day,kW", [day[:2] for day in days], days).values
    assert values.tolist() == list(pd.date_range("2023", periods=365).day)


def page(tmp_path, cell, name="kW"):
    rows = [f"<tr><td>{time}<td>{cell if time.hour == 5 else 12}" for time in TIMES]
    head = f"<html><style>td .key {{ display: none }}</style><table><tr><th>time<th>{name}"
    (tmp_path / "page.html").write_text("\n".join([head, *rows]))
    return fd.read_series(tmp_path / "page.html")


@pytest.mark.parametrize(
    "cell",
    [
        '<span style="display: none">0007</span>12',
        "12<span hidden><span>3</span>4</span>",
        '<i class="a key">7</i><b class="keys">1</b>2',
        '<div style="overflow: hidden">12</div>',
    ],
)
def test_hidden_text_is_no_part_of_a_number(tmp_path, cell):
    assert set(page(tmp_path, cell).values) == {12}


@pytest.mark.parametrize(
    "cell", ["12<sup>1</sup>", '12<sup><a href="#n">1</a></sup>', "<sup>1</sup>12", "12<br>345"]
)
def test_a_footnote_is_no_digit(tmp_path, cell):
    with pytest.raises(fd.InputError, match=r"line 7.*not a number"):
        page(tmp_path, cell)


@pytest.mark.parametrize(
    "name", ["flow [m<sup>3</sup>/s]", "flow <span style='display:none'>[m3/s]</span>"]
)
def test_a_header_keeps_its_unit(tmp_path, name):
    assert page(tmp_path, 12, name).unit == "m3/s"
