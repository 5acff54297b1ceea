import numpy as np
import pytest

import fdsolver as fd
import grids
from tests.engine.agreement import farm

MESHES = {
    "uniform": lambda lower, upper, nodes: grids.uniform(lower, upper, nodes),
    "concentrated": lambda lower, upper, nodes: grids.concentrated(lower, upper, nodes, 55, 0.5),
}


@pytest.mark.parametrize("mesh", MESHES)
def test_values_and_boundaries_are_second_order(mesh):
    problem = farm(reinvestment="none", price__volatility=0.05, price__current=55)
    exact = fd.analytic.solve(problem)
    ends = np.array([exact.regions[1].lower, exact.regions[1].upper, exact.regions[2].lower])
    errors = []
    for nodes in (2000, 32000):
        # The constant depends on where a boundary falls in its cell, so average over shifts.
        found = []
        for shift in np.random.default_rng(0).uniform(1, 1.1, 200):
            solution = fd.solve(problem, grid=MESHES[mesh](2 * shift, 300 * shift, nodes))
            _, small, large = solution.regions
            found.append([solution.value(), small.lower, small.upper, large.lower])
        misses = np.abs(np.array(found) / [exact.value(), *ends] - 1)
        errors.append(np.array([misses[:, 0].mean(), misses[:, 1:].max(axis=1).mean()]))
    np.testing.assert_allclose(np.log(errors[0] / errors[1]) / np.log(16), 2, atol=0.1)
    assert errors[1].max() < 1e-6


def test_a_given_grid_is_solved_once_with_no_error_estimate():
    solution = fd.solve(fd.load_case("dixit-pindyck"), grid=grids.uniform(0.01, 10, 500))
    assert (solution.diagnostics.nodes, solution.diagnostics.solves) == (500, 1)
    assert np.isnan([solution.value_error, solution.regions[0].lower_error]).all()
    with pytest.raises(fd.InputError, match="beyond the grid"):
        solution.value(20)


@pytest.mark.parametrize(
    "grid", [3, [1, 2, 3], [0, 1, 2, 3, 4], [5, 4, 3, 2, 1], [2, 3, 4, 5, 6], "x"]
)
def test_a_bad_grid_is_refused(grid):
    with pytest.raises(fd.InputError, match="grid"):
        fd.solve(fd.load_case("dixit-pindyck"), grid=grid)


PUT = fd.StoppingProblem(
    price=fd.GBM(current=100, drift=0.05, volatility=0.2),
    discount_rate=0.05,
    payoffs={"put": lambda s: 100 - s},
    expiry=1,
)


@pytest.mark.parametrize(
    ("problem", "grid"),
    [(PUT, np.linspace(90, 110, 101)), (fd.load_case("dixit-pindyck"), np.linspace(0.01, 1.5, 99))],
)
def test_a_grid_that_ends_too_soon_draws_a_warning(problem, grid):
    with pytest.warns(fd.SolverWarning, match="Widen"):
        fd.solve(problem, grid=grid)


def test_an_unstable_scheme_draws_a_warning():
    class Explicit:
        name, order = "explicit", 1

        def advance(self, step):
            return step.implicit(1e-12, step.values + step.length * step.slope())

    with pytest.warns(fd.SolverWarning, match="unstable"):
        fd.solve(PUT, grid=200, steps=50, scheme=Explicit())


def test_delta_holds_down_to_a_price_of_zero():
    np.testing.assert_allclose(fd.solve(PUT).delta([0, 1e-9, 1e-3, 1]), -1, rtol=1e-6)
