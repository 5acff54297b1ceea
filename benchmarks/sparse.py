"""PARDISO against tuned SuperLU, and automatic ω against Gauss–Seidel, on two-factor grids."""

import sys
from collections.abc import Iterator
from itertools import count

import numpy as np

from benchmarks.timing import Row, best_time
from fdsolver import lcp
from fdsolver.lcp.sparse import pardiso, superlu
from tests.lcp.problems import basket_put, plane

SIDE = 500


def refactorising() -> Row:
    """Each call factorises anew and solves once. PARDISO keeps its analysis; SuperLU cannot."""
    matrix, exact = plane(SIDE, drift=0.02), 1 + basket_put(SIDE)
    rhs, by_columns = matrix @ exact, matrix.tocsc()
    solver, calls = lcp.SparseSolver(matrix, lcp.PolicyIteration("pardiso")), count()
    errors = {}

    def ours() -> None:
        shift = 1e-3 * next(calls)
        errors["ours"] = np.abs(solver.solve_linear(rhs + shift * exact, shift) / exact - 1).max()

    def peer() -> None:
        errors["peer"] = np.abs(superlu.factorise(by_columns).solve(rhs) / exact - 1).max()

    seconds, peer_seconds = best_time(ours), best_time(peer)
    work = f"PARDISO refactorising a {SIDE} × {SIDE} grid"
    return Row(work, seconds, errors["ours"], "tuned SuperLU", peer_seconds, errors["peer"], 2)


def sweeping(side: int = 150) -> Row:
    problem = plane(side), np.zeros(side**2), basket_put(side)
    exact = lcp.solve(*problem, tol=1e-13).values

    def measured(method: lcp.PSOR) -> tuple[float, float]:
        error = np.abs(lcp.solve(*problem, method, tol=1e-8).values - exact).max() / exact.max()
        return best_time(lambda: lcp.solve(*problem, method, tol=1e-8)), error

    work = f"Multi-colour projected SOR, {side} × {side}, to 1e-8"
    return Row(work, *measured(lcp.PSOR()), "the same with ω = 1", *measured(lcp.PSOR(1.0)), None)


def rows() -> Iterator[Row]:
    if pardiso.load():
        yield refactorising()
    else:
        print("PARDISO was not timed: the mkl extra is not installed.", file=sys.stderr)
    yield sweeping()
