"""Switching, jumps, rough payoffs, barriers and dividends against independent answers."""

import json
import math

import numpy as np
import pytest

import fdsolver as fd
from tests.shared_files import shared_file


def assert_matches(solution, value, regions, case):
    tol, boundary_tol = solution.diagnostics.tol, solution.diagnostics.boundary_tol
    miss, slack = abs(solution.value() - value), case["accuracy"] * value
    assert miss <= min(tol * value, solution.value_error) + slack
    if regions is None:
        return
    assert [region.name for region in solution.regions] == [name for name, *_ in regions]
    for r, (_, lower, upper) in zip(solution.regions, regions, strict=True):
        for end, error, true in (r.lower, r.lower_error, lower), (r.upper, r.upper_error, upper):
            if true is None:
                assert end == math.inf
            else:
                slack = case["regions_accuracy"] * true
                assert abs(end - true) <= min(boundary_tol * true, error) + slack


@pytest.mark.parametrize("method", [None, "psor"])
@pytest.mark.parametrize("index", range(35))
def test_the_reference_answers(index, method):
    case = json.loads(shared_file("reference/modes.json").read_text("utf-8"))[index]
    solution = fd.solve(eval(case["problem"], {"fd": fd, "np": np}), method=method)
    if "values" not in case:
        assert_matches(solution, case["value"], case.get("regions"), case)
    for mode, value in case.get("values", {}).items():
        assert_matches(solution.in_mode(mode), value, case["regions"][mode], case)
