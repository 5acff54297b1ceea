"""A policy's intervals as barriers, and the times at which they jump or bend."""

from itertools import pairwise

import numpy as np

from fdsolver.engine.passage.chart import position
from fdsolver.models import Policy, Region
from grids.compiled import Array


def ends(regions: tuple[Region, ...], unit: float | None) -> Array:
    """Every interval's lower and upper end, ascending."""
    return np.array([position(end, unit) for r in regions for end in (r.lower, r.upper)])


def knots(policy: Policy, unit: float | None, tolerance: Array) -> list[float]:
    """The times between which every end is straight, to the `tolerance` of each of its times."""
    if policy.on_dates:
        return list(policy.times)
    times, rows = np.array(policy.times), [ends(regions, unit) for regions in policy.regions]
    shapes = [
        ([r.name for r in regions], np.isfinite(row).tolist(), [r.lower == 0 for r in regions])
        for regions, row in zip(policy.regions, rows, strict=True)
    ]
    last = len(rows) - 1
    jumps = [k for k in range(1, last + 1) if shapes[k] != shapes[k - 1]]
    jumps += [last] if policy.expires and last else []
    kept = {0, last, *jumps, *(k - 1 for k in jumps)}
    pending = list(pairwise(sorted(kept)))
    while pending:  # Douglas and Peucker's thinning
        start, stop = pending.pop()
        if stop - start < 2 or not np.isfinite(rows[start]).any():
            continue
        inner = slice(start, stop + 1)
        path = np.array(rows[inner])[:, np.isfinite(rows[start])]
        share = (times[inner, None] - times[start]) / (times[stop] - times[start])
        miss = np.abs(path - path[0] - share * (path[-1] - path[0])).max(axis=1) / tolerance[inner]
        if miss.max() > 1:
            worst = start + int(miss.argmax())
            kept.add(worst)
            pending += [(start, worst), (worst, stop)]
    return [policy.times[k] for k in sorted(kept)]
