"""The clock that a header, a title or a cell names."""

import pandas as pd
import pytest

import fdsolver as fd

TIMES = pd.date_range("2024-01-01", periods=48, freq="h")


def start(tmp_path, head, after="", **keys):
    rows = [f"{time}{after};5" for time in TIMES]
    (tmp_path / "load.csv").write_text("\n".join([f"{head};kW", *rows]), "utf-8")
    return fd.read_series(tmp_path / "load.csv", **keys).values.index[0]


@pytest.mark.parametrize(
    ("head", "offset"),
    [
        ("time (UTC - 5)", "-05:00"),
        ("time (UTC + 1)", "+01:00"),
        ("time (UTC−5)", "-05:00"),
        ("time (GMT –03:30)", "-03:30"),
        ("time_utc_plus_1", "+01:00"),
        ("time_utc_minus_10", "-10:00"),
        ("TimeUTCPlus2", "+02:00"),
        ("time UTC+1h", "+01:00"),
        ("time UTC (+0100)", "+01:00"),
        ("time (UTC+5.5)", "+05:30"),
        ("time (5 hours behind UTC)", "-05:00"),
        ("Times are 1 hour ahead of GMT\ntime", "+01:00"),
        ("time (UTC+5,75)", "+05:45"),
        ("time (CET, not UTC)", "+01:00"),
        ("time (not UTC but EET)", "+02:00"),
        ("Times are in UTC − 5\ntime", "-05:00"),
        ("time (UTC - 60 min)", "Z"),
        ("time_utc_60min", "Z"),
        ("Load in UTC - 2024\ntime", "Z"),
        ("Load in UTC - 01.01.2024 to 02.01.2024\ntime", "Z"),
    ],
)
def test_an_offset_is_read_however_it_is_spelt(tmp_path, head, offset):
    assert start(tmp_path, head) == pd.Timestamp(f"2024-01-01 00:00{offset}")


def test_an_offset_in_the_cells_is_no_interval(tmp_path):
    assert start(tmp_path, "time", " UTC - 5") == pd.Timestamp("2024-01-01 05:00Z")


@pytest.mark.parametrize("head", ["local time (not UTC)", "time_non_utc", "Not in UTC\ntime"])
def test_a_denied_zone_is_not_the_clock(tmp_path, head):
    assert start(tmp_path, head).tz is None
    assert start(tmp_path, head, timezone="UTC + 2") == pd.Timestamp("2023-12-31 22:00Z")


@pytest.mark.parametrize("head", ["time_utc_1", "time (UTC+25)", "time (UTC+5.2)", "time (CET+1)"])
def test_an_unclear_offset_is_refused(tmp_path, head):
    with pytest.raises(fd.InputError, match=r"not clear.*UTC\+1"):
        start(tmp_path, head)
