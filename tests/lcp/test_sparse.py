import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, sparse

import fdsolver as fd
from fdsolver import lcp
from fdsolver.lcp.sparse import pardiso, policies, sweeps
from fdsolver.lcp.sparse.matrix import canonical
from fdsolver.lcp.sparse.sweeps import colours
from tests.lcp.problems import basket_put, laplacian, plane, planted

needs_mkl = pytest.mark.skipif(not pardiso.runtime(), reason="the mkl extra is not installed")
DIRECT = [
    pytest.param(fd.lcp.PolicyIteration("superlu"), id="superlu"),
    pytest.param(fd.lcp.PolicyIteration("pardiso"), id="pardiso", marks=needs_mkl),
]
every_method = pytest.mark.parametrize("method", [*DIRECT, pytest.param(fd.PSOR(), id="psor")])


def random_m_matrix(seed):
    """Not symmetric even in pattern; scaling its columns takes away the dominant diagonal."""
    random = np.random.default_rng(seed)
    size = random.integers(1, 60)
    weights = random.exponential(5, (size, size)) * (random.random((size, size)) < 3 / size)
    matrix = np.diag(weights.sum(axis=1) + random.uniform(0.01, 1, size)) - weights
    return matrix * random.uniform(0.1, 10, size) ** (seed % 2)


@every_method
@pytest.mark.parametrize("ties", [0.0, 0.5, 1.0])
def test_a_planted_solution_is_found(method, ties):
    for seed in range(40):
        matrix = random_m_matrix(seed)
        rhs, obstacle, exact = planted(matrix, seed, ties)
        result = lcp.solve(matrix, rhs, obstacle, method, floor=1)
        assert result.values == pytest.approx(exact, rel=1e-10, abs=1e-10)
        assert (result.values >= obstacle).all()
        assert ties or np.array_equal(result.stopped, exact == obstacle)


@pytest.mark.parametrize("method", DIRECT)
@pytest.mark.parametrize("ties", [0.0, 1.0])
def test_policy_iteration_ends_without_its_guesses(method, ties, monkeypatch):
    monkeypatch.setattr(policies, "GUESSES", 0)
    monkeypatch.setattr(policies, "LOOK_AHEAD", 0)
    matrix = plane(30)
    rhs, obstacle, exact = planted(matrix, ties=ties, exact=1 + basket_put(30))
    result = lcp.solve(matrix, rhs, obstacle, method, tol=1e-17)
    assert result.values == pytest.approx(exact, rel=1e-12)
    assert result.iterations < 20


@every_method
def test_values_and_rows_of_very_different_sizes_keep_their_digits(method):
    scales = 10 ** np.random.default_rng(1).uniform(-12, 12, 1600)
    # A high rate keeps the rounding of the largest right-hand sides from the smallest values.
    matrix, exact = plane(40, rate=5), np.exp(np.add.outer(*2 * [np.linspace(-8, 8, 40)])).ravel()
    rhs, obstacle, _ = planted(matrix, exact=exact)
    matrix, rhs = sparse.diags_array(scales) @ matrix, scales * rhs
    result = lcp.solve(matrix, rhs, obstacle, method, floor=1e-7)
    assert result.values == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("omega", [None, 1.0, 1.6])
@pytest.mark.parametrize("tol", [1e-2, 1e-7])
def test_the_error_of_psor_is_within_its_bound(omega, tol):
    problem = plane(40), np.zeros(1600), basket_put(40)
    exact = lcp.solve(*problem, tol=1e-14).values
    result = lcp.solve(*problem, fd.PSOR(omega=omega), tol=tol, floor=1e-3)
    error = np.abs(result.values - exact) / np.maximum(result.values, 1e-3)
    assert error.max() <= result.history[-1] <= tol < result.history[-2]


def test_automatic_omega_is_near_youngs_and_a_warm_start_saves_sweeps():
    matrix = sparse.kronsum(laplacian(60), laplacian(60))
    problem = matrix, np.ones(3600), np.full(3600, -np.inf)
    young = lcp.solve(*problem, fd.PSOR(omega=2 / (1 + np.sin(np.pi / 61))))
    cold = lcp.solve(*problem, "psor")
    warm = lcp.solve(*problem, "psor", start=cold.values * (1 + 1e-8))
    assert 2 * warm.iterations < cold.iterations < 1.25 * young.iterations


