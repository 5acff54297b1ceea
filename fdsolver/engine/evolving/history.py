"""The intervals at every time, from one more march."""

from dataclasses import replace
from math import isclose

from fdsolver.engine.evolving.view import View
from fdsolver.engine.reading import raw_regions
from fdsolver.engine.task import Work
from fdsolver.models import Policy, Problem, Region
from grids.compiled import Array

Regions = tuple[Region, ...]

_MOST_TIMES = 400  # in one segment


def trace_policy(problem: Problem, view: View, work: Work) -> Policy:
    """Repeat the finest march of `view`, reading the intervals on the way."""
    course, finest = view.course, view.rungs[-1]

    def every_step(times: Array, today: bool) -> range:
        stride = 1 + times.size // _MOST_TIMES
        return range(1 + (times.size - 2) % stride, times.size, stride)

    watched = view.marcher(
        course, finest.mesh, finest.clock, work, view.tol / 1e4, every_step, True
    ).watched
    found = {time: raw_regions(course.task, level) for time, level in watched}
    if problem.decision_dates is None:
        found = _steadied(found)
    if course.acts_now:
        found[course.start] = view.reading.regions
    times = sorted(found)
    return Policy(
        tuple(times),
        tuple(found[time] for time in times),
        expires=problem.last_chance is not None,
        on_dates=problem.decision_dates is not None,
    )


def _steadied(found: dict[float, Regions]) -> dict[float, Regions]:
    """Without the blips of a gap, or an interval, that is narrower than a cell.

    Such a one shows only on the steps when it holds a node.
    """
    times = list(found)
    rows = [_joined(regions) for regions in found.values()]
    names = [[region.name for region in regions] for regions in rows]
    blips = {k for k in range(1, len(rows) - 1) if names[k - 1] == names[k + 1] != names[k]}
    return {times[k]: rows[k] for k in range(len(rows)) if k not in blips}


def _joined(regions: Regions) -> Regions:
    joined: list[Region] = []
    for region in regions:
        if joined and joined[-1].name == region.name and isclose(region.lower, joined[-1].upper):
            joined[-1] = replace(joined[-1], upper=region.upper, upper_error=region.upper_error)
        else:
            joined.append(region)
    return tuple(joined)
