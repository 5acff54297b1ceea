"""From a problem to a grid, to complementarity problems, to a `Solution`."""

from fdsolver.engine.driver import solve
from fdsolver.engine.solution import Diagnostics, Solution

__all__ = ["Diagnostics", "Solution", "solve"]
