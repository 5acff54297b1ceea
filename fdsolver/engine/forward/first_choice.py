"""The first choice of any problem, as one policy for a state that nobody controls."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models import Policy, PolicyMap, Problem, Region, StoppingProblem, SwitchingProblem
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.policy_reader import (
    NEVER,
    SLOPES,
    PolicyReader,
    first_choices,
    reachable,
)

_MOST_STATES = 30  # modes × regimes; the work grows as their square
_BESIDE, _TIE = 1e-9, 1e-6  # of a barrier's level, and of the problem's scale


def first_choice(
    problem: Problem, policy: Policy | PolicyMap, modes: Mapping[str, Policy | PolicyMap]
) -> tuple[PolicyMap, tuple[str, ...], Dynamics]:
    """The policy, the names of its choices, and the dynamics that it is followed under."""
    dynamics, names = Dynamics.of(problem), first_choices(problem)
    own = _as_map(policy, dynamics)
    if isinstance(problem, StoppingProblem) and dynamics.corridor:
        return _stopping_at_barriers(problem, own), names, dynamics
    if not isinstance(problem, SwitchingProblem):
        return own, names, dynamics
    # Until the first switch, only chance changes the mode. So the modes are further regimes.
    order, regimes = reachable(problem, by_switches=False), len(dynamics.prices)
    maps = {name: _as_map(each, dynamics) for name, each in modes.items()} | {order[0]: own}
    if not (maps := {name: maps[name] for name in order if problem.switches_from(name)}):
        return _as_map(NEVER, dynamics), names, dynamics
    template, rows = next(iter(maps.values())), list[tuple[Policy, ...]]()
    for name in order:
        rows += _at_levels(problem, maps[name], template) if name in maps else _emptied(template)
    given = {mode.name: mode.transitions for mode in problem.modes}
    rates = np.array([[given[a].get(b, 0.0) for b in order] for a in order])
    switching = np.kron(rates, np.eye(regimes)) + np.kron(np.eye(len(order)), dynamics.switching)
    dynamics = replace(dynamics, prices=dynamics.prices * len(order), switching=switching)
    return PolicyMap(tuple(rows), template.seconds), names, dynamics


def modes_needed(problem: Problem) -> list[str]:
    """The other modes out of which the first switch may be made. Refuse too many."""
    if not isinstance(problem, SwitchingProblem):
        return []
    order = reachable(problem, by_switches=False)
    if (states := len(order) * max(len(problem.regimes), 1)) > _MOST_STATES:
        raise InputError(
            f"Transitions and regimes lead to {states} states before the first switch, and "
            f"timing() follows at most {_MOST_STATES}. fd.simulate gives the first switch's shares."
        )
    return [name for name in order[1:] if problem.switches_from(name)]


def _as_map(policy: Policy | PolicyMap, dynamics: Dynamics) -> PolicyMap:
    """A plain policy holds in every regime."""
    return PolicyMap(((policy,),) * len(dynamics.prices)) if isinstance(policy, Policy) else policy


def _emptied(policy: PolicyMap) -> list[tuple[Policy, ...]]:
    """The rows of a map with the same times and levels, in which nothing is ever done."""
    return [tuple(replace(p, regions=((),) * len(p.times)) for p in row) for row in policy.policies]


def _at_levels(problem: Problem, policy: PolicyMap, other: PolicyMap) -> list[tuple[Policy, ...]]:
    """The rows of `policy`, read at the `other` map's levels of the second factor."""
    if policy.seconds == other.seconds:
        return list(policy.policies)
    names = first_choices(problem)
    reader, levels = (
        PolicyReader(problem, policy, names),
        PolicyReader(problem, other, names).levels,
    )
    times = tuple(sorted({time for each in reader.every for time in each.times}))
    slices = np.array([reader.slices(reader.table(time), levels)[..., :SLOPES] for time in times])
    price = math.exp if problem.price.unit is None else float

    def regions(rows: list[list[float]]) -> tuple[Region, ...]:
        return tuple(Region(names[int(c)], price(a), price(b)) for a, b, c in rows if c >= 0)

    return [
        tuple(replace(reader.every[0], times=times, regions=tuple(map(regions, at))) for at in row)
        for row in slices.transpose(1, 2, 0, 3, 4).tolist()
    ]


def _stopping_at_barriers(problem: StoppingProblem, policy: PolicyMap) -> PolicyMap:
    """With an interval of one price on each barrier at which a payoff beats the rebate."""
    corridor, least = Dynamics.of(problem).corridor, _TIE * problem.scale
    assert corridor is not None
    seconds = policy.seconds or (problem.second_price.current if problem.second_price else 0.0,)

    def on_barriers(time: float, second: float) -> tuple[Region, ...]:
        found = []
        for level, rebate in zip(corridor[:2], corridor.rebates, strict=True):
            if math.isfinite(level):
                side = _BESIDE * max(abs(level), problem.price.unit or 0.0)
                at = level + side * np.arange(-1.0, 2.0), np.full(3, second)
                best = problem.payoff_table(*at[: 1 + problem.two_factor], time=time).max(axis=1)
                if best.max() > rebate + least:
                    found.append(Region(problem.names[int(best.argmax())], level, level))
        return tuple(found)

    def extended(each: Policy, second: float) -> Policy:
        pairs = zip(each.times, each.regions, strict=True)
        return replace(each, regions=tuple(own + on_barriers(t, second) for t, own in pairs))

    rows = tuple(tuple(map(extended, row, seconds)) for row in policy.policies)
    return PolicyMap(rows, policy.seconds)
