from dataclasses import replace

import pytest

import fdsolver as fd
from tests.engine.agreement import assert_intervals
from tests.shared_files import CONSTANT_COST_CASES, reference_case


@pytest.mark.parametrize("index", CONSTANT_COST_CASES)
@pytest.mark.parametrize(
    ("method", "tol"), [("elimination", None), ("elimination", 1e-8), ("psor", 1e-5)]
)
def test_reference_answers(index, method, tol):
    case, problem = reference_case(index)
    solution = fd.solve(problem, method=method, tol=tol, boundary_tol=tol)
    assert_intervals(solution, case["regions"], rel=tol or 1e-6)
    assert solution.value() == pytest.approx(case["value"], rel=tol or 1e-6)
    # The reference is itself good to about 1e-8.
    assert abs(solution.value() - case["value"]) <= solution.value_error + 1e-8 * case["value"]


# Drift, volatility, then the ends for the printed inputs and for the fitted tax with two turbines.
FARM_TABLE = [
    (0.01, 0, (46.25, 57.55, 57.55), (35.95, 55.61, 55.61)),
    (0.01, 0.025, (47.55, 56.23, 59.43), (36.96, 54.94, 56.48)),
    (0.01, 0.05, (50.56, 52.32, 62.60), (39.30, 52.95, 58.64)),
    (0.01, 0.075, (67.18,), (42.28, 49.61, 61.56)),
    (0.01, 0.1, (72.56,), (65.75,)),
    (0.01, 0.125, (78.49,), (71.13,)),
    (0.01, 0.15, (84.94,), (76.98,)),
    (0, 0.075, (72.37,), (40.35, 54.79, 67.17)),
    (0.02, 0.075, (64.04,), (38.73, 42.68, 58.23)),
    (0.03, 0.075, (62.20,), (33.03, 34.74, 56.38)),
]


@pytest.mark.parametrize("method", ["elimination", "psor"])
@pytest.mark.parametrize(("drift", "volatility", "printed", "fitted"), FARM_TABLE)
def test_farm_table(drift, volatility, printed, fitted, method):
    price = fd.GBM(current=40, drift=drift, volatility=volatility)
    two = fd.load_case("farm-2004-fitted")
    two = replace(two, projects=[p for p in two.projects if p.name in ("30 kW", "100 kW")])
    for problem, (*small, trigger) in (fd.load_case("farm-2004"), printed), (two, fitted):
        expected = [("30 kW", *small)] * bool(small) + [("100 kW", trigger, None)]
        assert_intervals(fd.solve(replace(problem, price=price), method=method), expected, abs=0.01)
