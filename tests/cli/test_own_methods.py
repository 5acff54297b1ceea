import json
from pathlib import Path

import numpy as np
import pytest

import fdsolver as fd
import grids

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_method.py"
METHODS = """
import numpy as np
from scipy.sparse.linalg import spsolve

class Howard:
    name, solves = "howard", "sparse"

    def solve(self, matrix, rhs, obstacle, start, tol, floor):
        x = np.maximum(obstacle, 0 if start is None else start)
        old = None
        while not np.array_equal(old, wait := matrix @ x - rhs <= x - obstacle):
            x, old = np.where(wait, 0, obstacle), wait
            x[wait] = spsolve(matrix[wait][:, wait], (rhs - matrix @ x)[wait])
        return x

class Hasty:
    name = "hasty"

    def solve(self, matrix, rhs, obstacle, start, tol, floor):
        x, diagonal = np.maximum(obstacle, 0), sum(matrix)
        while True:
            x, old = np.maximum(obstacle, x - (matrix @ x - rhs) / diagonal), x
            if (abs(x - old) <= tol * np.maximum(abs(x), floor)).all():
                return x

class Broken:
    name, order = "broken", 1

    def solve(self, *arguments):
        return 1 / 0

    def advance(self, step):
        return open("absent.txt")
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(METHODS)


def test_a_users_solver_runs_from_their_file(run, mine):
    record = json.loads(run("solve", "dixit-pindyck", "--method", "mine.py:Howard", "--json").out)
    assert record["diagnostics"]["method"] == "howard"
    assert record["regions"][0]["lower"] == pytest.approx(2, rel=1e-6)


def test_a_solver_that_stops_on_its_last_update_is_caught(run, mine):
    result = run("solve", "dixit-pindyck", "--method", "mine.py:Hasty", "--grid", 300)
    assert (result.status, result.out) == (3, "")
    assert "size of its last update" in result.err


@pytest.mark.parametrize("command", ["solve", "converge", "compare"])
@pytest.mark.parametrize(("option", "line"), [("--method", "1 / 0"), ("--scheme", "absent.txt")])
def test_an_exception_in_a_users_code_has_its_own_status(run, mine, command, option, line):
    result = run(command, "dixit-pindyck", "--set", "expiry=1", option, "mine.py:Broken")
    assert (result.status, result.out) == (4, "")
    assert 'mine.py", line' in result.err
    assert line in result.err


def test_a_users_scheme_runs_from_their_file(run):
    case = "dixit-pindyck", "--set", "expiry=200", "--tol", 1e-4, "--json"
    record = json.loads(run("solve", *case, "--scheme", f"{EXAMPLE}:SDIRK2").out)
    assert record["diagnostics"]["scheme"] == "sdirk2"
    assert record["value"] == pytest.approx(0.25, rel=1e-4)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("mine.py", "Name the class"),
        ("other.py:Howard", "no file"),
        ("mine.py:Hovard", 'Did you mean "Howard"'),
        ("mine.py:np", "an object with"),
    ],
)
def test_a_method_that_cannot_be_loaded_is_explained(run, mine, word, message):
    result = run("solve", "dixit-pindyck", "--method", word)
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize(("expiry", "steps"), [(None, None), (5, 20)])
def test_the_lcp_taken_out_has_the_solutions_values(expiry, steps):
    problem = fd.load_case("dixit-pindyck", {"expiry": expiry} if expiry else {})
    grid = grids.uniform(0.01, 10, 400)
    prices, matrix, rhs, obstacle = fd.discretise(problem, grid, steps)
    np.testing.assert_allclose(prices, grid)
    np.testing.assert_allclose(obstacle, grid - 1, atol=1e-12)
    values = fd.lcp.solve(matrix, rhs, obstacle).values
    expected = fd.solve(problem, grid=grid, steps=steps).value(grid[100:300])
    np.testing.assert_allclose(values[100:300], expected, rtol=1e-7, atol=1e-12)


def test_a_solution_holds_the_iterations_and_the_last_history():
    diagnostics = fd.solve(fd.load_case("dixit-pindyck"), grid=200, method="psor").diagnostics
    assert diagnostics.iterations > len(diagnostics.history) > 3
    assert diagnostics.history[-1] < 1e-9 < diagnostics.history[0]
