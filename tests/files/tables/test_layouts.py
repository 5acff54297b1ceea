"""Headers of several rows, facts above them, repeats, and tables that run sideways."""

import json

import numpy as np
import pandas as pd
import pytest

import fdsolver as fd

HOUR = pd.Timedelta(hours=1)
TIMES = pd.date_range("2021-07-13", periods=72, freq="h")
VALUES = 2 + np.arange(72) * 7 % 11 / 2


def lines(head, row=lambda t, v: f"{t},{v}", times=TIMES, values=VALUES):
    return "\n".join([head, *map(row, times, values)]) + "\n"


def by_day(head, row=lambda day: f"{day:%F}", per_hour=1, after=""):
    cells = np.repeat(VALUES, per_hour).reshape(3, -1).astype(str)
    return lines(head, lambda day, own: ",".join([row(day), *own]) + after, TIMES[::24], cells)


def in_blocks(title, head):
    days = (slice(at, at + 24) for at in (0, 24, 48))
    return "".join(lines(title(TIMES[d][0]) + head, times=TIMES[d], values=VALUES[d]) for d in days)


HALVES = [f"{t.hour}:{t:%M}" for t in pd.date_range("2021-01-01 00:30", periods=48, freq="30min")]
# The text, the keys, the offset of TIMES, and the factor from the file's unit to the standard one.
LAYOUTS = {
    "unit after a label": (lines("Unit:,MW\ntime,value"), {}, "", 1000),
    "unit in a comment": (lines("# Unit of measure:   m³/s\n# DATA\ntime,value"), {}, "", 1),
    "unit under a label": (lines("Meter,Einheit,Typ\n7,W,x\n\ntime,value"), {}, "", 0.001),
    "unit in a title": (lines("Hourly load in MW\ntime,value"), {}, "", 1000),
    "unit in words": (lines("time,Usage(Real energy in kilowatt-hours)"), {}, "", 1),
    "unit at the end of a name": (lines("time,wind_meters_per_second"), {}, "", 1),
    "compact dates": (lines("Data;Ora;kW", lambda t, v: f"{t:%Y%m%d};{t.hour + 1};{v}"), {}, "", 1),
    "letters for parts": (
        lines("Year,m,d,Time,kW", lambda t, v: f"{t:%Y,%m,%d,%R},{v}"),
        {},
        "",
        1,
    ),
    "universal time": (lines("# Time reference: Universal time (UT)\ntime,kW"), {}, "Z", 1),
    "unit in tenths": (lines("time,wind (0.1 m/s)"), {}, "", 0.1),
    "units in a row above": (
        lines("Unit,kW,MW\nSite,7,9\n\ntime,a,b", lambda t, v: f"{t},1,{v}"),
        *({"column": "b"}, "", 1000),
    ),
    "offset after a label": (lines("Time zone: -5\ntime,kW"), {}, "-05:00", 1),
    "standard time": (lines("time (EST),kW"), {}, "-05:00", 1),
    "heights": (
        lines("name,wind,wind\nheight,80,180", lambda t, v: f"{t},{v},1"),
        *({"column": "80", "unit": "m/s"}, "", 1),
    ),
    "three rows of names": (
        lines(
            "area,DE,DE,FR\nkind,sun,wind,wind\nunit,MW,MW,MW\ntime,,,", lambda t, v: f"{t},1,{v},3"
        ),
        *({"column": "DE wind"}, "", 1000),
    ),
    "repeated titles": (in_blocks(lambda t: f'\n"From: {t}"\n', "time,kW"), {}, "", 1),
    "joined downloads": (in_blocks(lambda t: "Meter,7\n", "time,load\n,kW"), {}, "", 1),
    "kl.": (lines("tid,kW", lambda t, v: f"{t:%F} Kl. {t:%H}-{t + HOUR:%H},{v}"), {}, "", 1),
    "day of the year": (lines("YEAR,DOY,HR,kW", lambda t, v: f"{t:%Y,%j,%H},{v}"), {}, "", 1),
    "parts with a point": (
        lines("Year,Month,Day,Hour,kW", lambda t, v: f"2021.0,7.0,{t.day}.0,{t.hour}.0,{v}"),
        *({}, "", 1),
    ),
    "header_row": (lines("time,1\n,MW"), {"header_row": 1, "column": "1"}, "", 1000),
    "no header": (lines(""), {"header_row": 0, "unit": "kW"}, "", 1),
    # The layouts of publishers that need no reader of their own.
    "smhi": (
        lines(
            "Parameternamn;Beskrivning;Enhet\nVind;medel 10 min, 1 gång/tim;meter per sekund\n\n"
            "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd\n2021-01-01 00:00:00;2022-01-01 00:00:00;8"
            "\n\nDatum;Tid (UTC);Vind;Kvalitet",
            lambda t, v: f"{t:%F;%T};{v};G",
        ),
        *({}, "Z", 1),
    ),
    "met eireann": (
        lines(
            "Station Name: TEST\ndate:  -  Date and Time (utc)\nwdsp:  -  Mean Wind Speed (kt)\n\n"
            "date,ind,rain,ind,wdsp",
            lambda t, v: f"{t:%d-%b-%Y %R},0,0.0,2,{v}".lower(),
        ),
        *({"column": "wdsp"}, "Z", 1852 / 3600),
    ),
    "nasa power": (
        lines(
            "-BEGIN HEADER-\nDates (month/day/year): 07/13/2021 through 07/15/2021 in UTC\n"
            "Parameter(s):\nWS10M     MERRA-2 Wind Speed at 10 Meters (m/s)\n-END HEADER-\n"
            "YEAR,MO,DY,HR,WS10M",
            lambda t, v: f"{t:%Y,%m,%d,%H},{v}",
        ),
        *({}, "Z", 1),
    ),
    "esb networks": (
        lines(
            "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
            lambda t, v: f"103,000,{v},Active Import Interval (kW),{t + HOUR:%d-%m-%Y %R}",
            *(TIMES[::-1], VALUES[::-1]),
        ),
        *({"column": "value", "unit": "kW"}, "", 1),
    ),
}
HOURS_IN_COLUMNS = {
    "1 to 24": range(1, 25),
    "0 to 23": range(24),
    "hour ending": [f"HE {hour}" for hour in range(1, 25)],
    "with units": [f"H{hour:02} (kW)" for hour in range(1, 25)],
    "starts": [f"{hour:02}:00" for hour in range(24)],
    "ends": [f"{hour % 24}:00" for hour in range(1, 25)],
    "spans": [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    "twelve hours": [f"{time:%I %p}" for time in TIMES[:24]],
}
for name, labels in HOURS_IN_COLUMNS.items():
    text = by_day(f"Load in kW\nDate,{','.join(map(str, labels))},Total", after=",99")
    LAYOUTS[name] = (text, {}, "", 1)
LAYOUTS["parts and hours"] = (
    by_day(f"Year,Month,Day,{','.join(map(str, range(1, 25)))}", lambda day: f"{day:%Y,%m,%d}"),
    *({"unit": "kW"}, "", 1),
)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_series(save, name):
    text, keys, offset, factor = LAYOUTS[name]
    unit = fd.read_series(save(text), **keys).unit
    quantity = "flow" if "³" in unit else "power" if "w" in unit.lower() else "speed"
    values = fd.read_series(save(text), quantity=quantity, **keys).values
    assert list(values.index) == [pd.Timestamp(f"{time}{offset}") for time in TIMES]
    np.testing.assert_allclose(values, VALUES * factor)


def test_half_hours_in_columns_end_at_their_labels(save):
    head = f"Customer,Consumption Category,date,{','.join(HALVES)},Row Quality"
    text = by_day(head, lambda day: f"1,GC,{day:%d/%m/%Y}", 2, ",")
    path = save(text + text.partition("\n")[2].replace("GC", "GG").replace("2.0", "0"))
    with pytest.raises(fd.InputError, match='where: "Consumption Category" holds "GC", "GG"'):
        fd.read_series(path)
    values = fd.read_series(path, where={"category": "GC"}, unit="kWh", quantity="power").values
    assert list(values.index) == list(pd.date_range(TIMES[0], periods=144, freq="30min"))
    assert list(values) == list(np.repeat(VALUES * 2, 2))


@pytest.mark.parametrize("start", ["2021-03-27", "2021-10-30"])
@pytest.mark.parametrize("counted", [True, False])
def test_hours_in_columns_follow_a_change_of_the_clock(save, start, counted):
    end = pd.Timestamp(start) + 72 * HOUR
    times = pd.date_range(start, end, freq="h", tz="Europe/Berlin", inclusive="left")
    labels = list(range(1, 26)) if counted else [1, 2, "3A", "3B", *range(4, 25)]
    table = pd.DataFrame("", sorted(set(times.date)), labels)
    for at, time in enumerate(times):
        label = (
            f"3{'A' if time.dst() or time.month == 3 else 'B'}" if time.hour == 2 else time.hour + 1
        )
        label = "3A" if label == "3B" and time.day != 31 else label
        table.loc[time.date(), (time - time.normalize()) // HOUR + 1 if counted else label] = str(
            at
        )
    text = table.rename(columns="Hour {}".format).to_csv(index_label="Delivery day")
    values = fd.read_series(save(text), timezone="Europe/Berlin").values
    assert values.to_dict() == dict(zip(times, range(len(times)), strict=True))


def test_one_hours_column_is_a_daily_series_with_a_note(save, run):
    path = save(LAYOUTS["1 to 24"][0])
    read = fd.read_series(path, column="2")
    assert list(read.values) == list(VALUES[1::24])
    assert "one step of each day" in read.notes[0]
    assert json.loads(run("inspect", path, "--json").out)["series"]["steps"] == 72


def test_columns_of_turbines_are_no_hours(save):
    with pytest.raises(fd.InputError, match="Set column"):
        fd.read_series(save(by_day("Date," + ",".join(f"Turbine {n}" for n in range(1, 25)))))


@pytest.mark.parametrize("mark", [" DST", "*"])
def test_a_marked_hour_is_the_second_of_two(save, mark):
    hours = ["01:00", "02:00", f"02:00{mark}", *(f"{hour:02}:00" for hour in range(3, 25))]
    text = lines("Hour Ending,MW", lambda h, v: f"2019-11-03 {h},{v}", hours, VALUES)
    values = fd.read_series(save(text), timezone="America/Chicago").values
    assert list(values.index) == list(pd.date_range("2019-11-03 05:00Z", periods=25, freq="h"))
    assert list(values) == list(VALUES[:25])


def test_quarters_may_be_numbered_within_their_hour(save):
    times = pd.date_range("2023-11-04", periods=292, freq="15min", tz="America/Chicago")
    text = lines(
        "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Price",
        lambda t, v: f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{'NY'[t.fold]},{v}",
        *(times, range(292)),
    )
    values = fd.read_series(save(text), timezone="America/Chicago").values
    assert values.to_dict() == dict(zip(times, range(292), strict=True))


def test_a_second_table_is_refused_until_header_row_chooses(save):
    path = save(lines("time,kW") + "\n" + lines("time,exported MW", times=TIMES + 72 * HOUR))
    with pytest.raises(fd.InputError, match=r"line 75: another table.*header_row to 1 or 75"):
        fd.read_series(path)
    for line, factor in (1, 1), (75, 1000):
        values = fd.read_series(path, quantity="power", header_row=line).values
        assert list(values) == list(VALUES * factor)


@pytest.mark.parametrize("line", [-1, 2, 999, "1"])
def test_header_row_must_be_a_line_with_names(save, line):
    with pytest.raises(fd.InputError, match=r"header_row \("):
        fd.read_series(save(lines("Title\n\ntime,kW")), header_row=line)


@pytest.mark.parametrize("title", ["Installed capacity in kW", "Total (kWh),1234", "Unit,Hydro 2"])
def test_an_amount_or_a_name_above_the_table_is_not_its_unit(save, title):
    with pytest.raises(fd.InputError, match="has no unit"):
        fd.read_series(save(lines(f"{title}\ntime,value")), quantity="power")


@pytest.mark.parametrize("head", ["time,level (m)", "time,Q (Mgal/d)", "Unit: cm\ntime,value"])
def test_another_unit_is_never_taken_for_a_flow(save, head):
    with pytest.raises(
        fd.InputError, match=r"not a known unit of flow. Check that it is the right"
    ):
        fd.read_series(save(lines(head)), quantity="flow")


@pytest.mark.parametrize("head", ["Gauge 7 (all in cfs since 1990)\ntime,Q", "time,Q_gpm"])
def test_a_flow_is_not_assumed_where_another_unit_is_mentioned(save, head):
    with pytest.raises(fd.InputError, match="has no unit"):
        fd.read_series(save(lines(head)), quantity="flow")


def test_rows_are_not_chosen_by_their_hour_or_their_value(save):
    path = save(lines("date,slot,x", lambda t, v: f"{t:%F},{t.hour + 1},{v}"))
    with pytest.raises(fd.InputError, match='counts the steps of a day, name it "period"'):
        fd.read_series(path, column="x")
    path.write_text(path.read_text().replace("slot", "period"))
    assert fd.read_series(path).values.to_dict() == dict(zip(TIMES, VALUES, strict=True))
    with pytest.raises(fd.InputError, match="give the whole time in one column"):
        fd.read_series(save(lines("date,x", lambda t, v: f"{t:%F},{t.hour % 3}")))


def test_a_plants_size_is_no_unit(save):
    with pytest.raises(fd.InputError, match="not a known unit of power"):
        fd.read_series(save(lines("time,output (0.1 MW)")), quantity="power")


def test_a_few_words_are_gaps_and_many_are_refused(save):
    def read(cells):
        values = [*cells, *VALUES[len(cells) :]]
        text = lines("time,a,b,c", lambda t, v: f"{t},{v},{v},{v}", values=values)
        return fd.read_series(save(text), column="a")

    found = read(["Eqp", "#DIV/0!", "***"])
    assert list(found.values.fillna(0)) == [0, 0, 0, *VALUES[3:]]
    assert found.notes == [
        'Read 3 cells of text under "a" as missing: "Eqp", "#DIV/0!", "***" (line 2).'
    ]
    for cells in ["Eqp"] * 30, ["Eqp", "<0.1"]:
        with pytest.raises(fd.InputError, match="is not a number"):
            read(cells)


@pytest.mark.parametrize("form", ["%d.%m.%Y", "%m/%d/%Y", "%d.%m.%y"])
@pytest.mark.parametrize("step", ["MS", "QS"])
def test_the_one_order_that_gives_even_steps_is_taken(save, form, step):
    months = pd.date_range("2020", periods=30, freq=step)
    read = fd.read_series(save(lines("date,x", times=months.strftime(form))))
    assert list(read.values.index) == list(months)


def test_the_months_of_one_year_could_be_twelve_days(save):
    months = pd.date_range("2020", periods=12, freq="MS").strftime("%d.%m.%Y")
    with pytest.raises(fd.InputError, match="ambiguous"):
        fd.read_series(save(lines("date,x", times=months)))


def test_times_that_begin_one_step_after_midnight_draw_a_note(save):
    read = fd.read_series(save(lines("time,kW", times=TIMES[1:40])))
    assert 'set stamps to "end"' in read.notes[0]


SPEEDS = ",".join(str(n / 2) for n in range(4, 16))
POWERS = ",".join(str(n**2) if n % 2 == 0 else "" for n in range(4, 16))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (f"type,{SPEEDS}\nA,{SPEEDS}\nB,{POWERS}\n", {"where": {"type": "B"}, "unit": "kW"}),
        (f"Wind speed (m/s),{SPEEDS}\nPower (kW),{POWERS}\n", {}),
        (f"Model B\nv [m/s],{SPEEDS}\nCp,{SPEEDS}\nP [kW],{POWERS}\n", {}),
    ],
)
def test_a_curve_may_run_along_a_row(save, text, keys):
    assert fd.read_curve(save(text), **keys).to_dict() == {n: 4 * n**2 for n in range(2, 8)}


