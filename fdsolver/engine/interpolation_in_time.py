"""A costly function of the date, computed on a few dates and interpolated between them."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from grids.compiled import Array

_PIECE = 0.5  # the first piece's length, in e-folds of discounting


class TimeInterpolant:
    """A polynomial through Chebyshev points on each piece of the time from `start` to `end`.

    `compute(dates)` gives the function at ascending dates, along its first index. No piece spans
    one of `breaks` or is longer than `longest`. Pieces lengthen as discounting at `rate` hides
    their errors, and the degree rises with `refinement`.
    """

    def __init__(
        self,
        compute: Callable[[Array], Array],
        start: float,
        end: float,
        breaks: Iterable[float],
        rate: float,
        refinement: int,
        longest: float = math.inf,
    ) -> None:
        self._compute, end, rate = compute, max(end, start + 1e-3), max(rate, 0.01)
        edges = [start]
        for stop in sorted({*(time for time in breaks if start + 1e-6 < time < end - 1e-6), end}):
            while edges[-1] < stop:
                length = min(_PIECE / rate * math.exp(rate * (edges[-1] - start) / 4), longest)
                count = math.ceil((stop - edges[-1]) / length)
                edges.append(stop if count == 1 else edges[-1] + (stop - edges[-1]) / count)
        self._edges = np.array(edges)
        degree = 3 + refinement.bit_length()
        self._points = -np.cos(np.pi * np.arange(degree + 1) / degree)
        self._to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(self._points, degree))
        self._known: list[Array] = []  # by piece, the last first

    def at(self, times: Array, available: float = -math.inf) -> Array:
        """The function at `times`. `compute` may be asked for any date from `available` on."""
        edges, degree = self._edges, self._points.size - 1
        pieces = np.clip(edges.searchsorted(times, "right") - 1, 0, edges.size - 2)
        unknown = edges.size - 1 - len(self._known)
        if pieces.min() < unknown:
            first = min(int(edges.searchsorted(available)), int(pieces.min()))
            spans = pairwise(edges[first : unknown + 1].tolist())
            dates = [a + (b - a) * (1 + self._points[:-1]) / 2 for a, b in spans]
            found = self._compute(np.concatenate([*dates, edges[unknown : unknown + 1]]))
            starts = range(len(found) - 1 - degree, -1, -degree)
            self._known += [found[k : k + degree + 1] for k in starts]
        places = 2 * (times - edges[pieces]) / np.diff(edges)[pieces] - 1
        weights = np.polynomial.chebyshev.chebvander(places, degree) @ self._to_series
        tables = (self._known[edges.size - 2 - piece] for piece in pieces.tolist())
        return np.array([np.tensordot(w, t, 1) for w, t in zip(weights, tables, strict=True)])
