"""Points in the plane: a user's levels as coordinates, and derivatives there."""

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.plane.factors import Factor, Factors
from fdsolver.engine.plane.ladder import Ladder
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.errors import InputError
from grids.compiled import Array


def points(
    factors: Factors, prices: ArrayLike | None, second: ArrayLike | None
) -> tuple[Array, Array]:
    """Both coordinates, broadcast to one shape."""
    x = coordinates("prices", prices, factors.first)
    y = coordinates("second", second, factors.second)
    try:
        x, y = np.broadcast_arrays(x, y)
    except ValueError:
        raise InputError(
            f"prices (shape {x.shape}) and second (shape {y.shape}) do not pair up."
        ) from None
    return x, y


def coordinates(key: str, levels: ArrayLike | None, factor: Factor) -> Array:
    try:
        given = np.asarray(factor.process.current if levels is None else levels, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{key} must be numbers, not {levels!r}.") from None
    bad = given[~np.isfinite(given) | (given < factor.axis.bottom)]
    if bad.size:
        raise InputError(f"{key}: the process cannot reach a level of {bad.flat[0]:g}.")
    if factor.logarithmic:  # a price of zero stays there: take the limit
        given = np.where(given > 0, given, 1e-12 * factor.process.current)
    return np.asarray(factor.axis.coordinate(given))


def derivative(ladder: Ladder, x: Array, y: Array, order: int) -> Array:
    """In the price, by differences over a cell of each mesh."""
    axis = ladder.layout.rewards.factors.first.axis

    def difference(sheet: Sheet) -> Array:
        near = x + np.array([[-1], [0], [1]]) * sheet.mesh.cell(x, y)[0]
        prices, values = axis.price(near), sheet.value(near, y + 0 * near)
        below, above = np.diff(values, axis=0) / np.diff(prices, axis=0)
        bend = (above - below) / (prices[2] - prices[0])
        return np.asarray(below + bend * (prices[1] - prices[0]) if order == 1 else 2 * bend)

    # Differences that straddle a boundary follow no order, and are not extrapolated.
    (limit, error), finest = ladder.limit(difference), difference(ladder.finest)
    return np.where(error < np.abs(limit - finest), limit, finest)
