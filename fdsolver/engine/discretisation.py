"""Take a problem's LCP out, for use with any solver."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.driver import make_request
from fdsolver.engine.evolving.view import View
from fdsolver.engine.task import NEVER
from fdsolver.errors import InputError
from fdsolver.lcp import Elimination, Iterate
from fdsolver.models import Problem
from grids import Tridiagonal
from grids.compiled import Array


class Discretisation(NamedTuple):
    """The values at `prices` solve `min(matrix @ x - rhs, x - obstacle) = 0`."""

    prices: Array
    matrix: Any
    rhs: Array
    obstacle: Array


def discretise(problem: Problem, grid: ArrayLike, steps: int | None = None) -> Discretisation:
    """The LCP that `solve` sets up on this mesh; when time matters, that of the step to today.

    `matrix` is a SciPy CSR array. The obstacle is the best payoff, with the site's later value, or
    `-inf` if one may not act today.
    """
    recorder = _Recorder()
    request = make_request(problem, method=recorder, grid=grid, steps=steps)
    if request.grid is None:
        raise InputError("grid must be prices or a number of nodes, not None.")
    today = request.snapshot(request.work())
    if not recorder.last:
        raise InputError("The right ends today, so there is no LCP to take out.")
    matrix, rhs, obstacle = recorder.last
    prices = today.rungs[-1].mesh.prices if isinstance(today, View) else today.reading.prices
    return Discretisation(
        prices, matrix.tocsr(), rhs, np.where(obstacle > NEVER, obstacle, -np.inf)
    )


@dataclass
class _Recorder:
    name: str = "discretise"
    last: list[Any] = field(default_factory=list)

    def solve(self, matrix: Tridiagonal, rhs: Array, obstacle: Array, *rest: Any) -> Iterate:
        self.last[:] = matrix, rhs, obstacle
        return Elimination().solve(matrix, rhs, obstacle, *rest)
