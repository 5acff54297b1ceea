"""The intervals at every time, from one more march."""

from fdsolver.engine.evolving.view import View
from fdsolver.engine.reading import raw_regions
from fdsolver.engine.task import Work
from fdsolver.models import Policy, Problem
from grids.compiled import Array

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
    if course.acts_now:
        found[course.start] = view.reading.regions
    times = sorted(found)
    return Policy(
        tuple(times),
        tuple(found[time] for time in times),
        expires=problem.last_chance is not None,
        on_dates=problem.decision_dates is not None,
    )
