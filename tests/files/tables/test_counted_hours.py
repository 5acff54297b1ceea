import pandas as pd
import pytest

import fdsolver as fd


def spring(tmp_path, hours_of_the_short_day):
    days = {"30.03.2024": range(1, 25), "31.03.2024": hours_of_the_short_day}
    rows = [f"{d};{h}" for d, hours in (days | {"01.04.2024": range(1, 25)}).items() for h in hours]
    lines = ["date;hour;price", *(f"{row};{k}" for k, row in enumerate(rows))]
    (tmp_path / "prices.csv").write_text("\n".join(lines))
    return tmp_path / "prices.csv"


@pytest.mark.parametrize("hours", [range(1, 24), [1, 2, *range(4, 25)]])
def test_the_hours_of_a_short_day_may_be_counted_or_skip_one(tmp_path, hours):
    values = fd.read_series(spring(tmp_path, hours), timezone="Europe/Madrid").values
    assert list(values.index) == list(pd.date_range("2024-03-29 23:00Z", periods=71, freq="h"))
    assert list(values) == list(range(71))


def test_a_short_day_needs_a_zone(tmp_path):
    with pytest.raises(fd.InputError, match=r"line 48: this day has 23 hours.*Set timezone"):
        fd.read_series(spring(tmp_path, range(1, 24)))


@pytest.mark.parametrize("step", ["30min", "15min"])
@pytest.mark.parametrize("start", ["2024-01-30", "2024-03-30", "2024-10-26"])
def test_periods_are_counted_from_midnight(tmp_path, step, start):
    end = pd.Timestamp(start) + pd.Timedelta(days=3)
    times = pd.date_range(start, end, freq=step, tz="Europe/London", inclusive="left")
    periods = (times - times.normalize()) // pd.Timedelta(step) + 1
    table = pd.DataFrame({"date": times.date, "SettlementPeriod": periods, "x": range(len(times))})
    table.to_csv(tmp_path / "prices.csv", index=False)
    values = fd.read_series(tmp_path / "prices.csv", timezone="Europe/London").values
    assert list(values.index) == list(times)
    assert list(values) == list(range(len(times)))
