"""Anderson acceleration of a fixed-point iteration on curves."""

import numpy as np

from grids.compiled import Array
from grids.curve import Curve

Curves = dict[float, Curve]


class Anderson:
    """Mixes the last `memory` steps so as to cancel the residual; with none, iterates plainly.

    A plain iteration gains only `e^{-(r-α)T}` a step, which is next to nothing for short lives.
    """

    def __init__(self, floor: float, trusted: tuple[float, float], memory: int) -> None:
        self._floor, self._trusted, self._memory = floor, trusted, memory
        self._pairs: list[tuple[Curves, Curves]] = []  # input and output
        self._rows: list[Array] = []  # the pairs, sampled at `_nodes`
        self._links: list[bool] = []  # whether a pair came from the same map as the one before
        self._nodes: dict[float, Array] = {}
        self._least = np.inf

    def new_map(self) -> None:
        """The map changes a little: its past slopes still hold, but not its past values."""
        self._least = np.inf

    def step(self, given: Curves, result: Curves) -> tuple[Curves, float]:
        """The next input, and the largest relative difference between `result` and `given`."""
        nodes = {key: curve.nodes for key, curve in result.items()}
        if not all(np.array_equal(x, self._nodes.get(key, ())) for key, x in nodes.items()):
            self._nodes = nodes
            self._rows = [self._sample(*pair) for pair in self._pairs]
            self._weights = self._importance(np.concatenate(list(nodes.values())))
        before, after = row = self._sample(given, result)
        weights = self._weights / np.maximum(np.abs(after), self._floor)
        residual = (after - before) * weights
        size = float(np.abs(residual).max())

        kept = 0 if size > 10 * self._least else self._memory  # after an overshoot, start afresh
        first = max(len(self._pairs) - kept, 0)
        self._pairs = [*self._pairs[first:], (given, result)]
        self._rows = [*self._rows[first:], row]
        self._links = [*self._links[first:], self._least < np.inf]
        self._least = min(self._least, size) if kept else size
        if not any(self._links[1:]):
            return result, size

        steps = np.diff(self._rows, axis=0)[self._links[1:]]
        changes = (steps[:, 1] - steps[:, 0]) * weights
        lengths = np.linalg.norm(changes, axis=1) + 1e-300
        shares = np.linalg.lstsq(changes.T / lengths, residual, rcond=1e-7)[0] / lengths
        sizes = np.cumsum([curve.values.size for curve in result.values()])
        parts = np.split(after - shares @ steps[:, 1], sizes[:-1])
        mixed = zip(result.items(), parts, strict=True)
        return {key: Curve(curve.axis, curve.edges, part) for (key, curve), part in mixed}, size

    def _importance(self, x: Array) -> Array:
        trusted = np.where((x < self._trusted[0]) | (x > self._trusted[1]), 1e-3, 1.0)
        # In the tiny panels around a kink, two fits of one function differ by more than elsewhere.
        return np.asarray(trusted * np.clip(np.abs(np.gradient(x)) * 1000, 0.05, 1))

    def _sample(self, *sides: Curves) -> Array:
        nodes = self._nodes.items()
        return np.array([np.concatenate([side[key](x) for key, x in nodes]) for side in sides])
