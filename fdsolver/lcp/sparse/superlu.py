"""SciPy's SuperLU, tuned for matrices that need no pivoting."""

from typing import Any

import numpy as np

from fdsolver.lcp.sparse.matrix import Positions, Rows
from grids.compiled import Array, Flags, kernel


def factorise(matrix: Any) -> Any:
    """Factors of a CSC matrix: minimum degree on `A + Aᵀ`, with every pivot on the diagonal."""
    from scipy.sparse.linalg import splu

    try:
        return splu(
            matrix,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        if "singular" in str(error):
            raise ZeroDivisionError(str(error)) from error
        raise MemoryError(f"SuperLU failed ({error}). Use a coarser grid.") from error


class SuperLU:
    """Factorises the waiting rows alone, since SuperLU cannot keep an analysis anyway."""

    name = "superlu"

    def factorise(self, rows: Rows, stopped: Flags) -> None:
        from scipy.sparse import csc_array

        self._factors = None  # frees the old ones first
        self._waiting = np.flatnonzero(~stopped)
        if size := self._waiting.size:
            # Rows read as columns are the transpose, which saves a conversion.
            self._factors = factorise(csc_array(_waiting_block(*rows, stopped), shape=(size, size)))

    def solve(self, rhs: Array) -> Array:
        values = np.zeros(rhs.shape)
        if self._factors is not None:
            values[self._waiting] = self._factors.solve(rhs[self._waiting], "T")
        return values


@kernel
def _waiting_block(
    starts: Positions,
    columns: Positions,
    entries: Array,
    diagonal: Array,
    row_sum: Array,
    stopped: Flags,
) -> tuple[Any, Any, Any]:
    place = np.cumsum(~stopped) - 1
    kept, kept_columns = np.empty(entries.size), np.empty(entries.size, np.int32)
    kept_starts, count = np.zeros(place[-1] + 2, np.int32), 0
    for i in range(stopped.size):
        if not stopped[i]:
            for k in range(starts[i], starts[i + 1]):
                j = columns[k]
                if not stopped[j]:
                    kept[count] = diagonal[i] if j == i else entries[k]
                    kept_columns[count] = place[j]
                    count += 1
            kept_starts[place[i] + 1] = count
    return kept[:count], kept_columns[:count], kept_starts
