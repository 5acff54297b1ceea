"""Whatever a user's file holds, the answer is a result or an `InputError`."""

import io
import json
import math
import re
import tomllib
import warnings
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import fdsolver as fd
from fdsolver.files import schema, technology
from fdsolver.files.bundled import bundled_cases
from fdsolver.files.tables.survey import survey

EXAMPLES = Path(__file__).parents[2] / "examples"
CASES = [*bundled_cases().values(), *sorted(EXAMPLES.glob("*.toml")), EXAMPLES / "site/case.toml"]
KEYS = sorted(
    {
        key
        for kind in (*vars(schema).values(), *vars(technology).values())
        if isinstance(kind, type) and issubclass(kind, schema.Table)
        for key in kind.model_fields
    }
)
EXTREMES = [0, 1, -1, 0.5, 1e-9, 1e-30, 1e-300, 5e-324, 1e4, 1e9, 1e30, 1e99, -1e99, 1 - 1e-16]
WORDS = ["", " ", "*", "a.b", "\0", "é\n", "{0}%s", "x" * 5000, "gbm", "none", "largest", "annual"]
WORDS += ["mean-reversion", "log-mean-reversion", "wind", "kW", "UTC", "utf-16", "hex", ",", "end"]
VALUES = [*EXTREMES, *WORDS, math.nan, math.inf, 1e308, 10**400, True, [], {}, [[]], [{}], [1, 2]]
VALUES += [["a"], {"a": 1}, {"a": {"a": 1}}, {"file": "curve.csv"}, {"name": "a"}, [0, 1e99]]
SCRAPS = [*"\"',;\t\n\r\0=[]{}#.:-+%<>\\ ", "\ufeff", "−", "²", "٣", "9" * 30, "1e999", "nan", "0"]
SCRAPS += ["9" * 5000, "[" * 2000, "<tr>", '<td colspan="999999999">', "&#99999999;", "sep=;\n"]
CELLS = ["", "0", "-1", "1e308", "-1e308", "1e-320", "inf", "NaN", "²", "٣", "1,5", "25", "5%", "x"]
CELLS += ["0001-01-01 00:00", "9999-12-31 23:00", "2024-02-30", "2024-03-31T02:00+99:00", "24:00"]
CELLS += ["1677-01-01", "31.03.2024", "9" * 20, "year", "hour", "time (UTC+30)", "price [€/MWh]"]

REVERTING = {"current": 40, "mean": 50, "speed": 0.2, "volatility": 0.2}
FEATURES = [
    {},
    {"reinvestment": "optimal"},
    {"reinvestment": "none", "expiry": 5, "earliest": 1},
    {"reinvestment": "none", "decision_dates": [1, 3]},
    {"reinvestment": "none", "cost": {"decline_rate": 0.03, "floor": 0.5}},
    *(
        {"reinvestment": "none", "price": REVERTING | {"process": f"{kind}mean-reversion"}}
        for kind in ("", "log-", "geometric-")
    ),
]
TERMS = [
    {},
    {"construction_time": 1, "om_inflation": 0.01, "investment_subsidy": 0.1},
    {"tax": {"rate": 0.2, "depreciation_years": 5}},
    {"production_subsidy": {"per_year": 1, "years": 5}},
]

HOURS = [(day, hour) for day in (30, 31) for hour in range(24)]
WALK = (40 * np.exp(np.random.default_rng(0).normal(0, 0.05, 48).cumsum())).round(2).tolist()
TIMES = [
    (["time"], [[f"2024-03-{d} {h:02}:00"] for d, h in HOURS]),
    (["time"], [[f"2024-03-{d}T{h:02}:00:00+01:00"] for d, h in HOURS]),
    (["date", "hour"], [[f"{d}.03.2024", h + 1] for d, h in HOURS]),
    (["year", "month", "day", "hour"], [[2024, 3, d, h] for d, h in HOURS]),
    (["epoch"], [[1_711_756_800 + 3600 * k] for k in range(48)]),
    (["date"], [[f"{2000 + k // 12}-{k % 12 + 1:02}"] for k in range(48)]),
    (["year"], [[1970 + k] for k in range(48)]),
    (["maturity"], [[k / 4] for k in range(48)]),
]
SERIES = [
    [[*head, "price"], *([*row, price] for row, price in zip(rows, WALK, strict=True))]
    for head, rows in TIMES
]
CURVE = [["speed (m/s)", "power (kW)"], *([k, min(k**3, 900) / 10] for k in range(20))]
PLANTS = [line.split(",") for line in (EXAMPLES / "plants.csv").read_text().splitlines()[:3]]
OPTIONS = ["column", "unit", "timezone", "time_column", "date_order", "stamps", "sheet", "encoding"]
OPTIONS += ["separator", "decimal"]

