"""Proof that an LCP has one solution, and how far a residual can leave an iterate from it."""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from fdsolver.errors import InputError
from fdsolver.lcp.sparse.direct import Factors
from fdsolver.lcp.sparse.matrix import Rows, excess
from fdsolver.lcp.sparse.superlu import factorise
from grids.compiled import EPSILON, Array, kernel

_ROUNDING = 8 * EPSILON


class Bound(NamedTuple):
    """Turns the unmet residual `u` into a bound on the error.

    An M-matrix has `weights` `v > 0` with `margins` `A v > 0`. With `c = max(u / A v)`, `x + c v`
    is a supersolution and `x - c v` a subsolution. Otherwise the matrix is positive definite, the
    weights are 1, the margins are below its least eigenvalue, and `c` is the 2-norm of `u / A v`.
    """

    weights: Array
    margins: Array
    monotone: bool

    def error(self, surplus: Array, slack: Array, values: Array, floor: float) -> float:
        """A bound on `|x_i - solution_i| / max(|x_i|, floor)`, for `slack = x - g ≥ 0`."""
        return _error(*self, surplus, slack, values, floor)


class Stability:
    """Finds the `Bound` of `A + shift I`, or refuses the matrix."""

    def __init__(self, rows: Rows, factors: Factors) -> None:
        self._rows, self._factors = rows, factors
        owners = rows.owners()
        positive = (rows.entries > _ROUNDING * np.abs(rows.diagonal)[owners]) & (
            rows.columns != owners
        )
        self._fault = ""
        if positive.any():
            k = positive.argmax()
            self._fault = (
                f"row {owners[k]} has a positive entry ({rows.entries[k]:g}) in column "
                f"{rows.columns[k]}"
            )
            matrix = rows.tocsr()
            if abs(matrix - matrix.T).max() > _ROUNDING * np.abs(rows.entries).max():
                refuse(f"{self._fault}, and the matrix is not symmetric")
        # Dominant rows need no more proof than `v = 1`. Any proof holds for larger shifts too.
        self._bound = Bound(np.ones(rows.size), rows.row_sum, True)
        dominant = float((_ROUNDING * np.abs(rows.diagonal) - rows.row_sum).max())
        self._least_shift = math.inf if self._fault else math.nextafter(dominant, math.inf)

    def bound(self, shift: float) -> Bound:
        if shift < self._least_shift:
            rows = self._rows.shifted(shift)
            if rows.diagonal.min() <= 0:
                row = rows.diagonal.argmin()
                refuse(f"the diagonal of row {row} ({rows.diagonal[row]:g}) is not positive")
            found = self._definite(rows) if self._fault else self._monotone(rows, shift)
            self._bound = found._replace(margins=found.margins - shift * found.weights)
            self._least_shift = shift
        weights, margins, monotone = self._bound
        return Bound(weights, margins + shift * weights, monotone)

    def _monotone(self, rows: Rows, shift: float) -> Bound:
        """`v` solves `A v = diagonal`; it is positive just when `A` is a nonsingular M-matrix."""
        try:
            weights = self._factors.solve(rows.diagonal, shift)
        except ZeroDivisionError:
            weights = np.zeros(rows.size)
        sound = (weights > 0) & (weights < 1 / _ROUNDING)
        if sound.all():
            margins = excess(*rows, weights, np.zeros(rows.size))
            sound = margins > rows.diagonal / 2
            if sound.all():
                return Bound(weights, margins, True)
        row = np.where(sound, np.inf, rows.row_sum / rows.diagonal).argmin()
        refuse(f"it is singular or worse: row {row} sums to {rows.row_sum[row]:g}")

    def _definite(self, rows: Rows) -> Bound:
        try:
            factors = factorise(rows.tocsr().T)
            pivots = factors.U.diagonal()[factors.perm_c]
            sound = (factors.perm_r == factors.perm_c) & (pivots > _ROUNDING * rows.diagonal)
        except ZeroDivisionError:
            sound = np.zeros(1, np.bool_)
        if not sound.all():
            refuse(f"{self._fault}, and the matrix is not positive definite")
        # Inverse iteration: to end twice too high, it must start within 2⁻³⁰ of orthogonal.
        mode = np.random.default_rng(0).normal(size=rows.size)
        for _ in range(30):
            mode = factors.solve(mode / np.linalg.norm(mode))
        return Bound(np.ones(rows.size), np.full(rows.size, 0.5 / np.linalg.norm(mode)), False)


def refuse(reason: str) -> NoReturn:
    raise InputError(
        f"matrix must be a nonsingular M-matrix or symmetric positive definite, but {reason}. "
        "Check the signs, upwind the drift, or add a discount rate or a boundary condition."
    )


@kernel
def _error(
    weights: Array,
    margins: Array,
    monotone: bool,
    surplus: Array,
    slack: Array,
    values: Array,
    floor: float,
) -> float:
    largest = squares = reach = total = 0.0
    for i in range(values.size):
        unmet = (abs(surplus[i]) if slack[i] > 0 else max(-surplus[i], 0.0)) / margins[i] / floor
        largest, squares = max(largest, unmet), squares + unmet * unmet
        reach = max(reach, weights[i] * floor / max(abs(values[i]), floor))
        total += 0 * surplus[i]  # carries a NaN or an infinity to the result
    return (largest if monotone else math.sqrt(squares)) * reach + total
