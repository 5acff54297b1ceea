"""One step of the forward equation, from the probability at some nodes to that at others."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdsolver.engine.passage.barriers import ends
from fdsolver.engine.passage.chart import Chart
from fdsolver.engine.passage.kernels import TAIL, spread, touching
from fdsolver.models import Policy, Process
from grids.compiled import Array

NEGLIGIBLE = 1e-10
_MOST_PANELS = 4_000
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Waiting(NamedTuple):
    """The probability `mass` of being at each of the ascending `y`, and not having acted."""

    y: Array
    mass: Array


class Step:
    """From `start` to `stop`, during which the intervals keep their shape and move steadily."""

    def __init__(
        self, process: Process, policy: Policy, waiting: Waiting, start: float, stop: float
    ) -> None:
        self.years, self._mass = stop - start, waiting.mass
        self._chart = chart = Chart(process, waiting.y, (start + stop) / 2, self.years)
        inset = min(1e-11 * max(stop, 1), self.years / 3)
        first, final = policy.at(start + inset), policy.at(stop - inset)
        if len(first) != len(final):  # a step shorter than the policy's own rounding
            final = first
        self._names, self._then = [r.name for r in first], policy.at(stop)
        self._x = chart.forward(waiting.y)
        before, after, self._cuts = (
            chart.forward(ends(regions, process.unit)) for regions in (first, final, self._then)
        )
        # Gap k lies under interval k, between entries 2k and 2k + 1.
        self._before = np.concatenate([[-np.inf], before, [np.inf]])
        self._after = np.concatenate([[-np.inf], after, [np.inf]])
        middles = [-np.inf if a == -np.inf else (a + b) / 2 for a, b in before.reshape(-1, 2)]
        splits = pairwise([0, *np.searchsorted(self._x, middles), self._x.size])
        self._gaps = [(k, slice(a, b)) for k, (a, b) in enumerate(splits) if b > a]

    def longest(self, refinement: int) -> float:
        """The longest step in which the law is near normal and no path meets both barriers."""
        rate = math.sqrt(self._mass @ self._chart.rate(self._x) ** 2 / self._mass.sum())
        years = 0.3 / refinement / max(rate, 1e-12)
        for k, part in self._gaps:
            width = min(
                float(at[2 * k + 1]) - float(at[2 * k]) for at in (self._before, self._after)
            )
            if self._mass[part].sum() > 1e-5 / refinement**2:
                years = min(years, (width / (3.6 + 0.4 * refinement)) ** 2)
        return years

    def absorbed(self, share: float) -> float:
        """The probability of acting in the first `share` of the step."""
        law = self._chart.law(self._x, share * self.years)
        hits = ((part, self._hits(k, part, law, share)) for k, part in self._gaps)
        return sum(float(self._mass[part] @ (down + up)) for part, (down, up, _, _) in hits)

    def take(self, acted: dict[str, float], resolution: float) -> Waiting:
        """Add to `acted`, and return the rest on panels at most `resolution` deviations wide."""
        law = mean, deviation, _ = self._chart.law(self._x, self.years)
        places, masses = [np.empty(0)], [np.empty(0)]
        for k, part in self._gaps:
            down, up, below, above = self._hits(k, part, law, 1.0)
            for index, chance in (k - 1, down), (k, up):
                if 0 <= index < len(self._names):
                    acted[self._names[index]] += float(self._mass[part] @ chance)
            left = self._mass[part] * np.maximum(1 - down - up, 0)
            centre, width = mean[part], deviation[part]
            lower, upper = self._after[2 * k : 2 * k + 2]
            low = max((centre - TAIL * width).min(), lower, self._chart.x[0])
            high = min((centre + TAIL * width).max(), upper, self._chart.x[-1])
            if left.sum() > NEGLIGIBLE and low < high:
                nodes, weights = self._panels(low, high, resolution * (left @ width) / left.sum())
                places.append(nodes)
                masses.append(
                    spread(left, centre, width, below, above, lower, upper, nodes, weights)
                )
        x, mass = np.concatenate(places), np.concatenate(masses)
        for region, (lower, upper) in zip(self._then, self._cuts.reshape(-1, 2), strict=True):
            inside = slice(*x.searchsorted([lower, upper]))
            acted[region.name] += float(mass[inside].sum())
            mass[inside] = 0
        kept = mass > NEGLIGIBLE
        return Waiting(self._chart.back(x[kept]), mass[kept])

    def _hits(
        self, k: int, part: slice, law: tuple[Array, Array, Array], share: float
    ) -> tuple[Array, Array, Array, Array]:
        """The chances of leaving gap `k` down and up, and the distances that they start from."""
        mean, deviation, decay = (each[part] for each in law)
        chances, distances = [], []
        for index, sign in (2 * k, -1), (2 * k + 1, 1):
            before, after = self._before[index], self._after[index]
            end = before + share * (after - before) if math.isfinite(before) else before
            distances.append(sign * (before - self._x[part]) * decay)
            chances.append(touching(distances[-1], sign * (end - mean), deviation))
        both = np.maximum(chances[0] + chances[1], 1)
        return chances[0] / both, chances[1] / both, distances[0], distances[1]

    def _panels(self, low: float, high: float, width: float) -> tuple[Array, Array]:
        """Gauss's nodes and weights. No panel straddles an end, where the density is cut off."""
        count = min(math.ceil((high - low) / width), _MOST_PANELS)
        cuts = self._cuts[(self._cuts > low + 1e-6 * width) & (self._cuts < high - 1e-6 * width)]
        edges = np.sort(np.concatenate([low + (high - low) / count * np.arange(count + 1), cuts]))
        half = (edges[1:, None] - edges[:-1, None]) / 2
        return (edges[:-1, None] + half * (1 + _POINTS)).ravel(), (half * _WEIGHTS).ravel()
