"""The stretches of time between dates that matter, and the steps across them."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdsolver.models import Problem
from grids.compiled import Array


class Segment(NamedTuple):
    """From `late` back to `early`. One may act `throughout`, or else only if `at_early`."""

    early: float
    late: float
    throughout: bool
    at_early: bool


def segments(problem: Problem, start: float, end: float, knots: Iterable[float]) -> list[Segment]:
    """The segments from `end` back to `start`, cut at the problem's dates and at `knots`."""
    dates = problem.decision_dates
    slack = 1e-11 * max(end, 1)
    cuts = [start]
    for time in sorted({*(dates or (problem.earliest,)), *knots, end}):
        if time - cuts[-1] > slack and time <= end:
            cuts.append(time)
    found = []
    for early, late in pairwise(cuts):
        allowed = may_act(problem, early)
        found.append(Segment(early, late, allowed and dates is None, allowed))
    return found[::-1]


def may_act(problem: Problem, time: float) -> bool:
    slack = 1e-11 * max(time, 1)
    if problem.decision_dates is None:
        return time >= problem.earliest - slack
    return any(abs(date - time) <= slack for date in problem.decision_dates)


class Clock(NamedTuple):
    """How many steps each segment gets, before refinement, and where they crowd.

    Steps always start tiny at the late end, where boundaries move like a square root of time. With
    `both_ends` they shrink again towards today, which matters most when the wait is long. If
    `steep`, they start as a cube, not a square, where one may act throughout: the logarithm in that
    motion otherwise leaves a second-order error that no extrapolation removes. The steps
    nearest today are `focus` times shorter again, at the expense of those too distant to count.
    """

    segments: list[Segment]
    counts: list[int]
    both_ends: bool
    steep: bool = False
    focus: float = 1.0

    @property
    def steps(self) -> int:
        return sum(self.counts)

    def times(self, index: int, refinement: int) -> Array:
        """The descending times of one segment, both ends included."""
        early, late, throughout, _ = self.segments[index]
        count = self.counts[index] * refinement
        share = np.arange(count + 1.0) / count
        today = self.both_ends and index == len(self.segments) - 1
        if today:
            share = np.sin(np.pi / 2 * share)
        share = share**3 if self.steep and throughout else share * share
        if today and throughout:
            share = self.focus * share / (1 + (self.focus - 1) * share)
        times: Array = late - (late - early) * share
        times[-1] = early
        return times


def allot(parts: list[Segment], steps: float, longest: float) -> list[int]:
    """About `steps` steps for one whole segment, none longer than `longest`."""
    total = sum(part.late - part.early for part in parts)
    counts = []
    for part in parts:
        length = part.late - part.early
        counts.append(
            max(round(steps * math.sqrt(length / total)), math.ceil(2 * length / longest), 1)
        )
    return counts
