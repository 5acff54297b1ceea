from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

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


def problem_of_class(kind, seed, size):
    matrix, rhs, obstacle = random_problem(seed, size)
    random = np.random.default_rng(seed + 1)
    if kind == "one-sided":  # made from its answer
        stops = np.arange(size) >= random.integers(size + 1)
        stops, values = stops[:: random.choice([-1, 1])], random.normal(size=size)
        gaps = random.exponential(size=size)
        rhs, obstacle = matrix @ values - stops * gaps, values - ~stops * gaps
    if kind == "sparse":
        weights = random.exponential(5, (size, size)) * (random.random((size, size)) < 4 / size)
        return (
            sparse.csr_array(np.diag(weights.sum(axis=1) + matrix.row_sum) - weights),
            rhs,
            obstacle,
        )
    return matrix.tocsr(), rhs, obstacle


CLASSES = ["one-sided", "tridiagonal", "sparse"]  # each holds the ones before it
CLAIMS = [
    (name, kind)
    for name, method in lcp.METHODS.items()
    if method.solves in CLASSES
    for kind in CLASSES[: CLASSES.index(method.solves) + 1]
]


@pytest.mark.parametrize(("name", "kind"), CLAIMS)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 80))
def test_each_method_is_feasible_and_complementary_as_it_declares(name, kind, seed, size):
    matrix, rhs, obstacle = problem_of_class(kind, seed, size)
    values = lcp.solve(matrix, rhs, obstacle, method=name, tol=1e-7, floor=1).values
    excess = (matrix @ values - rhs) / matrix.diagonal()
    accuracy = 1e-13 if lcp.METHODS[name].exact else 2e-7
    assert (values >= obstacle).all()
    assert np.abs(np.minimum(excess, values - obstacle)).max() < accuracy * max(*abs(values), 1)


@pytest.mark.parametrize("name", lcp.METHODS)
@pytest.mark.parametrize("kind", CLASSES)
def test_each_method_refuses_what_it_does_not_declare(name, kind):
    refusal = nullcontext() if (name, kind) in CLAIMS else pytest.raises(fd.InputError, match=name)
    with refusal:
        assert lcp.solve(*problem_of_class(kind, 0, 60), method=name).residual < 1e-9


@pytest.mark.parametrize("name", ["penalty", "brennan-schwartz", "policy-iteration"])
def test_the_rivals_find_the_textbook_trigger(name):
    solution = fd.solve(fd.load_case("dixit-pindyck"), method=name)
    assert solution.regions[0].lower == pytest.approx(2, rel=1e-6)


def test_brennan_schwartz_reports_its_failure_on_several_intervals():
    with pytest.raises(fd.InputError, match="one stopping interval"):
        fd.solve(fd.load_case("farm-2004-fitted"), method="brennan-schwartz")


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
