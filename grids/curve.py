"""Functions of the price, held to near rounding as piecewise polynomials."""

import math
from collections.abc import Callable

import numpy as np

from grids.axis import Axis
from grids.compiled import Array, kernel
from grids.panels import locate, subdivide

DEGREE = 8
_POINTS = np.linspace(-1, 1, DEGREE + 1)
_TO_POWERS = np.ascontiguousarray(np.linalg.inv(np.vander(_POINTS, increasing=True)).T, np.float64)
_TO_MIDPOINTS = _TO_POWERS @ np.vander(_POINTS[:-1] + 1 / DEGREE, DEGREE + 1, increasing=True).T


class Curve:
    """A continuous function of the coordinate `x`, linear in the price beyond its `edges`.

    On each panel it is the polynomial through `DEGREE + 1` evenly spaced `values`, which lie at
    `subdivide(edges, DEGREE)`.
    """

    __slots__ = ("axis", "edges", "powers", "tails", "values")

    def __init__(self, axis: Axis, edges: Array, values: Array) -> None:
        self.axis, self.edges, self.values = axis, edges, values
        self.powers = _powers(values, _TO_POWERS)
        # Slopes against `e^(x - edge)`, or against `x` on a linear axis.
        run = math.expm1 if axis.unit is None else float
        self.tails = (
            float(values[DEGREE] - values[0]) / run(edges[1] - edges[0]),
            float(values[-1 - DEGREE] - values[-1]) / run(edges[-2] - edges[-1]),
        )

    def __call__(self, x: Array) -> Array:
        return _evaluate(self.edges, self.powers, *self.tails, self.axis.unit is None, x)

    @property
    def nodes(self) -> Array:
        return subdivide(self.edges, DEGREE)


def fit(
    sample: Callable[[Array, Array, int], Array],
    axis: Axis,
    edges: Array,
    tolerance: float,
    floor: float,
    most_panels: int = 4000,
) -> Curve:
    """Halve panels until the error is about `tolerance × max(|f|, floor)`.

    `sample(starts, steps, count)` gives `f(start + k step)` for `k < count`, one row a start.
    """
    starts, widths = edges[:-1], np.diff(edges)
    rows = sample(starts, widths / DEGREE, DEGREE + 1)
    kept_starts, kept_rows = [], []
    while starts.size:
        between = sample(starts + widths / (2 * DEGREE), widths / DEGREE, DEGREE)
        miss = np.abs(rows @ _TO_MIDPOINTS - between).max(axis=1)
        # Halving cuts the error 500-fold where the function is smooth, and twofold at a kink.
        good = miss <= 20 * tolerance * np.maximum(np.abs(between).max(axis=1), floor)
        good |= (widths < 1e-10) | (starts.size > most_panels)
        both = np.empty((starts.size, 2 * DEGREE + 1))
        both[:, ::2], both[:, 1::2] = rows, between
        rows = np.concatenate([both[:, : DEGREE + 1], both[:, DEGREE:]])
        starts = np.concatenate([starts, starts + widths / 2])
        widths, good = np.concatenate([widths, widths]) / 2, np.concatenate([good, good])
        kept_starts.append(starts[good])
        kept_rows.append(rows[good])
        starts, widths, rows = starts[~good], widths[~good], rows[~good]
    starts = np.concatenate(kept_starts)
    order = np.argsort(starts)
    rows = np.concatenate(kept_rows)[order]
    return Curve(axis, np.append(starts[order], edges[-1]), np.append(rows[:, :-1], rows[-1, -1]))


@kernel
def _powers(values: Array, to_powers: Array) -> Array:
    powers = np.zeros((values.size // DEGREE, DEGREE + 1))
    for panel in range(powers.shape[0]):
        # Measured from the middle value, so that rounding scales with the variation alone.
        middle = values[panel * DEGREE + DEGREE // 2]
        for k in range(DEGREE + 1):
            for power in range(DEGREE + 1):
                powers[panel, power] += (values[panel * DEGREE + k] - middle) * to_powers[k, power]
        powers[panel, 0] = middle
    return powers


@kernel
def on_panel(edges: Array, powers: Array, panel: int, x: float) -> float:
    t = (2 * x - edges[panel] - edges[panel + 1]) / (edges[panel + 1] - edges[panel])
    value: float = powers[panel, DEGREE]
    for power in range(DEGREE - 1, -1, -1):
        value = value * t + powers[panel, power]
    return value


@kernel
def _evaluate(
    edges: Array, powers: Array, low_slope: float, high_slope: float, logarithmic: bool, x: Array
) -> Array:
    result = np.empty(x.size)
    panel = 0
    for i in range(x.size):
        inside = min(max(x[i], edges[0]), edges[-1])
        if not edges[panel] <= inside < edges[panel + 1]:
            panel = locate(edges, inside)
        result[i] = on_panel(edges, powers, panel, inside)
        if x[i] != inside:
            run = math.expm1(x[i] - inside) if logarithmic else x[i] - inside
            result[i] += run * (low_slope if x[i] < inside else high_slope)
    return result
