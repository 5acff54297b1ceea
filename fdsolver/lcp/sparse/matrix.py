"""A private, canonical copy of a sparse matrix, and the residual of an LCP on it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.lcp.inputs import real_array
from grids import Tridiagonal
from grids.compiled import EPSILON, Array, Flags, kernel

Positions = NDArray[np.uint32]  # unsigned, so that kernels do not test for negative indices


class Rows(NamedTuple):
    """Compressed rows, sorted, without duplicates, each with a stored diagonal.

    Products are taken as `(A x)_i = row_sum_i x_i + Σ A_ij (x_j - x_i)`, which does not cancel.
    """

    starts: Positions
    columns: Positions
    entries: Array
    diagonal: Array
    row_sum: Array

    @property
    def size(self) -> int:
        return self.diagonal.size

    def shifted(self, shift: float) -> "Rows":
        """`A + shift I`. The copy of the diagonal in `entries` is never read, so it stays."""
        return self._replace(diagonal=self.diagonal + shift, row_sum=self.row_sum + shift)

    def owners(self) -> Positions:
        """The row of each entry."""
        return np.repeat(np.arange(self.size, dtype=np.uint32), np.diff(self.starts))

    def tocsr(self, entries: Array | None = None) -> Any:
        """A SciPy array with this pattern, and these entries or the matrix's own."""
        from scipy.sparse import csr_array

        if entries is None:
            entries = masked(*self, np.zeros(self.size, np.bool_))
        pattern = self.columns.astype(np.int32), self.starts.astype(np.int32)
        return csr_array((entries, *pattern), shape=(self.size, self.size))

    def tridiagonal(self) -> Tridiagonal | None:
        """The three bands, if there are no others."""
        owners = self.owners()
        offsets = self.columns.astype(np.int64) - owners
        if np.abs(offsets).max() > 1:
            return None
        bands = np.zeros((3, self.size))
        bands[offsets + 1, owners] = -self.entries
        return Tridiagonal(bands[0], bands[2], self.row_sum)


def canonical(matrix: Any) -> Rows:
    """Copy a `Tridiagonal`, a SciPy sparse matrix of any format, or a dense array."""
    from scipy import sparse

    if isinstance(matrix, Rows):
        return matrix
    if isinstance(matrix, Tridiagonal):
        return canonical(matrix.tocsr())._replace(row_sum=np.array(matrix.row_sum, np.float64))
    if not hasattr(matrix, "tocoo"):
        matrix = real_array("matrix", matrix)
    elif matrix.dtype.kind not in "biuf":
        raise InputError(f"matrix must hold real numbers, not {matrix.dtype}.")
    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"matrix (shape {shape}) must be square, with at least one row.")
    given = sparse.coo_array(matrix)
    entries, nodes = given.data.astype(np.float64), np.arange(shape[0], dtype=np.int32)
    if not (finite := np.isfinite(entries)).all():
        raise InputError(f"matrix must be finite, and row {given.row[finite.argmin()]} is not.")
    kept = entries != 0
    places = np.append(given.row[kept], nodes), np.append(given.col[kept], nodes)
    rows = sparse.csr_array((np.append(entries[kept], np.zeros(shape[0])), places), shape=shape)
    rows.sum_duplicates()
    if rows.nnz >= 2**31:
        raise InputError(f"matrix has {rows.nnz:,} entries; the most is 2³¹. Use a coarser grid.")
    starts, columns = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)
    return Rows(starts, columns, rows.data, rows.diagonal(), _row_sums(starts, rows.data))


@kernel
def _row_sums(starts: Positions, entries: Array) -> Array:
    """Compensated, because a row's sum is what is left after its entries cancel."""
    sums = np.empty(starts.size - 1)
    for i in range(sums.size):
        total = lost = 0.0
        for k in range(starts[i], starts[i + 1]):
            after = total + entries[k]
            part = after - total
            lost += (total - (after - part)) + (entries[k] - part)
            total = after
        sums[i] = total + lost
    return sums


@kernel
def excess(
    starts: Positions,
    columns: Positions,
    entries: Array,
    diagonal: Array,
    row_sum: Array,
    values: Array,
    rhs: Array,
) -> Array:
    """`A x - b`."""
    result = np.empty(values.size)
    for i in range(values.size):
        here = values[i]
        total = row_sum[i] * here - rhs[i]
        for k in range(starts[i], starts[i + 1]):
            total += entries[k] * (values[columns[k]] - here)
        result[i] = total
    return result


@kernel
def masked(
    starts: Positions,
    columns: Positions,
    entries: Array,
    diagonal: Array,
    row_sum: Array,
    stopped: Flags,
) -> Array:
    """The entries, with zeros off the diagonal in the rows and columns of stopped nodes."""
    result = np.empty(entries.size)
    for i in range(stopped.size):
        for k in range(starts[i], starts[i + 1]):
            j = columns[k]
            result[k] = diagonal[i] if j == i else 0.0 if stopped[i] or stopped[j] else entries[k]
    return result


@kernel
def complementarity(
    surplus: Array, diagonal: Array, obstacle: Array, values: Array, floor: float
) -> tuple[Flags, float]:
    """`stopped` and `residual` as `Result` defines them, from `surplus = A x - b`."""
    stopped, worst, total = np.empty(values.size, np.bool_), 0.0, 0.0
    for i in range(values.size):
        here, scaled = values[i], surplus[i] / diagonal[i]
        stopped[i] = here <= obstacle[i] and scaled > 4 * EPSILON * abs(here)
        worst = max(worst, abs(min(scaled, here - obstacle[i])) / max(abs(here), floor))
        total += 0 * scaled  # carries a NaN or an infinity to the result
    return stopped, worst + total