@pytest.mark.parametrize("spin", [0.3, 3, 100])
def test_psor_converges_on_a_rotating_flow(spin):
    turn = sparse.eye_array(41, k=1) + sparse.eye_array(41, k=-40)
    ring = (2 + spin) * sparse.eye_array(41) - (1 + spin) * turn - turn.T
    matrix = sparse.kronsum(ring, laplacian(30))
    exact = np.random.default_rng(0).normal(size=1230)
    result = lcp.solve(matrix, matrix @ exact, exact - 50, "psor", floor=1)
    assert result.values == pytest.approx(exact, abs=1e-9)


def test_an_automatic_omega_that_diverges_is_drawn_back(monkeypatch):
    ring = 1.1 * sparse.eye_array(41) - sparse.eye_array(41, k=1) - sparse.eye_array(41, k=-40)
    exact = np.random.default_rng(0).normal(size=41)
    problem = ring, ring @ exact, np.full(41, -np.inf)
    with pytest.raises(fd.ConvergenceError):
        lcp.solve(*problem, fd.PSOR(omega=1.9, max_sweeps=5000))
    monkeypatch.setattr(sweeps, "young_factors", lambda *_: np.full(41, 1.9))
    result = lcp.solve(*problem, fd.PSOR(max_sweeps=5000), floor=1)
    assert result.values == pytest.approx(exact, abs=1e-9)


def test_running_out_of_sweeps_raises():
    with pytest.raises(fd.ConvergenceError, match="after 10 sweeps"):
        lcp.solve(plane(30), np.zeros(900), basket_put(30), fd.PSOR(max_sweeps=10))


@pytest.mark.parametrize("matrix", [laplacian(50), plane(10)], ids=["line", "plane"])
@pytest.mark.parametrize("method", ["psor", "policy-iteration"])
@pytest.mark.parametrize("start", [1e7, 1e30, -np.inf])
def test_a_wild_start_costs_no_accuracy(matrix, method, start):
    rhs, obstacle, exact = planted(matrix)
    obstacle[obstacle < exact] = -np.inf
    result = lcp.solve(matrix, rhs, obstacle, method, start=np.full(rhs.size, start), floor=1)
    assert result.values == pytest.approx(exact, rel=1e-10, abs=1e-10)


def test_no_entry_joins_two_nodes_of_one_colour():
    for matrix in plane(9), sparse.csr_array(random_m_matrix(4)):
        colour, (rows, columns) = colours(canonical(matrix)), matrix.nonzero()
        assert np.array_equal(colour[rows] == colour[columns], rows == columns)


@pytest.mark.parametrize("method", [None, "elimination", "psor", "penalty", *DIRECT])
@pytest.mark.parametrize("lowest", [0.0, -1e300, -np.inf])
def test_a_string_over_a_peg_is_two_straight_lines(method, lowest):
    obstacle = np.where(np.arange(1, 100) == 30, 1.0, lowest)
    result = lcp.solve(laplacian(99), np.zeros(99), obstacle, method)
    exact = np.interp(np.arange(1, 100), [0, 30, 100], [0, 1, 0])
    assert result.values == pytest.approx(exact, abs=1e-10)
    assert list(np.flatnonzero(result.stopped)) == [29]


@every_method
@pytest.mark.parametrize("seed", range(6))
def test_a_positive_definite_matrix_gives_non_negative_least_squares(method, seed):
    random = np.random.default_rng(seed)
    design, target = random.normal(seed / 5, 1, (40, 25)), random.normal(size=40)
    result = lcp.solve(design.T @ design, design.T @ target, np.zeros(25), method)
    assert result.values == pytest.approx(optimize.nnls(design, target)[0], abs=1e-9)


def scrambled(dense):
    """Every entry stored twice, in falling order of column."""
    rows, columns = (np.repeat(each, 2) for each in np.nonzero(dense[:, ::-1]))
    columns = len(dense) - 1 - columns
    starts = np.searchsorted(rows, np.arange(len(dense) + 1))
    return sparse.csr_array((dense[rows, columns] / 2, columns, starts))