def test_several_curves_in_rows_need_where(save):
    with pytest.raises(fd.InputError, match='where: "type" holds "A", "B"'):
        fd.read_curve(save(f"type,{SPEEDS}\nA,{SPEEDS}\nB,{POWERS}\n"), unit="kW")


def test_columns_for_air_densities_are_no_curves_in_rows(save):
    rows = "".join(f"{n}" + f",{n * 10}" * 4 + f",{n * 11}\n" for n in range(3, 9))
    path = save("wind (m/s),1.0,1.05,1.1,1.15,1.225\n" + rows)
    assert fd.read_curve(path, power_column="1.225", unit="kW")[5] == 55


@pytest.mark.filterwarnings("ignore::fdsolver.errors.SolverWarning")
def test_a_case_file_and_each_command_take_header_row(save, run, tmp_path):
    year = pd.date_range("2023", periods=8760, freq="h", tz="UTC")
    rows = lines("time,1,2", lambda t, v: f"{t},{40 + v % 7},10", year, range(8760))
    path = save(lines("time,old,older", lambda t, v: f"{t},1,1") + "\n" + rows)
    series = f"file = '{path}', header_row = 75, format = 'table'"
    (tmp_path / "case.toml").write_text(
        "discount_rate = 0.05\nprice = { current = 40, volatility = 0.1 }\n"
        f"[site]\nspot = {{ {series}, column = '1', unit = 'EUR/MWh' }}\n"
        "[[project]]\nname = 'a'\ninvestment = 1e5\n"
        f"generation = {{ {series}, column = '2', unit = 'kW' }}\n"
    )
    (project,) = fd.load_case(tmp_path / "case.toml").projects
    assert project.price_exposure == pytest.approx(87.6)
    flags = ("--header-row", "75", "--format", "table", "--column", "1", "--json")
    assert json.loads(run("inspect", path, *flags).out)["rows"] == 8760
    assert json.loads(run("calibrate", path, *flags).out)["observations"] == 8760
    plants = save("name,investment,energy_mwh\nold,1,1\n\nname,investment,energy_kwh\nnew,9,9\n")
    market = ("--price", "40", "--volatility", "0.1", "--discount-rate", "0.05")
    assert "new" in run("screen", plants, "--header-row", "4", *market).out
