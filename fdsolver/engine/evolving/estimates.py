"""How far the limit of four nested marches may be from the truth.

The constants are set so that errors are covered in `benchmarks.campaign`.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from fdsolver.engine.evolving.layout import Layout
from fdsolver.engine.evolving.march import Marched
from fdsolver.engine.reading import End
from fdsolver.engine.scales import local_motion


def value_limit(sequence: Sequence[float], smooth: bool, refinement: int) -> tuple[float, float]:
    """The last Richardson extrapolant of four values, and its error.

    BDF2 leaves a third-order term, so the extrapolants close in eightfold and a seventh of the last
    change remains. That is relied on only where it is seen. A free boundary, which a `smooth`
    course lacks, adds third-order noise as it crosses nodes, so any agreement may be luck.
    """
    first, second, third = (b + (b - a) / 3 for a, b in pairwise(sequence))
    before, last = second - first, third - second
    seen = bool(last) and 4.5 < before / last < (20 if smooth else 9.5)
    if smooth:
        return third, 0.4 * abs(last) if seen else max(1.2 * abs(last), abs(before) / 10)
    error = 0.6 * abs(last) if seen else max(1.7 * abs(last), abs(before) / 6)
    return third, max(error, abs(sequence[-1] - sequence[-2]) / refinement)


def guarded(layout: Layout, rung: Marched, ends: list[End], widths: list[float]) -> list[End]:
    """The ends with the errors that all rungs may share, so that no comparison shows them."""
    course, x, found = layout.course, rung.level.x, []
    for e, (end, width) in enumerate(zip(ends, widths, strict=True)):
        if end.bracket or math.isinf(end.x):
            found.append(end)
            continue
        node = min(max(int(x.searchsorted(end.x)), 1), x.size - 1)
        cell, error = float(x[node] - x[node - 1]), end.mesh_error
        if course.abrupt:  # a crossing does not depend on which node is the last to stop
            found.append(End(end.x, max(0.7 * error, 0.04 * cell**2 / width)))
            continue
        # The error turns on where in its cell the end falls, or has lately fallen as costs change.
        if course.catalogue is not None:
            error = max(error, 4 * cell**2 / width)
        elif end.offset > cell / 20:
            error = max(error, 1.2 * cell**2 / width)
        if end.offset > 1.5 * cell:  # rounding hides the nearest waiting nodes
            error += end.offset
        if layout.speed or course.catalogue is not None:
            across = e + (1 if e % 2 else -1)
            gap = abs(ends[across].x - end.x) if 0 <= across < len(ends) else 0.0
            error = max(error, _swept(layout, rung, end.x, cell, gap))
        found.append(End(end.x, error, end.offset))
    return found


def _swept(layout: Layout, rung: Marched, x: float, cell: float, gap: float) -> float:
    """The error of an end that sweeps across the nodes, with a `gap` to the next interval or 0.

    It is placed to a part of a cell unless the cells resolve the layer in which diffusion holds its
    own against drift. A gap has the wrong shape if the price crosses it in one step.
    """
    course = layout.course
    drift, variance = local_motion(course.task.price, course.task.axis, x, course.start)
    trends = () if course.catalogue is None else course.catalogue.trends
    pace = abs(drift) + max((abs(trend.decline_rate) for trend in trends), default=0.0)
    error = 2 * cell**2 * pace / (variance + 5 * cell * pace) if pace else 0.0
    if gap:
        times = layout.clock(course).times(len(course.segments) - 1, rung.mesh.refinement)
        travel = pace * float(times[-2] - times[-1])
        error += gap / 4 * travel**4 / (travel**4 + gap**4)
    return error
