"""Which switch an interval is named after, where several routes are worth the same.

It is the first switch of the route with the fewest. That can change only where some mode on the way
starts or stops being passed through, which is at one of that mode's own free boundaries.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fdsolver.engine.boundary.end import End
from fdsolver.engine.boundary.locator import tie_of
from fdsolver.engine.refinement.mesh_solution import Located
from fdsolver.models import Region


def named_by_shortest_route(
    regions: tuple[Region, ...], by_mode: Sequence[Located], ends: Sequence[End]
) -> tuple[Region, ...]:
    """`regions`, cut at the other modes' `ends` wherever the name changes there."""
    axis, x = by_mode[0].state.problem.dynamics.axis, by_mode[0].line.x
    finite = [(float(axis.price(end.x)), end.error) for end in ends if math.isfinite(end.x)]
    cuts = sorted((price, error * axis.stretch(price)) for price, error in finite)
    found: list[Region] = []
    for region in regions:
        points = [(region.lower, region.lower_error)]
        for price, error in cuts:
            above = price - points[-1][0] > 2 * (error + points[-1][1]) or error == math.inf
            below = region.upper - price > 2 * (error + region.upper_error) or error == math.inf
            points += [(price, error)] if above and below and price in region else []
        points.append((region.upper, region.upper_error))
        for k, ((low, low_error), (high, high_error)) in enumerate(pairwise(points)):
            first, last = (axis.at(p) if p > axis.bottom else -math.inf for p in (low, high))
            middle = (
                max(first, min(last - 1, x[-1]), x[0]) + min(last, max(first + 1, x[0]), x[-1])
            ) / 2
            name = _first_switch(by_mode, min(int(x.searchsorted(middle)), x.size - 1), region.name)
            if k and found[-1].name == name:
                found[-1] = replace(found[-1], upper=high, upper_error=high_error)
            else:
                found.append(Region(name, low, high, low_error, high_error))
    return tuple(found)


def _first_switch(by_mode: Sequence[Located], node: int, known: str) -> str:
    """That of the shortest best route from the first mode at a node; `known` wins a tie."""
    names = by_mode[0].state.mode.names
    firsts = sorted(_best_actions(by_mode[0], node), key=lambda action: names[action] != known)
    pending, seen = [(action, 0, action) for action in firsts], {0}
    for first, index, action in pending:  # a breadth-first search: the list grows as it goes
        mode = by_mode[index].state.mode
        successor = mode.successors[mode.link[action]] if mode.link[action] >= 0 else None
        if successor is None or successor.delay:
            return names[first]
        if successor.mode not in seen:
            seen.add(successor.mode)
            if not (target := by_mode[successor.mode]).line.stopped[node]:
                return names[first]
            pending += [(first, successor.mode, each) for each in _best_actions(target, node)]
    return known


def _best_actions(located: Located, node: int) -> list[int]:
    """The actions that tie for the best payoff at a node."""
    payoffs = located.line.payoffs.on(slice(node, node + 1)).table()[:, 0].tolist()
    best = max(payoffs)
    least = best - tie_of(located.state) * (abs(best) + located.state.problem.floor)
    return [action for action, payoff in enumerate(payoffs) if payoff >= least]
