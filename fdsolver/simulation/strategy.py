"""What an owner does over the whole life of a site, and the same as arrays for the kernels."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdsolver.errors import InputError
from fdsolver.models import InvestmentProblem, Policy, PolicyMap, StoppingProblem
from fdsolver.models.functions import Array
from fdsolver.models.policy_reader import CHOICE, COLUMNS, PolicyReader

Problem = InvestmentProblem | StoppingProblem
Indices = NDArray[np.int64]
INSTANT = 1e-9  # years
AT_NODE, AT_START, AT_END = range(3)  # the moments of a step at which a policy is read


@dataclass(frozen=True)
class Strategy:
    """Follow `first` until the first decision, and `later` whenever a plant has worn out.

    Both are in calendar time. A `PolicyMap` depends on the regime and the second factor, and a
    `Policy` on neither. Without `later`, nothing is rebuilt. With `chain`, the second plant is
    rebuilt at once, forever, as under the papers' rule. The problem's `earliest`, `expiry` and
    `decision_dates` bind `first` whatever it says.
    """

    first: Policy | PolicyMap
    later: Policy | PolicyMap | None = None
    chain: bool = False

    def __post_init__(self) -> None:
        """Refuse anything that is not a policy."""
        kinds = Policy | PolicyMap
        if not isinstance(self.first, kinds) or not isinstance(self.later, kinds | None):
            raise InputError("A Strategy's first and later must be Policy or PolicyMap objects.")

    @property
    def events(self) -> set[float]:
        """The times at which an interval opens or closes. No step may span one.

        Where that time differs from one level of the second factor to the next, the change is a
        gradual one, and the next step sees it.
        """
        found: set[float] = set()
        for given in filter(None, (self.first, self.later)):
            for row in given.policies if isinstance(given, PolicyMap) else [[given]]:
                for policy in row:
                    found.update(policy.times if policy.on_dates else policy.times[:1])
                    if policy.expires or len(row) == 1:
                        found.add(policy.times[-1])
                    if len(row) == 1:
                        found.update(policy.jumps)
        return found


class Rule(NamedTuple):
    """A strategy on a schedule. Phase 0 is the first decision, and phase 1 any later one.

    `tables[frames[phase, step, moment]]` is a `PolicyReader.table`. A phase's levels of the second
    factor are `levels[phase, :counts[phase]]`.
    """

    tables: Array
    frames: Indices
    levels: Array
    counts: Indices
    rebuild: bool
    chain: bool


def tabulate(problem: Problem, strategy: Strategy, times: Array) -> Rule:
    """Read the strategy at each of `times`, and just inside each step between them."""
    readers = [PolicyReader(problem, p) for p in (strategy.first, strategy.later) if p is not None]
    events = strategy.events | {problem.earliest, problem.last_chance}
    events.update(problem.decision_dates or ())
    # Frame 0 has no intervals. A policy stands still after its last time, so one frame serves.
    known: dict[tuple[int, float], int] = {}
    frames = np.zeros((2, len(times), 3), dtype=np.int64)
    for k, (now, then) in enumerate(pairwise([*times.tolist(), times[-1]])):
        nudge = min(INSTANT, (then - now) / 4)
        moments = now, now + nudge * (now in events), then - nudge * (then in events)
        for phase, reader in enumerate(readers):
            for moment, time in enumerate(moments):
                if phase or _allowed(problem, time):
                    key = phase, time if time <= reader.last_time + 2 * INSTANT else math.inf
                    frames[phase, k, moment] = known.setdefault(key, len(known) + 1)

    regimes, most_levels, intervals, _ = np.max([reader.shape for reader in readers], axis=0)
    tables = np.zeros((len(known) + 1, regimes, most_levels, intervals, COLUMNS))
    tables[..., CHOICE] = -1
    for (phase, time), frame in known.items():
        table = readers[phase].table(time)
        tables[frame, :, : table.shape[1], : table.shape[2]] = table
    levels, counts = np.zeros((2, most_levels)), np.ones(2, dtype=np.int64)
    for phase, reader in enumerate(readers):
        counts[phase] = reader.levels.size
        levels[phase, : counts[phase]] = reader.levels
    return Rule(tables, frames, levels, counts, strategy.later is not None, bool(strategy.chain))


def _allowed(problem: Problem, time: float) -> bool:
    """Whether the first decision may be made at `time`."""
    if problem.decision_dates:
        return bool(np.abs(np.subtract(problem.decision_dates, time)).min() < 1e-12)
    return problem.earliest <= time <= (math.inf if problem.expiry is None else problem.expiry)
