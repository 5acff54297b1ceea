"""Policy iteration on a sparse matrix."""

import numpy as np

from fdsolver.lcp.protocol import Iterate
from fdsolver.lcp.sparse.direct import Factors
from fdsolver.lcp.sparse.matrix import Rows, complementarity, excess
from fdsolver.lcp.sparse.stability import Bound
from grids.compiled import Array


def iterate_policies(
    rows: Rows,
    factors: Factors,
    shift: float,
    bound: Bound,
    rhs: Array,
    obstacle: Array,
    values: Array,
    tol: float,
    floor: float,
) -> Iterate:
    stopped = (values <= obstacle) & (excess(*rows, values, rhs) > 0)
    history: list[float] = []
    while True:
        values = np.where(stopped, obstacle, 0.0)
        values -= factors.solve(excess(*rows, values, rhs), shift, stopped)
        surplus = excess(*rows, values, rhs)
        history.append(complementarity(surplus, rows.diagonal, obstacle, values, floor)[1])
        improved = stopped & (surplus > 0)
        if len(history) == 1:
            improved |= values < obstacle
        if np.array_equal(improved, stopped):
            return Iterate(np.maximum(values, obstacle), len(history), tuple(history))
        stopped = improved
