"""Expectations over years, by running the discretised operator with no obstacle.

Where the operator depends on the date, each step is the commutator-free Magnus method of order four
(Blanes and Moan 2006, "Fourth- and sixth-order commutator-free Magnus integrators for linear and
non-linear dynamical systems", Applied Numerical Mathematics 56).
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from fdsolver.engine.scales import local_motion
from fdsolver.engine.spaces.space import StateSpace
from grids import Tridiagonal
from grids.compiled import Array
from grids.semigroup import SparseFlow, propagate

Transition = Callable[[Array, Array | None], Array]
"""From tables of final values, and a cash flow or None, to their present values."""

_GAUSS = math.sqrt(3) / 6  # the two Gauss points of a step lie this far from its middle
_MOST_CARRIED = 50.0  # standard deviations; beyond it, more steps cost more than they gain


def transition(space: StateSpace, operator: Any, years: float, steps: int) -> Transition:
    """The map that runs `operator` for `years`. It keeps its factors between calls."""
    if isinstance(operator, Tridiagonal) and years == math.inf:
        operator = operator.tocsr()  # with no step to add to the diagonal, it needs pivoting
    size = math.prod(space.shape)  # with jumps, the operator has more rows
    sparse = None if isinstance(operator, Tridiagonal) else SparseFlow(operator, years, steps, size)

    def run(values: Array, cash_flow: Array | None) -> Array:
        columns = (values / space.weight).reshape(-1, size).T
        source = None if cash_flow is None else (cash_flow / space.weight).ravel()
        if sparse is None:
            columns = propagate(operator, columns, years, steps, source)
        else:
            columns = sparse(columns, 0.0 if source is None else source[:, None])
        return np.ascontiguousarray(columns.T).reshape(values.shape) * space.weight

    return run


def steps_for(space: StateSpace, years: float, coarsest: float = 4.0) -> int:
    """Enough steps of order five for their error to fall as the cube of the cell width.

    More are taken the farther the drift carries today's price, in standard deviations.
    """
    dynamics = space.dynamics
    drift, variance = local_motion(dynamics.price, dynamics.axis, dynamics.here)
    carried = abs(drift) * math.sqrt(years / variance) if variance and years < math.inf else 0.0
    return math.ceil((coarsest + min(carried, _MOST_CARRIED) / 2) * math.pow(space.refinement, 0.6))


def evolve(
    space: StateSpace, values: Array, dates: Array, years: float, cash_flow: Array | None = None
) -> Array:
    """The present value, on each of the ascending `dates`, of its table of `values` `years` later.

    `cash_flow` is earned meanwhile. One pass back through the calendar serves all the dates.
    """
    result, ends = values.copy(), dates + years
    for early, late in reversed(list(pairwise(_calendar(space, dates, ends)))):
        middle, length = (early + late) / 2, late - early
        active = slice(ends.searchsorted(middle), dates.searchsorted(middle))
        if active.start == active.stop:
            continue
        first, second = (space.operator(middle + side * _GAUSS * length) for side in (1, -1))
        for lean in 2 * _GAUSS, -2 * _GAUSS:
            run = transition(space, _mixed(first, second, 0.5 + lean), length / 2, 1)
            result[active] = run(result[active], cash_flow)
    return result


def _mixed(first: Any, second: Any, share: float) -> Any:
    """`share` of the first operator, and the rest of the second."""
    if isinstance(first, Tridiagonal):
        return Tridiagonal(*(b + share * (a - b) for a, b in zip(first, second, strict=True)))
    return second + share * (first - second)


def _calendar(space: StateSpace, starts: Array, ends: Array) -> list[float]:
    """The times of the steps: every start and end, and a subdivision of the stretches between
    the process's breaks that grows coarser as discounting hides its errors."""
    first, last, rate = float(starts[0]), float(ends[-1]), max(space.dynamics.rate, 0.01)
    breaks = [first, *(time for time in space.dynamics.breaks if first < time < last), last]
    times = [*starts.tolist(), *ends.tolist()]
    for early, late in pairwise(breaks):
        time = early
        while time < late:
            slack = math.exp(min(rate * max(time - float(starts[-1]), 0) / 4, 5))
            times.append(time)
            time += min(late - early, 0.25 / rate) * slack / space.refinement**0.75
    return sorted({round(time, 11) for time in times})
