"""The coupled LCP `min(A_i F_i - Σ_k λ_ik F_k - b_i, F_i - G_i) = 0` on one mesh."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fdsolver.engine.task import Task, Work
from fdsolver.errors import ConvergenceError
from fdsolver.lcp.methods import run
from grids import Upwind, bellman
from grids.compiled import EPSILON, Array, Flags

_MOST_SWEEPS = 200


class System:
    """Each task's rate includes the rate of leaving its regime. Arrays have one row a regime."""

    def __init__(
        self, tasks: Sequence[Task], switching: Array, prices: Array, upwind: Upwind
    ) -> None:
        self.switching, self._floor = switching, tasks[0].floor
        self.operators, self._shifts = [], []
        # Where a row is imposed between two nodes, so is what flows in from the other regimes.
        index = np.arange(float(prices.size))
        for task in tasks:
            matrix, place = bellman(
                prices, *task.price.coefficients(prices), task.rate, index, upwind
            )
            shift = place - index
            shift[[0, -1]] = 0.0
            self.operators.append(matrix)
            self._shifts.append((np.maximum(-shift[1:], 0), np.maximum(shift[:-1], 0)))

    @cached_property
    def matrix(self) -> Any:
        """The whole operator, regime after regime."""
        blocks = []
        for i, (down, up) in enumerate(self._shifts):
            bands: Any = [down, 1 - np.append(0, down) - np.append(up, 0), up]
            mix = sparse.diags_array(bands, offsets=[-1, 0, 1], dtype=np.float64)
            blocks.append([-rate * mix if rate else None for rate in self.switching[i]])
            blocks[i][i] = self.operators[i].tocsr()
        return sparse.block_array(blocks, format="csr")

    def _inflow(self, i: int, values: Array) -> Array:
        flow = self.switching[i] @ values
        (down, up), steps = self._shifts[i], np.diff(flow)
        flow[1:] -= down * steps
        flow[:-1] += up * steps
        return np.asarray(flow)

    def solve(
        self, work: Work, extra: float, rhs: Array, obstacle: Array, start: Array, tol: float
    ) -> tuple[Array, Flags]:
        """The values and the stopping nodes, with `extra` added to every diagonal.

        Each regime's own LCP is solved in turn. That gains only `λ / (λ + r)` a sweep, so slow
        sweeps alternate with a direct solve for all waiting nodes, as in policy iteration.
        """
        values, stopped = start.copy(), np.zeros(start.shape, dtype=np.bool_)
        operators = [matrix._replace(row_sum=matrix.row_sum + extra) for matrix in self.operators]
        leaving = self.switching.sum(axis=1)
        carry = max(
            rate / matrix.row_sum[0] for rate, matrix in zip(leaving, operators, strict=True)
        )
        for sweep in range(_MOST_SWEEPS):
            before = values.copy()
            for i, matrix in enumerate(operators):
                source = rhs[i] + self._inflow(i, values)
                result = run(
                    work.method,
                    matrix,
                    source,
                    obstacle[i],
                    values[i],
                    tol * (1 - carry) / 4,
                    self._floor,
                )
                work.record(result)
                values[i], stopped[i] = result.values, result.stopped
            change = (np.abs(values - before) / np.maximum(np.abs(values), self._floor)).max()
            # Rounding builds up along the mesh.
            if change * carry <= tol * (1 - carry) or change < (1000 + values.size / 10) * EPSILON:
                return values, stopped
            if carry > 0.2 or sweep > 10:
                residual = [
                    matrix @ values[i] - self._inflow(i, values) - rhs[i]
                    for i, matrix in enumerate(operators)
                ]
                waiting = np.flatnonzero(values > obstacle)
                part = self.matrix[waiting][:, waiting] + extra * sparse.eye_array(waiting.size)
                values.ravel()[waiting] -= spsolve(part.tocsc(), np.ravel(residual)[waiting])
        raise ConvergenceError(
            f"The regimes' values still changed by {change:.1g} after {_MOST_SWEEPS} sweeps. "
            "Loosen tol, or lower the fastest rate of switching."
        )
