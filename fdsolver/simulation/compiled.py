"""How the simulation's kernels are compiled. It may not borrow that from `grids`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "nogil": True}  # another thread can then hear Ctrl-C


def kernel(function: _Function) -> _Function:
    """Compile on first call, and cache on disk wherever a folder can be written."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba found no writable folder
        return cast(_Function, numba.njit(**_OPTIONS)(function))
