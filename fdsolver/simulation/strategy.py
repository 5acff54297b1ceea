"""What an owner does over the whole life of a site, and the same as arrays for the kernel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models import InvestmentProblem, Policy, Region, StoppingProblem
from fdsolver.models.checks import choice
from fdsolver.models.functions import Array

Problem = InvestmentProblem | StoppingProblem
INSTANT = 1e-9  # years


@dataclass(frozen=True)
class Strategy:
    """Follow `first` until the first decision, and `later` whenever a plant has worn out.

    Both are in calendar time. Without `later`, nothing is rebuilt. With `chain`, the second plant
    is rebuilt at once, forever, as under the papers' rule. The problem's `earliest`, `expiry` and
    `decision_dates` bind `first` whatever it says.
    """

    first: Policy
    later: Policy | None = None
    chain: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.first, Policy) or not isinstance(self.later, Policy | None):
            raise InputError("A Strategy's first and later must be Policy objects.")

    @property
    def events(self) -> set[float]:
        """The times at which an interval opens or closes. No step may span one."""
        found: set[float] = set()
        for policy in filter(None, (self.first, self.later)):
            found.update(policy.times if policy.on_dates else policy.times[:1] + policy.times[-1:])
            shapes = pairwise(map(_shape, policy.regions))
            found.update(t for t, (a, b) in zip(policy.times[1:], shapes, strict=True) if a != b)
        return found


def tabulate(problem: Problem, strategy: Strategy, times: Array) -> Array:
    """Intervals as `table[phase, node, moment, interval] = (lower, upper, choice)`.

    Phase 0 is the first decision and 1 any later one. The moments are the node itself, the start
    of the step from it, and that step's end. Ends are in the process's own coordinate, and a choice
    of -1 is padding.
    """

    def first(time: float) -> tuple[Region, ...]:
        return strategy.first.at(time) if _allowed(problem, time) else ()

    def later(time: float) -> tuple[Region, ...]:
        return strategy.later.at(time) if strategy.later else ()

    found: dict[tuple[int, int, int], tuple[Region, ...]] = {}
    for phase, at in enumerate((first, later)):
        for k, (now, then) in enumerate(pairwise([*times, times[-1]])):
            nudge = min(INSTANT, (then - now) / 4)
            start, end = at(now + nudge), at(then - nudge)
            for moment, regions in enumerate(
                (at(now), start, end if _shape(start) == _shape(end) else start)
            ):
                found[phase, k, moment] = regions

    names = problem.names
    table = np.full((2, len(times), 3, max(1, *map(len, found.values())), 3), -1.0)
    for place, regions in found.items():
        for row, region in zip(table[place], regions, strict=False):
            choice("A policy's choice", region.name, names)
            row[:] = *_ends(region, problem.price.unit is None), names.index(region.name)
    return table


def _allowed(problem: Problem, time: float) -> bool:
    if problem.decision_dates:
        return bool(np.abs(np.subtract(problem.decision_dates, time)).min() < 1e-12)
    return problem.earliest <= time <= (math.inf if problem.expiry is None else problem.expiry)


def _ends(region: Region, positive: bool) -> list[float]:
    ends = [region.lower, region.upper]
    return [math.log(end) if end > 0 else -math.inf for end in ends] if positive else ends


def _shape(regions: Sequence[Region]) -> list[tuple[str, bool, bool]]:
    return [(r.name, r.lower in (0, -math.inf), r.upper == math.inf) for r in regions]