@every_method
def test_any_format_is_solved_and_left_untouched(method):
    dense = sparse.kronsum(laplacian(4), laplacian(3)).toarray()
    rhs, obstacle, exact = planted(dense)
    formats = [sparse.coo_array(dense).asformat(f) for f in ("csc", "coo", "dia", "lil", "dok")]
    typed = [sparse.csr_matrix(dense, dtype=kind) for kind in (np.int8, np.float32)]
    messy, strided = scrambled(dense), np.repeat(rhs, 2)[::2]
    arrays = messy.data, messy.indices, messy.indptr, dense, strided, obstacle
    before = [array.copy() for array in arrays]
    for matrix in *formats, *typed, messy, sparse.bsr_array(dense), dense, dense.tolist():
        result = lcp.solve(matrix, strided, obstacle, method, start=obstacle)
        assert result.values == pytest.approx(exact, abs=1e-9)
    assert all(map(np.array_equal, arrays, before))


@every_method
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[2, 0, 0], [0, 2, 1], [-1, 0, 2]], r"row 1 has a positive entry \(1\) in column 2"),
        ([[1, 0, 0], [0, 1, 2], [0, 2, 1]], "row 1 .* not positive definite"),
        ([[1, 0, 0], [0, 1, -3], [0, -1, 1]], "row 1 sums to -2"),
        ([[1, 0, 0], [0, 1, 0], [-1, 0, 0]], "diagonal of row 2"),
        ([[1, 0, 0], [0, 1, -1], [0, -1, 1]], r"singular.* row \d"),
        (plane(7, rate=0), r"singular.* row \d"),
        ([[1, 0, 0], [0, np.nan, 0], [0, 0, 1]], "finite, and row 1"),
        (np.ones((3, 2)), "square"),
        (sparse.eye_array(3) * 1j, "real numbers"),
        ("matrix", "real numbers"),
    ],
)
def test_a_bad_matrix_is_refused_by_row(method, matrix, message):
    size = matrix.shape[0] if sparse.issparse(matrix) else 3
    with pytest.raises(fd.InputError, match=message):
        lcp.solve(matrix, np.ones(size), np.zeros(size), method)


def test_bad_arguments_are_refused_by_name():
    matrix, ones = plane(3), np.ones(9)
    with pytest.raises(fd.InputError, match='"elimination" solves only tridiagonal'):
        lcp.solve(matrix, ones, ones, "elimination")
    with pytest.raises(fd.InputError, match="backend"):
        fd.lcp.PolicyIteration("umfpack")
    solver = lcp.SparseSolver(matrix)
    bad = {"rhs": ones[1:], "obstacle": ones * np.inf, "start": ones * np.nan}
    for name, value in (bad | {"tol": 0, "floor": -1, "shift": np.nan}).items():
        with pytest.raises(fd.InputError, match=name):
            solver.solve(**{"rhs": ones, "obstacle": ones, name: value})
    with pytest.raises(fd.InputError, match="M-matrix"):
        solver.solve(ones, ones, shift=-0.06)


@every_method
def test_one_solver_serves_changing_shifts_and_linear_solves(method):
    matrix = plane(12, rate=0, drift=0.1)  # singular until it is shifted
    solver = lcp.SparseSolver(matrix, method)
    assert solver.backend == getattr(method, "backend", "multi-colour sweeps")
    for seed, shift in enumerate([1.0, 30.0, 30.0, 0.01, 1.0]):
        shifted = matrix + shift * sparse.eye_array(144)
        rhs, obstacle, exact = planted(shifted, seed)
        assert solver.solve(rhs, obstacle, shift=shift).values == pytest.approx(exact, abs=1e-8)
        assert solver.solve_linear(shifted @ exact, shift) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize("method", DIRECT)
def test_factors_are_kept_while_the_stopping_set_and_shift_stand(method):
    solver, obstacle = lcp.SparseSolver(plane(40), method), basket_put(40)
    first = solver.solve(obstacle, obstacle, shift=1)
    count = solver.factorisations
    again = solver.solve(obstacle * (1 + 1e-9), obstacle, shift=1, start=first.values)
    assert (again.iterations, solver.factorisations) == (1, count)
    assert again.history == (pytest.approx(0, abs=1e-14),)
    for _ in range(3):
        solver.solve_linear(obstacle, 2.0)
    assert solver.factorisations == count + 1


def test_importing_the_solvers_loads_neither_scipy_sparse_nor_mkl():
    code = "import sys, fdsolver.lcp; print({'scipy.sparse', 'sparse_dot_mkl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
