"""Direct solves on the waiting nodes, with factors kept for as long as they apply."""

from typing import Any, Protocol

import numpy as np

from fdsolver.errors import InputError
from fdsolver.lcp.sparse import pardiso
from fdsolver.lcp.sparse.matrix import Rows
from fdsolver.lcp.sparse.superlu import SuperLU
from grids.compiled import Array, Flags

LEAST_FOR_PARDISO = 20_000  # rows; below this, loading and calling MKL costs more than it saves


class Backend(Protocol):
    name: str

    def factorise(self, rows: Rows, stopped: Flags) -> None:
        """Factorise the block of waiting nodes; raise `ZeroDivisionError` if it is singular."""

    def solve(self, rhs: Array) -> Array:
        """Solve on that block, for a vector or for columns. Stopped nodes get zero."""


def choose_backend(name: str | None, size: int) -> Backend:
    if name == "superlu" or (name is None and size < LEAST_FOR_PARDISO):
        return SuperLU()
    if pardiso.load():
        return pardiso.Pardiso()
    if name is None:
        return SuperLU()
    raise InputError(
        'backend ("pardiso") needs the MKL runtime, which is missing or does not load. Install it '
        "(pip install mkl, on x86-64 Linux or Windows), or leave backend unset."
    )


class Factors:
    """Factorises again only when the shift or the stopping set has changed."""

    def __init__(self, rows: Rows, backend: str | None) -> None:
        self.backend = choose_backend(backend, rows.size)
        self.count = 0
        self._rows = rows
        self._key: tuple[float, bytes] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh: a shared PARDISO handle would come to point at freed memory."""
        return Factors, (self._rows, self.backend.name)

    def solve(self, rhs: Array, shift: float, stopped: Flags | None = None) -> Array:
        if stopped is None:
            stopped = np.zeros(self._rows.size, np.bool_)
        key = shift, stopped.tobytes()
        if key != self._key:
            self._key = None  # in case the factorisation fails or is interrupted
            self.backend.factorise(self._rows.shifted(shift), stopped)
            self._key = key
            self.count += 1
        return self.backend.solve(rhs)
