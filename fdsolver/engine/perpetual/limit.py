"""Extrapolate four nested perpetual solves to their limit."""

import numpy as np

from fdsolver.engine.boundaries import DIP, HEIGHT
from fdsolver.engine.extrapolation import extrapolate, largest_change, richardson
from fdsolver.engine.level import Level
from fdsolver.engine.reading import ROUNDING, End, Reading, pinned, read_doubt, read_regions
from fdsolver.engine.task import Task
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
    dips = [(end[DIP], end[HEIGHT]) for end in fine.ends.tolist() if end[DIP]]
    if not any(task.price.current in region for region in regions):
        error += 2 * max(
            (dip * abs(value) / max(top, abs(value), dip) for dip, top in dips), default=0
        )
    dip = max((dip / max(top, task.floor) for dip, top in dips), default=0)
    error += ROUNDING * abs(value)

    doubt = read_doubt(task, regions, middle, fine, values)
    breaks = np.arange(0, middle.x.size, cells // 2)
    np.maximum(values, middle.best, out=values)
    return Reading(
        middle.x, middle.prices, values, breaks, regions, value, error, change / 8 + dip, doubt
    )
