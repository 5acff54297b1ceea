import copy
import os
import subprocess
import sys

import numpy as np
import pytest

import fdsolver as fd
from fdsolver import lcp
from fdsolver.lcp.sparse import pardiso, superlu
from tests.lcp.problems import plane, planted

needs_mkl = pytest.mark.skipif(not pardiso.runtime(), reason="the mkl extra is not installed")
every_backend = pytest.mark.parametrize(
    "backend", ["superlu", pytest.param("pardiso", marks=needs_mkl)]
)


def solver_for(matrix, backend):
    return lcp.SparseSolver(matrix, fd.lcp.PolicyIteration(backend))


@every_backend
def test_any_layout_of_right_hand_side_is_solved(backend):
    matrix = plane(6, drift=0.3)
    whole = np.random.default_rng(0).integers(-9, 9, (36, 4))
    block, solver = whole.astype(float), solver_for(matrix, backend)
    vectors = block[:, 1], block[::-1, 0], whole[:, 0].copy(), np.float32(block[:, 0])
    for rhs in *vectors, whole, block, np.asfortranarray(block), block[:, ::2], block[:, :1]:
        exact = np.linalg.solve(matrix.toarray(), rhs)
        assert solver.solve_linear(rhs) == pytest.approx(exact, abs=1e-11)
    for rhs in block[1:], block[:, :, None], block * np.nan:
        with pytest.raises(fd.InputError, match="rhs"):
            solver.solve_linear(rhs)


@every_backend
def test_changing_the_callers_matrix_afterwards_changes_nothing(backend):
    matrix = plane(6)
    rhs, obstacle, exact = planted(matrix)
    solver = solver_for(matrix, backend)
    solver.solve(rhs, obstacle + 100)  # the analysis sees every row stopped
    matrix.indices[:], matrix.data[:] = 0, 0
    assert solver.solve(rhs, obstacle).values == pytest.approx(exact, abs=1e-10)


@every_backend
def test_a_wrong_direct_solve_is_caught(backend, monkeypatch):
    kind = pardiso.Pardiso if backend == "pardiso" else superlu.SuperLU
    honest = kind.solve
    monkeypatch.setattr(kind, "solve", lambda self, rhs: honest(self, rhs) * (1 + 1e-6))
    solver, (rhs, obstacle, _) = solver_for(plane(6), backend), planted(plane(6))
    with pytest.raises(fd.ConvergenceError, match="residual"):
        solver.solve_linear(rhs)
    with pytest.raises(fd.ConvergenceError, match="residual"):
        solver.solve(rhs, obstacle)


@every_backend
def test_a_copy_outlives_the_original(backend):
    solver = solver_for(plane(6), backend)
    solver.solve_linear(np.ones(36))
    twin = copy.deepcopy(solver)
    del solver
    assert twin.solve_linear(np.ones(36)) == pytest.approx(1 / 0.05)


@needs_mkl
def test_pardiso_analyses_once_and_frees_its_memory(monkeypatch):
    phases, honest = [], pardiso.load().pardiso

    def spy(*args, phase, **options):
        phases.append(phase)
        return honest(*args, phase=phase, **options)

    monkeypatch.setattr(pardiso.load(), "pardiso", spy)
    solver = solver_for(plane(6), "pardiso")
    for shift in 1, 1, 2:
        solver.solve_linear(np.ones(36), shift)
    del solver
    assert phases == [11, 22, 33, 33, 22, 33, -1]


@needs_mkl
@pytest.mark.parametrize(("status", "error"), [(-2, MemoryError), (-1, fd.ConvergenceError)])
def test_a_pardiso_status_raises(monkeypatch, status, error):
    def failing(*args, phase, **options):
        return None, None, None, 0 if phase == -1 else status

    monkeypatch.setattr(pardiso.load(), "pardiso", failing)
    with pytest.raises(error, match="PARDISO"):
        solver_for(plane(3), "pardiso").solve_linear(np.ones(9))


@needs_mkl
def test_pardiso_loads_with_no_environment_variable_and_only_for_large_systems():
    code = """
import os, sys, numpy as np, scipy.sparse as sparse
from fdsolver.lcp import SparseSolver
print(SparseSolver(sparse.eye_array(100)).backend, "sparse_dot_mkl" in sys.modules)
large = SparseSolver(sparse.eye_array(20_000))
print(large.backend, large.solve_linear(np.ones(20_000), 1).mean(), "MKL_RT" in os.environ)
"""
    bare = {key: value for key, value in os.environ.items() if not key.startswith(("MKL", "LD_"))}
    printed = subprocess.check_output([sys.executable, "-c", code], env=bare, text=True)
    assert printed.split() == ["superlu", "False", "pardiso", "0.5", "False"]


@pytest.mark.filterwarnings("error")
def test_without_the_runtime_superlu_takes_over(monkeypatch):
    monkeypatch.setitem(sys.modules, "sparse_dot_mkl", None)  # makes its import fail
    monkeypatch.setattr(pardiso, "load", pardiso.load.__wrapped__)
    solver = solver_for(plane(110), None)
    assert solver.backend == "superlu"
    assert solver.solve_linear(np.ones(110**2)) == pytest.approx(1 / 0.05)
    with pytest.raises(fd.InputError, match="pip install mkl"):
        solver_for(plane(3), "pardiso")
