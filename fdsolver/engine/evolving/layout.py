"""Where the nodes and the steps of a march go."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.courses import Charted
from fdsolver.engine.evolving.schedule import Clock, allot
from fdsolver.engine.scales import (
    FARTHEST,
    decay_lengths,
    growth_rate,
    inverse,
    local_motion,
    reverting_spread,
    walk,
)
from fdsolver.models import GBM
from grids.compiled import Array
from grids.panels import graded

_FINENESS = 0.4  # the narrowest panels, in standard deviations of the price over the course
_GROWTH = 0.3
_WIDEST = 4.0
_STEPS = 5  # on the coarsest mesh
_TIGHT = 2e-6  # a tolerance below which steeper steps pay
_COUNTS_FOR = 6.0  # e-folds of discounting
_LONGEST_MOVE = 40.0  # in log price; beyond it no one mesh suits both ends of the course
_MOVE_NODES_ABOVE = 1.5  # standard deviations by which the drift carries the price


class Layout:
    """Panels that are narrow at the landmarks, at today's price and at the prices `cover`.

    With `moves`, the nodes follow the drift of a GBM.
    """

    def __init__(
        self,
        charted: Charted,
        cover: Sequence[float],
        tol: float,
        moves: bool = False,
    ) -> None:
        course, landmarks = charted.course, [*charted.landmarks, *charted.sequel_landmarks]
        task = course.task
        self._course, self._decays = course, 5 - math.log(tol)
        self._tight = tol < _TIGHT
        self._years = years = max(course.span, 1e-9)
        self._own_years = max(course.end - course.start, 1e-9)
        self.here = here = float(task.axis.coordinate(task.price.current))
        drift, variance = local_motion(task.price, task.axis, here, course.start)
        self.carried = (
            abs(drift) * math.sqrt(years) * inverse(math.sqrt(variance)) if drift else 0.0
        )
        growth = abs(growth_rate(task.price)) * years
        self.could_move = 0 < growth < _LONGEST_MOVE and self.carried > _MOVE_NODES_ABOVE
        self.speed = growth_rate(task.price) if moves else 0.0

        def today(x: float, time: float) -> float:
            return x - self.speed * (time - course.start)

        first = course.segments[-1].late - course.start if course.segments else years
        self._centres = [(here, self.width(here, first if course.abrupt else None))]
        self._kinks: list[float] = []
        anchors = [here, *(float(task.axis.coordinate(price)) for price in cover)]
        self._centres += [(x, self.width(x)) for x in anchors[1:]]
        for k, (time, (kinks, turns, _)) in enumerate(landmarks):
            own = k < len(charted.landmarks)
            # What lies decades ahead is discounted, and needs no fine mesh.
            slack = (
                math.exp(min(max(task.rate, 0) * (time - course.start) / 4, 9))
                if len(landmarks) > 1
                else 1
            )
            for x in kinks + turns:
                anchors += [x, today(x, time)]
                # With no drift across the nodes, what lies many deviations away cannot be felt.
                remote = min(0.2 * abs(today(x, time) - here), 0.3) if moves or not variance else 0
                self._centres.append(
                    (today(x, time), max(slack * self.width(x, None if own else years), remote))
                )
            if own and time == course.end and course.acts_at_end:
                self._kinks += [today(x, time) for x in kinks]
        if task.price.attractor is not None:
            x = reverting_spread(task.price, task.axis)[0]
            anchors.append(x)
            self._centres.append((x, self.width(x)))
        if not moves and self.carried > 2 and variance:
            self._follow_drift(drift, variance)
        extra = 2.0 if course.catalogue is not None else 0.0
        self._trust(min(anchors) - extra, max(anchors) + extra)

    def width(self, x: float, years: float | None = None) -> float:
        """The width of panel that the spread of the price calls for at `x`."""
        task = self._course.task
        drift, variance = local_motion(task.price, task.axis, x, self._course.start)
        length = math.sqrt(variance * (years or self._own_years))
        if task.rate > 0:
            length = min(length, 1.5 * max(decay_lengths(drift, variance, task.rate)))
        if task.price.attractor is not None:
            length = min(length, 2 * reverting_spread(task.price, task.axis)[1])
        return _FINENESS * min(max(length, 1e-7), 2) if variance else 1e-3

    def layer(self, x: float, upper: bool) -> float:
        """The width of panel that the waiting side of a boundary at `x` calls for."""
        task = self._course.task
        motion = local_motion(task.price, task.axis, x, self._course.start)
        length = decay_lengths(*motion, max(task.rate, 0) + 1 / self._own_years)[upper]
        return min(self.width(x), length) if not self._course.abrupt else self.width(x)

    def _follow_drift(self, drift: float, variance: float) -> None:
        """Keep central differences monotone along the way that today's price is carried."""
        reach = drift * min(self._years, 12 / max(self._course.task.rate, 1e-9))
        marks = [x for x, _ in self._centres[1:] if 0 < (x - self.here) / reach < 1.5]
        if marks:
            far = max(marks, key=lambda x: abs(x - self.here))
            width = min(self._centres[0][1], 6 * variance / abs(drift))
            count = min(math.ceil(abs(far - self.here) / (4 * width)), 100)
            self._centres += [(x, width) for x in np.linspace(self.here, far, count + 1).tolist()]

    def _trust(self, low: float, high: float) -> None:
        bounds = self._course.task.trusted
        low, high = low - self._reach(low, -1), high + self._reach(high, 1)
        low, high = max(low, -FARTHEST / 2, bounds[0]), min(high, FARTHEST / 2, bounds[1])
        domain = (
            max(low - self._reach(low, -1), -FARTHEST),
            min(high + self._reach(high, 1), FARTHEST),
        )
        self.course = on_domain(self._course, domain, (low, high))

    def widen(self, top: bool) -> None:
        low, high = self.course.task.trusted
        self._trust(low, 2 * high - low) if top else self._trust(2 * low - high, high)

    def _reach(self, x: float, side: int) -> float:
        """How far a price can get from `x` with any weight, by a bound on its hitting time."""
        task, years, start = self._course.task, self._years, self._course.start
        tilt = 1.0 if side > 0 and task.axis.unit is None else 0.0  # values grow with the price
        rate = self._decays / years + max(task.rate, tilt * growth_rate(task.price), 0)
        dates = [start]
        if task.price.time_dependent:
            shifts = [date for date in self._course.shifts if date < start + years]
            dates = [*np.linspace(start, start + years, 9).tolist(), *shifts]

        def decay(at: float) -> float:
            slowest = math.inf
            for date in dates:
                drift, variance = local_motion(task.price, task.axis, at, date)
                length = decay_lengths(drift - self.speed, variance, rate)[side < 0]
                slowest = min(slowest, max(inverse(length) - tilt, 0.2))
            return slowest

        distance = walk(decay, x, side, 2 * self._decays, isinstance(task.price, GBM))
        return max(distance, 8 * self.width(x, years))

    def edges(self, marks: Sequence[tuple[float, float]] = (), pinned: bool = False) -> Array:
        """The panel edges, narrow also at `marks`, which are edges themselves if `pinned`."""
        task, centres = self.course.task, [*self._centres, *marks]
        fixed = [*task.domain, *task.trusted]
        for x in [*(x for x, _ in marks if pinned), *self._kinks, self.here]:
            width = min(wanted + _GROWTH * abs(x - centre) for centre, wanted in centres)
            if all(abs(x - other) > width / 4 for other in fixed):
                fixed.append(x)
        places, widths = np.array(centres).T.copy()
        return graded(np.array(sorted(set(fixed))), places, widths, _GROWTH, _WIDEST)

    def clock(self, course: Course, steps: float | None = None) -> Clock:
        """The steps of the coarsest march, or about `steps` of them."""
        if steps is None and course is self.course:
            return self._own_clock
        return self._clock(course, steps)

    @cached_property
    def _own_clock(self) -> Clock:
        return self._clock(self.course, None)

    def _clock(self, course: Course, steps: float | None) -> Clock:
        task, years = course.task, course.end - course.start
        long = task.rate * years > 3
        longest = math.inf
        if course.sequel is True and course.catalogue is not None:
            longest = min(course.catalogue.cycles, default=math.inf)
        steep = self._tight and course.acts_at_end and steps is None
        if steps is None:
            pace = max(abs(task.rate), abs(task.rate - growth_rate(task.price))) * years
            steps = _STEPS + min(pace, 12) + (8 if self.speed else min(self.carried, 40) / 2)
            # With no boundary to cross, the third-order term of the steps is all that is left.
            steps *= 3 if self._tight and course.smooth else 1
        focus = _focus(course) if long and course.segments else 1.0
        counts = allot(course.segments, steps, longest / math.sqrt(focus))
        return Clock(course.segments, counts, long or bool(self.speed), steep, focus)


def _focus(course: Course) -> float:
    """How many times longer today's segment is than the time over which its changes count."""
    task = course.task
    fading = min(task.rate, task.rate - growth_rate(task.price))
    if course.catalogue is not None and not (course.acts_at_end or task.price.time_dependent):
        declines = (trend.decline_rate for trend in course.catalogue.trends)
        fading = max(fading, task.rate + min(declines))
    return max(fading * (course.segments[-1].late - course.start) / _COUNTS_FOR, 1)


def on_domain(course: Course, domain: tuple[float, float], trusted: tuple[float, float]) -> Course:
    sequel = (
        on_domain(course.sequel, domain, trusted)
        if isinstance(course.sequel, Course)
        else course.sequel
    )
    return replace(course, task=replace(course.task, domain=domain, trusted=trusted), sequel=sequel)
