"""MKL's PARDISO, through sparse-dot-mkl.

That wrapper passes raw pointers. Unsorted indices or single precision crash the process; a strided,
integer or row-major right-hand side, or a changed pattern, gives a wrong answer and no error. So
PARDISO sees only arrays made here, on the canonical pattern that it analysed.
"""

import os
import re
import weakref
from functools import cache
from importlib import import_module, metadata
from typing import Any

import numpy as np

from fdsolver.errors import ConvergenceError
from fdsolver.lcp.sparse.matrix import Rows, masked
from grids.compiled import Array, Flags

_NONSYMMETRIC = 11
_ANALYSE, _FACTORISE, _SOLVE, _RELEASE = 11, 22, 33, -1
_OUT_OF_MEMORY, _SINGULAR = (-2, -8, -9), (-4, -7)


def runtime() -> str | None:
    """The `mkl` package's library, which in a virtual environment is off the loader's path."""
    try:
        files = metadata.files("mkl") or []
    except metadata.PackageNotFoundError:
        return None
    pattern = re.compile(r"libmkl_rt\.so[.\d]*|mkl_rt[.\d]*dll")
    return next((str(file.locate()) for file in files if pattern.fullmatch(file.name)), None)


@cache
def load() -> Any:
    """The sparse_dot_mkl module, or None if MKL is not installed or does not load."""
    path = runtime()
    lend = path is not None and "MKL_RT" not in os.environ
    if lend:
        os.environ["MKL_RT"] = str(path)
    try:
        return import_module("sparse_dot_mkl")
    except (ImportError, OSError, AttributeError):  # the last: a library that lacks a symbol
        return None
    finally:
        if lend:
            del os.environ["MKL_RT"]


class Pardiso:
    """Analyses the pattern once. Stopped rows stay in it as explicit zeros."""

    name = "pardiso"

    def __init__(self) -> None:
        self._matrix: Any = None

    def factorise(self, rows: Rows, stopped: Flags) -> None:
        # PARDISO replaces pivots that are small beside the whole matrix, so every row is scaled.
        self._scale = np.where(stopped, 0.0, 1 / rows.diagonal)
        entries = masked(*rows, stopped)
        entries /= np.repeat(rows.diagonal, np.diff(rows.starts))
        if self._matrix is None:
            self._analyse(rows.tocsr(entries))
        self._matrix.data = entries
        _call(self._matrix, self._handle, self._settings, _FACTORISE)

    def solve(self, rhs: Array) -> Array:
        scaled = np.ascontiguousarray(rhs.T * self._scale, np.float64)  # column after column
        return _call(self._matrix, self._handle, self._settings, _SOLVE, scaled.T)

    def _analyse(self, matrix: Any) -> None:
        self._handle, self._settings = handle, settings = load().pardisoinit(_NONSYMMETRIC)
        settings[7] = 0  # no refinement: the caller checks the residual
        settings[9] = 30  # keep every pivot above 1e-30
        settings[10] = settings[12] = 0  # no scaling or matching, which depend on the first entries
        weakref.finalize(self, _call, matrix, handle, settings, _RELEASE).atexit = False
        _call(matrix, handle, settings, _ANALYSE)
        self._matrix = matrix


def _call(matrix: Any, handle: Any, settings: Any, phase: int, rhs: Array | None = None) -> Array:
    rhs = np.zeros(matrix.shape[0]) if rhs is None else rhs
    values = np.zeros(rhs.shape[::-1])
    *_, status = load().pardiso(
        matrix, rhs, handle, _NONSYMMETRIC, settings, phase=phase, X=values, quiet=True
    )
    if status in _OUT_OF_MEMORY:
        raise MemoryError(f"PARDISO has no room for {len(rhs):,} rows. Use a coarser grid.")
    if status in _SINGULAR:
        raise ZeroDivisionError("PARDISO met a zero pivot.")
    if status:
        raise ConvergenceError(
            f'PARDISO failed with error {status}. Try PolicyIteration(backend="superlu").'
        )
    return values.T
