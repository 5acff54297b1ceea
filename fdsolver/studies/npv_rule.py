"""The NPV rule, beside the optimal one: build the best project as soon as its NPV is positive."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fdsolver.models import GBM, InvestmentProblem, MeanReversion, Problem, Region

if TYPE_CHECKING:
    from fdsolver.engine import Solution

Array = NDArray[np.float64]
Curves = Callable[[Array], Array]  # prices -> one row for each choice; row 0 is "do not build"

_SAMPLES = 1001
_REACH = 1e9
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Indifference:
    """At `price`, the rule's choice changes from project `below` to project `above`."""

    price: float
    below: str
    above: str


@dataclass(frozen=True, kw_only=True)
class NpvRule:
    """What the NPV rule does. `decision`, `npv` and `value_of_waiting` are at the current price.

    `break_evens` holds the prices at which each project's NPV changes sign. The value of waiting
    is `F - max_j G_j`: the option's value less the best payoff of building now. If nothing may
    be built today, it is NaN and `decision` is None. Curved NPVs are known only at the prices
    `searched`; the outermost intervals are taken to go on beyond them.
    """

    decision: str | None
    npv: Mapping[str, float]
    regions: tuple[Region, ...]
    break_evens: Mapping[str, tuple[float, ...]]
    indifference_prices: tuple[Indifference, ...]
    value_of_waiting: float
    searched: tuple[float, float] | None


def first_chance(problem: Problem) -> float:
    """The first time at which one may act."""
    return problem.decision_dates[0] if problem.decision_dates else problem.earliest


def npv_rule(solution: Solution) -> NpvRule:
    """Apply the NPV rule to a solved problem. An NPV may be curved and have several roots."""
    today = {name: float(npv) for name, npv in solution.npv().items()}
    names = ["", *sorted(today)]  # ties go to not building, then to the name
    curves, prices = _npv_curves(solution, names[1:])
    table = curves(prices)
    leaders, switches = _upper_envelope(curves, prices, table)
    ends = pairwise([0.0 if prices[0] > 0 else -math.inf, *switches, math.inf])
    best = max(names[1:], key=today.__getitem__)
    waiting = float(solution.value()) - max(map(float, solution.payoffs().values()))
    waiting = max(waiting, 0.0) if solution.decision() is None else 0.0
    may_act = not first_chance(solution.problem)
    return NpvRule(
        decision=best if may_act and today[best] > 0 else None,
        npv=today,
        regions=tuple(
            Region(names[row], lower, upper, math.nan, math.nan)
            for row, (lower, upper) in zip(leaders, ends, strict=True)
            if row
        ),
        break_evens={name: _zeros(curves, prices, table, names.index(name)) for name in today},
        indifference_prices=tuple(
            Indifference(price, names[below], names[above])
            for price, (below, above) in zip(switches, pairwise(leaders), strict=True)
            if below and above
        ),
        value_of_waiting=waiting if may_act else math.nan,
        searched=None if _straight(solution) else solution.diagnostics.domain,
    )


def _straight(solution: Solution) -> bool:
    """Whether every NPV is a straight line in the price."""
    problem = solution.problem
    if not isinstance(problem, InvestmentProblem) or problem.regimes or problem.two_factor:
        return False
    return isinstance(problem.price, (GBM, MeanReversion))


def _npv_curves(solution: Solution, names: list[str]) -> tuple[Curves, Array]:
    """The projects' NPVs, and the prices among which to look for their crossings."""
    lowest, highest = solution.diagnostics.domain

    def inside(prices: Array) -> Array:
        npv = solution.npv(prices)
        return np.vstack([np.zeros_like(prices), *(npv[name] for name in names)])

    if not _straight(solution):  # beyond the grid, each price would cost a solve
        spaced = np.linspace if solution.problem.price.unit else np.geomspace
        return inside, spaced(lowest, highest, _SAMPLES)

    # A poor project may break even far beyond the grid, where a straight line is as cheap.
    price = solution.problem.price
    if price.unit is None:
        return inside, np.geomspace(lowest / _REACH, highest * _REACH, _SAMPLES)
    return inside, price.unit * np.sinh(math.asinh(_REACH) * np.linspace(-1, 1, _SAMPLES))


def _zeros(curves: Curves, prices: Array, table: Array, row: int) -> tuple[float, ...]:
    signed = np.flatnonzero(table[row])
    changes = np.flatnonzero(np.diff(np.sign(table[row, signed])))
    return tuple(
        _crossing(curves, row, 0, prices[signed[k]], prices[signed[k + 1]]) for k in changes
    )


def _crossing(curves: Curves, one: int, other: int, low: float, high: float) -> float:
    """Where two curves cross between `low` and `high`: bisection, six bits at a time."""
    for _ in range(10):
        prices = np.linspace(low, high, 65)
        table = curves(prices)
        signs = np.sign(table[one] - table[other])
        if not signs.all():
            return float(prices[np.argmin(np.abs(signs))])
        first = max(int(np.argmax(signs != signs[0])), 1)
        low, high = prices[first - 1], prices[first]
    return float(low)


def _beats(one: Array, other: Array) -> NDArray[np.bool_]:
    return one - other > _ROUNDING * np.maximum(np.abs(one), np.abs(other))


def _upper_envelope(curves: Curves, prices: Array, table: Array) -> tuple[list[int], list[float]]:
    """The highest curves from left to right, and the prices at which one takes over."""
    leaders: list[int] = [int(np.argmax(table[:, 0]))]
    switches: list[float] = []

    def hand_over(old: int, new: int, low: float, high: float) -> None:
        price = _crossing(curves, old, new, low, high)
        values = curves(np.array([price]))[:, 0]
        third = int(np.argmax(values))
        if low < price < high and _beats(values[third], values[[old, new]]).all():
            hand_over(old, third, low, price)  # it leads only between two samples
            hand_over(third, new, price, high)
        else:
            leaders.append(new)
            switches.append(price)

    top, start = table.max(axis=0), 0
    while (beaten := np.flatnonzero(_beats(top[start:], table[leaders[-1], start:]))).size:
        start += int(beaten[0])
        old, new = leaders[-1], int(np.argmax(table[:, start]))
        ahead = np.flatnonzero(_beats(table[old, :start], table[new, :start]))
        if ahead.size:
            low = max([prices[ahead[-1]], *switches[-1:]])
            hand_over(old, new, low, prices[start])
        else:  # the old one had led only by rounding
            leaders[-1] = new
    return leaders, switches
