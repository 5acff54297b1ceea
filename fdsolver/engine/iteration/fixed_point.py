"""The one fixed-point iteration, which serves reinvestment, regimes and deferred corrections.

It is accelerated by Anderson mixing, in the form of Walker and Ni 2011, "Anderson acceleration for
fixed-point iterations", SIAM Journal on Numerical Analysis 49(4). A plain iteration gains only
`1 - e^{-(r-α)T}` a pass for reinvestment, which is next to nothing for short lives.
"""

import math
from collections.abc import Callable

import numpy as np

from grids.compiled import Array

MOST_PASSES = 2000
_MEMORY = 20  # past steps that are mixed; more rarely helps
_MOST_ENTRIES = 20_000_000  # of those steps together, which bounds the memory
_ROUNDING = 1e-11  # a relative change below which a stall is put down to rounding
_PATIENCE = 60  # passes with no gain, above that, before giving up


def fixed_point(
    update: Callable[[Array], Array], start: Array, floor: Array | float, tol: float
) -> float:
    """Call `update` until it changes its argument by at most `tol`, and return the last change.

    The change is relative to the result, or to `floor` if that is larger. The iteration also ends
    if it stalls, so the caller must count the change in its error. `update` keeps its own result.
    """
    given, mixing, least, stalled = start, None, math.inf, 0
    for _ in range(MOST_PASSES):
        result = update(given)
        residual = (result - given) / np.maximum(np.abs(result), floor)
        change = float(np.abs(residual).max())
        stalled = 0 if change < 0.9 * least else stalled + 1
        if not change > tol or stalled > (3 if change < _ROUNDING else _PATIENCE):
            break
        if mixing is None or change > 10 * least:  # after an overshoot, start afresh
            mixing, least = _Anderson(np.maximum(np.abs(result), floor)), change
        given, least = mixing.step(given, result), min(least, change)
    return change


class _Anderson:
    """Mixes past results so that their residuals, relative to `scale`, nearly cancel."""

    def __init__(self, scale: Array) -> None:
        self._scale, self._count = scale.ravel(), 0
        self._last: tuple[Array, Array] | None = None
        memory = max(min(_MEMORY, _MOST_ENTRIES // scale.size), 3)
        # How results and residuals changed from each pass to the next, and the latter's products.
        self._results, self._residuals = np.empty((2, memory, scale.size))
        self._products = np.empty((memory, memory))

    def step(self, given: Array, result: Array) -> Array:
        """The next argument, after `given` led to `result`."""
        flat = result.ravel()
        residual = (flat - given.ravel()) / self._scale
        last, self._last = self._last, (flat, residual)
        if last is None:
            return result
        k, self._count = self._count % len(self._products), self._count + 1
        used, difference = min(self._count, len(self._products)), residual - last[1]
        length = math.sqrt(difference @ difference) + 1e-300
        self._results[k], self._residuals[k] = (flat - last[0]) / length, difference / length
        residuals, products = self._residuals[:used], self._products[:used, :used]
        products[k] = products[:, k] = residuals @ residuals[k]
        products[k, k] = 1 + 1e-13  # keeps nearly parallel steps from amplifying rounding
        shares = np.linalg.solve(products, residuals @ residual)
        return np.asarray(flat - shares @ self._results[:used]).reshape(result.shape)
