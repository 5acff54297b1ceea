"""Linear complementarity problems: find `x` with `min(A x - b, x - g) = 0`."""

from fdsolver.lcp.brennan_schwartz import BrennanSchwartz
from fdsolver.lcp.dispatch import solve
from fdsolver.lcp.elimination import Elimination
from fdsolver.lcp.methods import METHODS, Result, resolve
from fdsolver.lcp.penalty import Penalty
from fdsolver.lcp.policy_iteration import PolicyIteration
from fdsolver.lcp.projections import Clipping, Splitting
from fdsolver.lcp.protocol import Iterate, Method
from fdsolver.lcp.psor import PSOR
from fdsolver.lcp.sparse.solver import SparseSolver

__all__ = [
    "METHODS",
    "PSOR",
    "BrennanSchwartz",
    "Clipping",
    "Elimination",
    "Iterate",
    "Method",
    "Penalty",
    "PolicyIteration",
    "Result",
    "SparseSolver",
    "Splitting",
    "resolve",
    "solve",
]
