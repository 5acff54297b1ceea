import json
from pathlib import Path

import pandas as pd
import pytest

MINE = """
import fdsolver as fd

class Mine:
    name = "=$mine$"

    def solve(self, *arguments):
        return fd.lcp.Elimination().solve(*arguments)
"""


def test_converge_prints_saves_and_draws_each_method(run):
    methods = "--method", "elimination", "--method", "penalty"
    result = run("converge", "dixit-pindyck", *methods, "--out", "t.csv", "--plot", "p.svg")
    assert "value, penalty, refining nodes: order 2.0" in result.out
    assert "Reference: the closed form" in result.out
    assert set(pd.read_csv("t.csv").method) == {"elimination", "penalty"}
    assert "the closed form" in Path("p.svg").read_text()


def test_compare_takes_a_users_method_and_keeps_its_name_as_text(run):
    Path("mine.py").write_text(MINE)
    methods = "--method", "mine.py:Mine", "--method", "clipping", "--budget", 1e-9
    result = run(
        "compare", "dixit-pindyck", *methods, "--json", "--out", "t.csv", "--plot", "p.svg"
    )
    mine, *_, refused = json.loads(result.out)["rows"]
    assert (mine["method"], mine["status"], refused["value"]) == ("=$mine$", "ok", None)
    assert pd.read_csv("t.csv").method[0] == "'=$mine$"
    assert "=$mine$" in Path("p.svg").read_text()


def test_a_comparison_of_refusals_alone_is_still_reported(run):
    result = run("compare", "dixit-pindyck", "--method", "clipping", "--plot", "p.svg")
    assert (result.status, "solves no LCP" in result.out) == (0, True)


def test_relaxation_marks_the_automatic_choice(run):
    assert "automatic" in run("compare", "dixit-pindyck", "--relaxation", "--plot", "p.svg").out
    assert "automatic" in Path("p.svg").read_text()


@pytest.mark.parametrize("command", ["converge", "compare"])
@pytest.mark.parametrize("extra", [("--method", "best"), ("--out", "t.txt"), ("--plot", "p.gif")])
def test_bad_options_print_no_result(run, command, extra):
    result = run(command, "dixit-pindyck", *extra)
    assert (result.status, result.out) == (2, "")
    assert extra[1] in result.err
