"""The intervals on a slice of the plane, with their ends placed between nodes."""

import math
from itertools import pairwise

import numpy as np

from fdsolver.engine.plane.sheet import Sheet
from fdsolver.models import Region
from grids.compiled import Array, Indices

WAIT = -1


def read_intervals(sheet: Sheet, second: float, trusted: tuple[float, float]) -> list[Region]:
    """The intervals at the coordinate `second`, with ends that are coordinates too.

    Their errors are the least that this mesh can claim. Intervals that reach the ends of `trusted`
    are taken to go on.
    """
    if sheet.stopped is None:
        return []
    x = sheet.mesh.a + sheet.mesh.shear.p * second
    x = x[max(np.searchsorted(x, trusted[0]) - 1, 0) : np.searchsorted(x, trusted[1]) + 1]
    y = np.full(x.shape, second)
    payoffs, smooth, share = sheet.payoffs(x, y), sheet.smooth(x, y), sheet.stopping(x, y)
    choice = np.where(share > 0.5, payoffs.argmax(axis=0), WAIT)
    # A slice that runs between rows sees the boundary as a staircase: skip the doubtful points.
    sure = np.flatnonzero((share == 0) | (share == 1))
    if not sure.size:
        sure = np.array([np.abs(x - sheet.rewards.factors.first.today).argmin()])
    changes = np.flatnonzero(np.diff(choice[sure]))
    runs = np.split(sure, changes + 1)
    ends = [(-math.inf, 0.0)]
    for below, above in pairwise(runs):
        left, right = choice[below[0]], choice[above[0]]
        if WAIT not in (left, right):
            ends.append(_crossing(x, payoffs[left] - payoffs[right], below[-1], above[0]))
            continue
        waits, stop = (below[::-1], above[0]) if left == WAIT else (above, below[-1])
        gap = smooth - payoffs[choice[stop]]
        found = _tangency(x, gap, stop, waits) if sheet.pasted else None
        ends.append(found or _crossing(x, gap, below[-1], above[0], exact=not sheet.pasted))
    ends.append((math.inf, 0.0))
    names = sheet.rewards.problem.names
    return [
        Region(names[choice[run[0]]], min(low, high), max(low, high), low_error, high_error)
        for run, ((low, low_error), (high, high_error)) in zip(runs, pairwise(ends), strict=True)
        if choice[run[0]] != WAIT
    ]


def _tangency(x: Array, gap: Array, stop: int, waits: Indices) -> tuple[float, float] | None:
    """Where the premium of waiting has no slope. Its zero would be only first order."""
    near = waits[:4] if waits.size > 3 else np.append(stop, waits)
    if near.size < 3:
        return None
    cell = x[waits[0]] - x[stop]
    offsets = (x[near] - x[stop]) / cell
    roots = np.roots(np.polyder(np.polyfit(offsets, gap[near], near.size - 1)))
    found = [root.real for root in roots if not root.imag and -1 < root.real < 1]
    if not found:
        return None
    return x[stop] + cell * min(found, key=abs), abs(cell) / 6


def _crossing(x: Array, gap: Array, low: int, high: int, exact: bool = True) -> tuple[float, float]:
    """Where `gap` changes sign between two points or, failing that, halfway."""
    cell = x[high] - x[low]
    if exact:
        near = slice(max(low - 1, 0), high + 2)
        offsets = (x[near] - x[low]) / cell
        roots = np.roots(np.polyfit(offsets, gap[near], min(offsets.size - 1, 3)))
        for root in roots:
            if not root.imag and -0.01 <= root.real <= 1.01:
                return x[low] + cell * root.real, 0.0
    return x[low] + cell / 2, cell / 2
