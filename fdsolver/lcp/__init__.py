"""Linear complementarity problems: find `x` with `min(A x - b, x - g) = 0`."""

from fdsolver.lcp.dispatch import solve
from fdsolver.lcp.elimination import Elimination
from fdsolver.lcp.methods import METHODS, Result, resolve
from fdsolver.lcp.policy_iteration import PolicyIteration
from fdsolver.lcp.protocol import Iterate, Method
from fdsolver.lcp.psor import PSOR
from fdsolver.lcp.sparse.solver import SparseSolver

__all__ = [
    "METHODS",
    "PSOR",
    "Elimination",
    "Iterate",
    "Method",
    "PolicyIteration",
    "Result",
    "SparseSolver",
    "resolve",
    "solve",
]
