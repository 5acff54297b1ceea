import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdsolver as fd
import grids
from fdsolver import lcp


def random_problem(seed, size):
    random = np.random.default_rng(seed)
    lower, upper = random.exponential(5, (2, size)) * (random.random((2, size)) > 0.1)
    lower[0] = upper[-1] = 0
    matrix = grids.Tridiagonal(lower, upper, random.uniform(0.01, 1, size))
    return matrix, random.normal(size=size), random.normal(size=size)


def perpetual_call(nodes):
    prices = grids.uniform(0.01, 10, nodes)
    return *grids.bellman(prices, 0 * prices, 0.2 * prices, 0.04), prices - 1


@pytest.mark.parametrize("method", lcp.METHODS)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 80))
def test_solution_is_feasible_and_complementary(method, seed, size):
    matrix, rhs, obstacle = random_problem(seed, size)
    values = lcp.solve(matrix, rhs, obstacle, method=method, tol=1e-13).values
    excess = matrix.tocsr() @ values - rhs
    assert (values >= obstacle).all()
    assert np.abs(np.minimum(excess, values - obstacle)).max() < 1e-9


@pytest.mark.parametrize("omega", [None, 1.0, 1.7])
@pytest.mark.parametrize("tol", [1e-3, 1e-7])
def test_psor_stops_within_its_tolerance(omega, tol):
    problem = perpetual_call(300)
    exact = lcp.solve(*problem).values
    values = lcp.solve(*problem, method=fd.PSOR(omega=omega), tol=tol, floor=1e-3).values
    assert (np.abs(values - exact) <= tol * np.maximum(values, 1e-3)).all()


def test_automatic_omega_and_a_warm_start_save_sweeps():
    problem = perpetual_call(500)
    cold = lcp.solve(*problem, method="psor", tol=1e-8)
    fixed = lcp.solve(*problem, method=fd.PSOR(omega=1.5), tol=1e-8)
    warm = lcp.solve(*problem, method="psor", tol=1e-8, start=cold.values * (1 - 1e-6))
    assert warm.iterations < cold.iterations / 2 < fixed.iterations / 10


def test_running_out_of_sweeps_raises():
    with pytest.raises(fd.ConvergenceError, match="after 10 sweeps"):
        lcp.solve(*perpetual_call(500), method=fd.PSOR(max_sweeps=10))


@pytest.mark.parametrize("fill", [0.0, np.nan])
def test_a_wrong_answer_is_caught_by_the_residual(fill):
    class Clip:
        name = "clip"

        def solve(self, matrix, rhs, obstacle, start, tol, floor):
            return lcp.Iterate(np.maximum(obstacle, fill))

    with pytest.raises(fd.ConvergenceError, match="complementarity residual"):
        lcp.solve(*perpetual_call(50), method=Clip())


def test_bad_input_is_refused():
    matrix, rhs, obstacle = perpetual_call(20)
    with pytest.raises(fd.InputError, match="M-matrix"):
        lcp.solve(matrix._replace(lower=-matrix.lower), rhs, obstacle)
    with pytest.raises(fd.InputError, match="one size"):
        lcp.solve(matrix, rhs[1:], obstacle)
    with pytest.raises(fd.InputError, match="omega"):
        fd.PSOR(omega=2)
    with pytest.raises(fd.InputError, match='"psor"'):
        lcp.solve(matrix, rhs, obstacle, method="sor")


def test_policy_iteration_does_not_cycle_when_every_node_is_a_tie():
    matrix, _, obstacle = random_problem(0, 2000)
    result = lcp.solve(matrix, matrix @ obstacle, obstacle, "policy-iteration", start=obstacle + 1)
    assert result.values == pytest.approx(obstacle, abs=1e-12)
    assert result.iterations < 20


@pytest.mark.parametrize("method", ["psor", "policy-iteration"])
def test_the_history_ends_within_the_tolerance(method):
    history = lcp.solve(*perpetual_call(200), method, tol=1e-8).history
    assert history[-1] <= 1e-8 < history[0]


def test_policy_iteration_finds_the_perpetual_put():
    price = fd.GBM(current=100, drift=0.05, volatility=0.2)
    put = fd.StoppingProblem(price=price, discount_rate=0.05, payoffs={"put": lambda s: 100 - s})
    trigger = 100 * 2.5 / 3.5  # the exponent is -2r/σ²
    exact = (100 - trigger) * (trigger / 100) ** 2.5
    assert fd.solve(put, method="policy-iteration").value() == pytest.approx(exact, rel=1e-6)
