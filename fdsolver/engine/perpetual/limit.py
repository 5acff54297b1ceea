"""Extrapolate four nested perpetual solves to their limit."""

import math
from dataclasses import replace

import numpy as np

from fdsolver.engine.boundaries import BEND, HEIGHT, PLACE
from fdsolver.engine.extrapolation import extrapolate, largest_change, richardson
from fdsolver.engine.level import Level
from fdsolver.engine.reading import ROUNDING, End, Reading, pinned, read_doubt, read_regions
from fdsolver.engine.scales import decay_lengths, inverse, local_motion
from fdsolver.engine.task import Task
from fdsolver.models import Region
from grids.interpolation import interpolate

STENCIL = 9


def read(
    task: Task, levels: list[Level], agreeing: int, cells: int, ends: list[End], widths: list[float]
) -> Reading:
    """The reading from four levels, the finest with `cells` to a panel.

    The last `agreeing` have one structure. `widths` are those of the panels beside the ends.
    """
    *_, coarse, middle, fine = levels
    values = extrapolate(middle.values, fine.values)
    earlier = extrapolate(coarse.values, middle.values)
    change = largest_change(middle.x, earlier, values, task.floor, *task.trusted)
    regions = read_regions(task, fine, ends, widths, settled=agreeing == len(levels))

    here = np.array([task.price.current])
    sequence = []
    for k, level in enumerate(levels):
        breaks = np.arange(0, level.x.size, cells >> (len(levels) - 1 - k))
        sequence.append(float(interpolate(level.prices, level.values, breaks, STENCIL, here, 0)[0]))
    smooth = agreeing == len(levels) and pinned([level.ends.tolist() for level in levels])
    value, error = richardson(sequence, smooth)
    # Every level shares the error of a stopping node that is off the boundary.
    dips = [
        (
            row[BEND] * ((end.offset + end.mesh_error) * task.axis.stretch(row[PLACE])) ** 2 / 2,
            row[HEIGHT],
        )
        for end, row in zip(ends, fine.ends.tolist(), strict=True)
        if end.offset and end.mesh_error < math.inf
    ]
    if not any(task.price.current in region for region in regions):
        error += 2 * max(
            (dip * abs(value) / max(top, abs(value), dip) for dip, top in dips), default=0
        )
    dip = max((dip / max(top, task.floor) for dip, top in dips), default=0)
    regions, forced = _without_phantoms(task, regions)
    error += (ROUNDING + forced) * abs(value)

    doubt = read_doubt(task, regions, middle, fine, values)
    breaks = np.arange(0, middle.x.size, cells // 2)
    np.maximum(values, middle.best, out=values)
    return Reading(
        middle.x,
        middle.prices,
        values,
        breaks,
        regions,
        value,
        error,
        change / 8 + dip + forced,
        doubt,
    )


def _without_phantoms(task: Task, regions: tuple[Region, ...]) -> tuple[tuple[Region, ...], float]:
    """The intervals whose ends have not clearly crossed, and the values' error from the others.

    Every mesh may stop at a node where the limit waits by a hair. Stopping there lowers the value
    in proportion to the distance by which the extrapolated ends cross.
    """
    real = [r for r in regions if r.lower - r.upper <= 2 * (r.lower_error + r.upper_error)]
    if len(real) == len(regions):
        return regions, 0.0
    crossed, price = max(
        ((r.lower - r.upper) / task.axis.stretch(r.lower), r.lower)
        for r in regions
        if r not in real
    )
    motion = local_motion(task.price, task.axis, float(task.axis.coordinate(price)))

    def widened(end: float, error: float) -> float:
        return error and error + crossed * task.axis.stretch(end)

    kept = tuple(
        replace(
            r,
            lower_error=widened(r.lower, r.lower_error),
            upper_error=widened(r.upper, r.upper_error),
        )
        for r in real
    )
    return kept, 4 * crossed * inverse(max(decay_lengths(*motion, task.rate)))
