"""Checks on what callers pass to the solvers."""

import math
from typing import Any

import numpy as np

from fdsolver.errors import InputError
from grids.compiled import Array

NUMBERS = (int, float, np.integer, np.floating)
NEVER = -1e300  # stands in for an obstacle of -inf, which would make `0 × g` a NaN


def real_array(name: str, given: Any) -> Array:
    """`given` as contiguous doubles. It may be the caller's own array: do not write to it."""
    try:
        array = np.asarray(given)
        if array.dtype.kind in "biuf":
            return np.require(array, np.float64, ["C", "A", "W"])
    except ValueError:  # ragged
        pass
    raise InputError(f"{name} (a {type(given).__name__}) must be an array of real numbers.")


def vector(name: str, given: Any, size: int) -> Array:
    array = real_array(name, given)
    if array.shape != (size,):
        raise InputError(
            f"{name} has shape {array.shape}, but the matrix has {size} rows. The matrix's bands, "
            "rhs, obstacle and start must be vectors of one size."
        )
    if not (finite := np.isfinite(array)).all():
        raise InputError(f"{name}[{finite.argmin()}] ({array[finite.argmin()]}) must be finite.")
    return array


def vectors(size: int, rhs: Any, obstacle: Any, start: Any) -> tuple[Array, Array, Array | None]:
    obstacle = real_array("obstacle", obstacle)
    if obstacle.min(initial=0) < NEVER:
        obstacle = np.maximum(obstacle, NEVER)
    if start is not None:
        start = real_array("start", start)
        start = vector(
            "start", np.where(start <= NEVER, 0.0, start), size
        )  # it may be the obstacle
    return vector("rhs", rhs, size), vector("obstacle", obstacle, size), start


def positive(name: str, value: Any) -> float:
    if not (isinstance(value, NUMBERS) and 0 < value < math.inf):
        raise InputError(f"{name} ({value!r}) must be a positive number.")
    return float(value)


def floor(given: float | None, rhs: Array, diagonal: Array, obstacle: Array) -> float:
    """The size below which errors count as absolute: by default, one that the solution reaches."""
    if given is None:
        return float(max(np.abs(rhs / diagonal).max(), obstacle.max())) or 1.0
    return positive("floor", given)
