"""Multi-colour projected SOR."""

import math
from functools import cached_property

import numpy as np

from fdsolver.errors import ConvergenceError
from fdsolver.lcp.protocol import UPDATES_PER_CALL, Iterate
from fdsolver.lcp.psor import PSOR, far_above
from fdsolver.lcp.sparse.matrix import Positions, Rows, excess
from fdsolver.lcp.sparse.relaxation import mirrored, young_factors
from fdsolver.lcp.sparse.stability import Bound
from grids.compiled import Array, Flags, kernel


class Sweeps:
    """Sweeps colour by colour. Nodes of one colour are not coupled, so their updates overlap."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._omega = np.ones(rows.size)
        self._tuned_for = math.inf, 0  # a shift, and a number of waiting nodes

    @cached_property
    def _coloured(self) -> tuple[Positions, Positions, Positions, Array]:
        order = np.argsort(colours(self._rows), kind="stable").astype(np.uint32)
        return order, *_reorder(*self._rows[:3], order)

    @cached_property
    def _mirrored(self) -> Array:
        return mirrored(*self._rows[:3])

    def omega(self, rows: Rows, shift: float, waiting: Flags) -> Array:
        """Each node's factor: the same array until the shift or the waiting set has moved far."""
        count, (old_shift, old_count) = int(np.count_nonzero(waiting)), self._tuned_for
        if abs(shift - old_shift) > 0.25 * abs(shift) or abs(count - old_count) > 0.15 * count:
            self._omega = young_factors(rows, self._mirrored, waiting)
            self._tuned_for = shift, count
        return self._omega

    def correction(
        self, rows: Rows, omega: Array, surplus: Array, slack: Array, count: int
    ) -> Array:
        """What `count` sweeps add to an `x` with `A x - b = surplus` and `x - g = slack`."""
        return _sweep(*self._coloured, rows.diagonal, omega, surplus, slack, count)

    def solve(
        self,
        method: PSOR,
        rows: Rows,
        shift: float,
        bound: Bound,
        rhs: Array,
        obstacle: Array,
        values: Array,
        tol: float,
        floor: float,
    ) -> Iterate:
        """Sweep from `values` until the error bound is `tol`."""
        limit = method.max_sweeps or max(1_000_000, 200 * rows.size)
        most = max(1, 4 * UPDATES_PER_CALL // rows.entries.size)
        # Sweeping over corrections keeps rounding in proportion to the error that is left.
        surplus, slack, zero = excess(*rows, values, rhs), values - obstacle, np.zeros(rows.size)
        history = [bound.error(surplus, slack, values, floor)]
        omega = np.full(rows.size, float(method.omega or 1))
        sweeps, guard = 0, _Guard(values, surplus, slack)
        largest = np.abs(values).max()
        while history[-1] > tol and sweeps < limit:
            if method.omega is None:
                tuned = self.omega(rows, shift, (slack > 0) | (surplus <= 0))
                omega = 1 + guard.damping * (tuned - 1)
            batch = min(max(8, sweeps // 6), most, limit - sweeps)
            change = self.correction(rows, omega, surplus, slack, batch)
            sweeps += batch
            with np.errstate(all="ignore"):  # too large an ω overflows
                values, slack = values + change, slack + change
                surplus = surplus + excess(*rows, change, zero)
            if method.omega is None and bound.monotone:
                values, surplus, slack = guard.review(sweeps, omega, values, surplus, slack)
            largest = max(largest, np.abs(values).max())
            if far_above(largest, values, floor):
                values = np.maximum(values, obstacle)
                surplus, slack = excess(*rows, values, rhs), values - obstacle
                largest = np.abs(values).max()
            history.append(bound.error(surplus, slack, values, floor))
        if not history[-1] <= tol:
            raise ConvergenceError(
                f"Projected SOR had an error bound of {history[-1]:.2g}, not {tol:.2g}, after "
                f"{sweeps} sweeps on {rows.size} nodes. Leave omega and max_sweeps unset, or use "
                'method="policy-iteration".'
            )
        values = np.where(slack > 0, np.maximum(values, obstacle), obstacle)
        return Iterate(values, sweeps, tuple(history))


class _Guard:
    """Draws ω towards 1, which converges on every M-matrix, when the residual fails to fall.

    Young's theory assumes symmetry. Without it, over-relaxation can diverge.
    """

    def __init__(self, values: Array, surplus: Array, slack: Array) -> None:
        self.damping = 1.0
        self._saved, self._size, self._sweeps = (values, surplus, slack), _unmet(surplus, slack), 0

    def review(
        self, sweeps: int, omega: Array, values: Array, surplus: Array, slack: Array
    ) -> tuple[Array, Array, Array]:
        """The state to go on from: this one, or the last good one if this has blown up."""
        size, room = _unmet(surplus, slack), 2 - float(omega.max())
        blown = not size < 1e6 * self._size
        if blown or sweeps - self._sweeps > 30 / room:
            if not size < 0.95 * self._size:
                self.damping *= max(1 - room, 0.5)
            self._sweeps = sweeps
            if not blown:
                self._saved, self._size = (values, surplus, slack), size
            return self._saved
        return values, surplus, slack


@kernel
def _unmet(surplus: Array, slack: Array) -> float:
    total = 0.0
    for i in range(slack.size):
        total += 0.0 if slack[i] <= 0 and surplus[i] > 0 else abs(surplus[i])
    return total


def colours(rows: Rows) -> Positions:
    """A greedy colouring in which no entry joins two nodes of one colour."""
    pattern = rows.tocsr(np.ones(rows.entries.size))
    both = (pattern + pattern.T).tocsr()
    return _colour(both.indptr.astype(np.uint32), both.indices.astype(np.uint32))


@kernel
def _colour(starts: Positions, columns: Positions) -> Positions:
    n = starts.size - 1
    colour, taken_for = np.zeros(n, np.uint32), np.full(n + 1, -1)
    for i in range(n):
        for k in range(starts[i], starts[i + 1]):
            if columns[k] < i:
                taken_for[colour[columns[k]]] = i
        while taken_for[colour[i]] == i:
            colour[i] += 1
    return colour


@kernel
def _reorder(
    starts: Positions, columns: Positions, entries: Array, order: Positions
) -> tuple[Positions, Positions, Array]:
    """The rows and columns in `order`, without the diagonal."""
    n = order.size
    place, new_starts = np.empty(n, np.uint32), np.zeros(n + 1, np.uint32)
    new_columns, new_entries = np.empty(entries.size - n, np.uint32), np.empty(entries.size - n)
    for p in range(n):
        place[order[p]] = p
    count = 0
    for p in range(n):
        i = order[p]
        for k in range(starts[i], starts[i + 1]):
            if columns[k] != i:
                new_columns[count], new_entries[count] = place[columns[k]], entries[k]
                count += 1
        new_starts[p + 1] = count
    return new_starts, new_columns, new_entries


@kernel
def _sweep(
    order: Positions,
    starts: Positions,
    columns: Positions,
    entries: Array,
    diagonal: Array,
    omega: Array,
    surplus: Array,
    slack: Array,
    count: int,
) -> Array:
    n = order.size
    terms, change, result = np.empty((n, 4)), np.zeros(n), np.empty(n)
    for p in range(n):
        i = order[p]
        terms[p, 0], terms[p, 1] = surplus[i], 1 - omega[i]
        terms[p, 2], terms[p, 3] = omega[i] / diagonal[i], -slack[i]
    for _ in range(count):
        for p in range(n):
            total = terms[p, 0]
            for k in range(starts[p], starts[p + 1]):
                total += entries[k] * change[columns[k]]
            moved = terms[p, 1] * change[p] - terms[p, 2] * total
            moved = 0.0 if abs(moved) < 1e-290 else moved  # subnormal numbers are slow
            change[p] = terms[p, 3] if moved < terms[p, 3] else moved
    for p in range(n):
        result[order[p]] = change[p]
    return result
