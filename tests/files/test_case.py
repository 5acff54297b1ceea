import codecs
import re

import numpy as np
import pytest

import fdsolver as fd
from fdsolver.files import read_case
from fdsolver.files.bundled import bundled_cases

CASE = """\
title = "Gård"
discount_rate = 0.05

[price]
current = 40
drift = 0.01
volatility = 0.075

[[project]]
name = "1.5 MW"
investment = 81_000
lifetime = 25
fixed_cash_flow = 2780
price_exposure = 90.9

[[project]]
name = "1"
investment = 5
price_exposure = 1
"""
PROBLEM = fd.InvestmentProblem(
    title="Gård",
    discount_rate=0.05,
    price=fd.GBM(current=40, drift=0.01, volatility=0.075),
    projects=[
        fd.Project(
            name="1.5 MW", investment=81000, lifetime=25, fixed_cash_flow=2780, price_exposure=90.9
        ),
        fd.Project(name="1", investment=5, price_exposure=1),
    ],
)


@pytest.fixture
def load(tmp_path):
    def load(content=CASE, overrides=None):
        path = tmp_path / "case.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fd.load_case(path, overrides)

    return load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encoding_and_line_ends_do_not_matter(load, encoding, newline):
    assert load(("\ufeff" + CASE).replace("\n", newline).encode(encoding)) == PROBLEM


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_byte_order_mark_is_not_needed(load, encoding):
    assert load(CASE.encode(encoding)) == PROBLEM


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "volatility",
            "volatilty",
            'price.volatilty is not a known key. Did you mean "volatility"',
        ),
        ("volatility", "sigma", 'Did you mean "volatility"'),
        (
            "lifetime",
            "LIFE-TIME",
            '"1.5 MW": LIFE-TIME is not a known key. Did you mean "lifetime"',
        ),
        ("[[project]]", "[[projects]]", 'Did you mean "project"'),
        ("lifetime = 25", 'reinvestment = "none"', "It belongs at the top"),
        ("discount_rate", "drift", "It belongs under [price]"),
        ("current = 40", "", "price.current is missing"),
        ('name = "1"', "", "project number 2: name is missing"),
        ("0.075", "nan", "price.volatility must be a finite number"),
        ("0.075", "true", "price.volatility must be a number"),
        ("0.075", '"7,5"', "price.volatility must be a number, not '7,5'"),
        ("0.075", "7.5%", "line 7"),
        ("0.075", "0,075", "Write numbers as in"),
        ("exposure = 1\n", "exposure = [", "line 19"),
        ("0.01", "0.05", "price.drift (0.05) must be below discount_rate"),
        ("81_000", "-1", 'project "1.5 MW": investment (-1)'),
        ('"1"', '"1.5 MW"', '"1.5 MW" is used 2 times'),
        ("lifetime = 25", "exported_mwh = 3", "mixes two forms of cash flow"),
        ("lifetime = 25", "om_rate = 0.02", "mixes two forms of cash flow"),
        ("price_exposure = 1", "om_rate = 0.02", "add displaced_mwh or exported_mwh"),
        ("price_exposure = 1", "exported_mwh = -1", 'project "1": exported_mwh (-1)'),
        ("current = 40", 'current = 40\nprocess = "gmb"', "price.process"),
        ("title", "format = 2\nnew_key", "format is 2, but this fdsolver reads format 1. Upgrade"),
    ],
)
def test_a_fault_is_named(load, old, new, message):
    with pytest.raises(fd.InputError, match=re.escape(message)) as caught:
        load(CASE.replace(old, new))
    assert "case.toml" in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04\x14\x00\xff", "not a text file"),
        (b"#" * 1_000_001, "limit of 1 MB"),
        (CASE.encode("cp1252"), "line 1: byte 0xE5"),
        (codecs.BOM_UTF16_LE + b"a\x00b", "not UTF-16"),
    ],
    ids=["empty", "binary", "huge", "code page", "cut short"],
)
def test_a_file_that_is_no_case_is_refused(load, content, message):
    with pytest.raises(fd.InputError, match=message):
        load(content)


def test_a_folder_or_unknown_name_is_refused(tmp_path):
    with pytest.raises(fd.InputError, match="is a folder"):
        fd.load_case(tmp_path)
    with pytest.raises(fd.InputError, match='Did you mean "office-2007"'):
        fd.load_case("office2007")


def test_an_unused_tariff_is_pointed_out(load):
    with pytest.warns(fd.SolverWarning, match="no effect"):
        assert load(CASE + "[tariff]\nvat = 0.2") == PROBLEM


def test_settings_reach_every_kind_of_key(load):
    settings = ["price.volatility=.1", "reinvestment=largest", "reinvest_in=1.5 MW", "title=No #2"]
    settings += ["project.*.lifetime=9", 'project."1".lifetime=null', "project.1.5 MW.investment=7"]
    problem = load(overrides=settings)
    assert (problem.price.volatility, problem.title) == (0.1, "No #2")
    assert (problem.reinvestment, problem.reinvest_in) == ("largest", "1.5 MW")
    assert [(each.investment, each.lifetime) for each in problem.projects] == [(7, 9), (5, None)]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("price.drift", "must be KEY=VALUE"),
        ("price.drift=", "must be KEY=VALUE"),
        ("price.drift=0,02", "price.drift must be a number"),
        ("price.drfit=0", 'Did you mean "drift"'),
        ("price.drfit=null", 'Did you mean "drift"'),
        ("project.1.5MW.lifetime=3", "not a known key"),
        ("project.big.lifetime=3", 'one of "1.5 MW", "1"'),
        ("discount_rate.x=3", "not a table"),
    ],
)
def test_a_bad_setting_is_named(load, setting, message):
    with pytest.raises(fd.InputError, match=message):
        load(overrides=[setting])


def test_overrides_take_numpy_numbers_and_leave_the_case_as_read():
    case = read_case("dixit-pindyck")
    assert case.problem({"price.current": np.int64(3)}).price.current == 3
    assert case.problem().price.current == 1


def test_a_file_wins_over_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "farm-2004").write_bytes(CASE.encode())
    (tmp_path / "office-2007").mkdir()
    assert fd.load_case("farm-2004") == PROBLEM
    assert fd.load_case("office-2007").price.current == 40.5


@pytest.mark.parametrize("name", bundled_cases())
def test_a_bundled_case_says_what_is_published_and_what_fitted(name):
    text = bundled_cases()[name].read_text()
    assert all(word in text for word in ("Source:", "Published:", "Fitted:"))