randoms = st.randoms(use_true_random=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return with_site_files(tmp_path_factory.mktemp("fuzz"))


def with_site_files(folder):
    for name in "series.csv", "curve.csv":
        (folder / name).write_bytes((EXAMPLES / "site" / name).read_bytes())
    return folder


@contextmanager
def result_or_refusal():
    with warnings.catch_warnings(), suppress(fd.InputError):
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", fd.SolverWarning)
        yield


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def write_case(folder, data):
    lines = (f"{toml(key)} = {toml(value)}\n" for key, value in data.items())
    (folder / "case.toml").write_text("".join(lines))
    return folder / "case.toml"


def places(node):
    """Every table or list, with each of its keys."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def scrambled(random, raw):
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(raw) + 1)
        scrap = random.choice([random.choice(SCRAPS).encode(), random.randbytes(1), b""])
        raw = raw[:at] + scrap + raw[at + random.choice([0, 0, 1, 1, 20, len(raw)]) :]
    return raw


def load_mutated_case(random, folder):
    data = tomllib.loads(random.choice(CASES).read_text("utf-8"))
    for _ in range(random.choice([1, 1, 2])):
        node, key = random.choice(list(places(data)))
        value, move = deepcopy(random.choice(random.choice([VALUES, EXTREMES]))), random.random()
        if move < 0.1:
            del node[key]
        elif move < 0.5:
            node[key] = value
        elif isinstance(node, list):
            node.append(deepcopy(node[key]))
        else:
            kinds = (*vars(schema).values(), *vars(technology).values())
            fields = [vars(k).get("__pydantic_fields__", ()) for k in kinds if isinstance(k, type)]
            kin = [name for each in fields if key in each for name in each]
            node[random.choice(kin or KEYS)] = value
    with result_or_refusal():
        fd.load_case(write_case(folder, data))


def load_scrambled_case(random, folder):
    (folder / "case.toml").write_bytes(scrambled(random, random.choice(CASES).read_bytes()))
    with result_or_refusal():
        fd.load_case(folder / "case.toml")


def load_with_setting(random, folder):
    heads = ["", "price.", "project.*.", "cost.", "regime.*.", "site.spot.", "technology.*."]
    heads += ["price.*.", "site.wind.", "project.*.power_curve.", "project.*.tax.", "a." * 2000]
    text = f"{random.choice(heads)}{random.choice(KEYS)}={toml(random.choice(VALUES))}".encode()
    text = scrambled(random, text) if random.random() < 0.3 else text
    with result_or_refusal():
        fd.load_case(random.choice(CASES), [text.decode(errors="surrogateescape")])


def table_file(random, folder, rows):
    rows = deepcopy(rows)
    for _ in range(random.randint(0, 2)):
        down, move = random.choice([0, -1, random.randrange(len(rows))]), random.random()
        across, cell = random.randrange(len(rows[down])), random.choice(CELLS)
        if move < 0.6:
            rows[down][across] = cell
        elif move < 0.75:
            rows[1:] = [[*row[:across], cell, *row[across + 1 :]] for row in rows[1:]]
        elif move < 0.85:
            rows = rows[: random.randint(1, 4)]
        else:
            rows.insert(down, random.choice([[cell], list(random.choice(rows))]))
    kind = random.choice(["csv", "csv", "csv", "html", "xlsx"])
    if kind == "xlsx":
        book, stream = Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(stream)
        raw = stream.getvalue()
    elif kind == "html":
        lines = ("".join(f"<td>{cell}</td>" for cell in row) for row in rows)
        raw = f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>".encode()
    else:
        raw = "\n".join(map(random.choice(",;\t").join, (map(str, row) for row in rows))).encode()
    path = folder / f"table.{kind}"
    path.write_bytes(scrambled(random, raw) if random.random() < 0.3 else raw)
    return path


def read_mutated_series(random, folder):
    path = table_file(random, folder, random.choice(SERIES))
    options = random.choice(
        [{}, {}, {"timezone": "Europe/Berlin"}, {random.choice(OPTIONS): random.choice(WORDS)}]
    )
    with result_or_refusal():
        values = fd.read_series(path, **options).values
        assert values.index.is_monotonic_increasing
        assert not np.isinf(values).any()
    with result_or_refusal():
        survey(path, **options)
    with result_or_refusal():
        fitted = fd.calibrate(path, forward=random.random() < 0.3, **options)
        assert not re.search(r"=(nan|inf)", repr(fitted.process))


def read_mutated_curve(random, folder):
    with result_or_refusal():
        assert np.isfinite(fd.read_curve(table_file(random, folder, CURVE))).all()


def screen_mutated_plants(random, folder):
    path = table_file(random, folder, PLANTS)
    with result_or_refusal():
        fd.screen(path, price=40, volatility=0.1, discount_rate=0.05)


def solve_extreme_case(random, folder, cases=CASES[:-1]):
    data = tomllib.loads(random.choice(cases).read_text("utf-8"))
    if "project" in data:
        data |= deepcopy(random.choice(FEATURES))
        data["project"] = [data["project"][0] | deepcopy(random.choice(TERMS)), data["project"][-1]]
        data["project"][1]["name"] += "" if "regime" in data else "+"
    spots = {(k, "name" in n): (n, k) for n, k in places(data) if type(n[k]) in (int, float)}
    node, key = random.choice(list(spots.values()))
    node[key] = random.choice(EXTREMES)
    with result_or_refusal(), suppress(fd.ConvergenceError):
        problem = fd.load_case(write_case(folder, data))
        if isinstance(problem, fd.TechnologyProblem):
            assert math.isfinite(fd.choose(problem, paths=100).value)
        else:
            solution = fd.solve(problem, tol=1e-2, boundary_tol=0.1)
            assert math.isfinite(solution.value() + solution.value_error)


@pytest.mark.parametrize(
    "attempt",
    [
        load_mutated_case,
        load_scrambled_case,
        load_with_setting,
        read_mutated_series,
        read_mutated_curve,
        screen_mutated_plants,
    ],
)
@settings(max_examples=30)
@given(random=randoms)
def test_any_file_gives_a_result_or_a_refusal(attempt, folder, random):
    attempt(random, folder)


@settings(max_examples=25)
@given(random=randoms)
def test_extreme_numbers_give_a_finite_value_or_an_error_of_ours(folder, random):
    solve_extreme_case(random, folder, [bundled_cases()[n] for n in ("dixit-pindyck", "farm-2004")])


@given(raw=st.binary(max_size=200))
@example(raw=b"PK\x03\x04")
def test_any_bytes_give_a_result_or_a_refusal(folder, raw):
    (folder / "any").write_bytes(raw)
    for read in fd.load_case, fd.read_series, fd.read_curve, survey:
        with result_or_refusal():
            read(folder / "any")


def test_a_case_file_never_runs_code(folder):
    mark, script = folder / "ran", folder / "mine.py"
    script.write_text(f"open({str(mark)!r}, 'w')\nclass Mine: pass\n")
    code = f"__import__('pathlib').Path({str(mark)!r}).touch()"
    for case in [*CASES[-3:], bundled_cases()["sweden-2012"]]:
        data = tomllib.loads(case.read_text("utf-8"))
        spots = {key: node for node, key in places(data) if not isinstance(node[key], dict | list)}
        for key, node in (spots | {"method": data, "scheme": data}).items():
            before = deepcopy(node)
            for node[key] in code, f"{script}:Mine", str(script):
                with result_or_refusal():
                    fd.load_case(write_case(folder, data))
            node.clear()
            node.extend(before) if isinstance(node, list) else node.update(before)
    assert not mark.exists()
