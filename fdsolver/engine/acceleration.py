"""Anderson acceleration of a fixed-point iteration on curves."""

import numpy as np

from grids.compiled import Array
from grids.curve import Curve

Curves = dict[float, Curve]


class Anderson:
    """Mixes the last few outputs so as to cancel their residuals.

    A plain iteration gains only `e^{-(r-α)T}` a step, which is next to nothing for short lives.
    """

    def __init__(self, floor: float, trusted: tuple[float, float], memory: int = 20) -> None:
        self._floor, self._trusted, self._memory = floor, trusted, memory
        self._pairs: list[tuple[Curves, Curves]] = []
        self._rows: list[tuple[Array, Array]] = []  # the pairs, on the nodes `_nodes`
        self._nodes: dict[float, Array] = {}
        self._least = np.inf

    def step(self, given: Curves, result: Curves) -> tuple[Curves, float]:
        """The next input, and the largest relative difference between `result` and `given`."""
        nodes = {key: curve.nodes for key, curve in result.items()}
        if not self._pairs or not all(
            np.array_equal(nodes[key], self._nodes[key]) for key in nodes
        ):
            self._nodes = nodes
            self._rows = [(self._flat(old), self._flat(new)) for old, new in self._pairs]
        before, after = self._flat(given), np.concatenate([c.values for c in result.values()])
        x = np.concatenate(list(nodes.values()))
        weights = 1 / np.maximum(np.abs(after), self._floor)
        weights[(x < self._trusted[0]) | (x > self._trusted[1])] *= 1e-3
        residual = (after - before) * weights
        size = float(np.abs(residual).max())

        if size > 10 * self._least:  # the mix overshot: start again from plain steps
            self._pairs, self._rows, self._least = [], [], size
        self._least = min(self._least, size)
        mixed = after
        if self._rows:
            olds, news = (np.array(side) for side in zip(*self._rows, strict=True))
            changes = residual - (news - olds) * weights
            lengths = np.linalg.norm(changes, axis=1) + 1e-300
            shares = np.linalg.lstsq(changes.T / lengths, residual, rcond=1e-7)[0] / lengths
            mixed = after - shares @ (after - news)
        self._pairs = [*self._pairs[1 - self._memory :], (given, result)]
        self._rows = [*self._rows[1 - self._memory :], (before, after)]

        following, start = {}, 0
        for key, curve in result.items():
            following[key] = Curve(
                curve.axis, curve.edges, mixed[start : start + curve.values.size]
            )
            start += curve.values.size
        return following, size

    def _flat(self, curves: Curves) -> Array:
        return np.concatenate([curves[key](x) for key, x in self._nodes.items()])
