"""What a flow of one price is worth: `E[∫ e^{-ru} exposure × S_{t+u} du]` over a plant's life.

The exposure may differ by regime. Where the drift is linear in the price the annuity is too, and
has a closed form. Otherwise it solves the Bellman equation with no obstacle, on a line of its own.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fdsolver.engine.formulation.horizon import Timeline
from fdsolver.engine.interpolation_in_time import TimeInterpolant
from fdsolver.engine.scales import FARTHEST, local_motion, reach
from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.coupled import with_coupling
from fdsolver.engine.spaces.line import Line
from fdsolver.engine.spaces.space import StateSpace
from fdsolver.engine.spaces.transition import evolve, steps_for, transition
from fdsolver.errors import InputError
from fdsolver.lcp import Elimination
from fdsolver.models.dynamics import NO_SWITCHING, Dynamics
from fdsolver.models.terms import annuity
from grids.compiled import Array
from grids.curve import DEGREE, Curve
from grids.panels import subdivide

_PANEL = 1.0  # in the coordinate; an annuity bends no faster than the price itself
_FINEST = 32  # a refinement at which the error is down to rounding
_DECAYS, _MOST_MARGIN = 12.0, 30.0  # e-folds from the ends of the line, which are nearly exact


class Flow(NamedTuple):
    """`exposures[i]` times a price a year in regime `i`, from `start` to `end` years after now.

    The price is that of the `second` factor, or else the first.
    """

    start: float
    end: float
    exposures: tuple[float, ...]
    second: bool = False


def has_closed_form(dynamics: Dynamics) -> bool:
    """Whether annuities of the price are straight lines."""
    return all(price.linear_drift for price in dynamics.prices)


def linear_annuity(dynamics: Dynamics, flow: Flow) -> tuple[list[float], list[float]]:
    """The constant and the slope in each regime, for drifts `a + b S`."""
    rate, years = dynamics.rate, flow.end - flow.start
    drifts = [price.linear_drift or (0.0, 0.0) for price in dynamics.prices]
    if (growth := dynamics.growth - rate) * flow.end > 200:
        raise InputError(
            f"Cash flows grow by e^{growth * flow.end:.0f} over a project's life. Check the rates."
        )
    if len(drifts) == 1:
        ((a, b),), (exposure,) = drifts, flow.exposures
        slope = exposure * annuity(rate - b, flow.start, years)
        return [a and a / b * (slope - exposure * annuity(rate, flow.start, years))], [slope]
    # The regimes' constants and slopes solve one linear system of ordinary differential equations.
    count, generator = len(drifts), discounted_generator(dynamics)
    levels, slopes = (np.diag(column) for column in np.array(drifts).T)
    system = np.block([[generator, levels], [np.zeros((count, count)), generator + slopes]])
    found = exponential_integral(system, flow.start, years)[:, count:] @ flow.exposures
    return found[:count].tolist(), found[count:].tolist()


def discounted_generator(dynamics: Dynamics) -> Array:
    """The generator of the regime's Markov chain, less the discount rate."""
    return np.asarray(dynamics.generator - dynamics.rate * np.eye(len(dynamics.prices)))


def exponential_integral(matrix: Array, start: float, years: float) -> Array:
    """`∫ e^{matrix u} du` over `years` from `start`."""
    from scipy.linalg import expm

    size = len(matrix)
    if years == math.inf:
        whole = -np.linalg.inv(matrix)
    else:
        doubled = np.block([[matrix, np.eye(size)], [np.zeros((size, 2 * size))]])
        whole = expm(years * doubled)[:size, size:]
    return np.asarray(expm(start * matrix) @ whole)


class _Solved(NamedTuple):
    """An annuity that holds between the coordinates `low` and `high`, on panels with `edges`."""

    low: float
    high: float
    edges: Array
    values: Array | TimeInterpolant


class Annuities:
    """The annuities of one problem. Each is solved once for each refinement and range of prices."""

    def __init__(self, ahead: Timeline) -> None:
        self._ahead = ahead
        self._solved: dict[tuple[Flow, int], _Solved] = {}

    def at(self, flow: Flow, prices: Array, times: Array, refinement: int) -> Array:
        """The annuity at one row of `prices`, as `[date, regime, price]`."""
        both = self._ahead.dynamics
        dynamics = both.second_alone() if flow.second else both.price_alone()
        if has_closed_form(dynamics):
            constant, slope = np.array(linear_annuity(dynamics, flow))[:, None, :, None]
            return np.asarray(constant + slope * prices)
        x, key = (
            dynamics.axis.coordinate(prices),
            (flow, min(refinement, _FINEST // (1 + dynamics.time_dependent))),
        )
        low, high = float(x.min(initial=dynamics.here)), float(x.max(initial=dynamics.here))
        known = self._solved.get(key)
        if known is None or low < known.low or high > known.high:
            low, high = (
                (low, high) if known is None else (min(low, known.low), max(high, known.high))
            )
            known = self._solved[key] = self._solve(dynamics, *key, low - _PANEL, high + _PANEL)
        tables = (
            known.values[None] if isinstance(known.values, np.ndarray) else known.values.at(times)
        )
        found = np.array([[Curve(dynamics.axis, known.edges, row)(x) for row in t] for t in tables])
        return np.broadcast_to(found, (len(found), len(dynamics.prices), x.size))

    def _solve(
        self, dynamics: Dynamics, flow: Flow, refinement: int, low: float, high: float
    ) -> _Solved:
        """The annuity between `low` and `high`, on a line that reaches well past both."""
        ahead, axis = self._ahead, dynamics.axis
        if dynamics.time_dependent and flow.end == math.inf:
            flow = flow._replace(end=flow.start + ahead.lifetime)
        below, above = (
            reach(dynamics.prices, axis, dynamics.here, side, dynamics.rate, flow.end, _DECAYS)
            for side in (-1, 1)
        )
        first = min(low - _PANEL, dynamics.here - min(below, _MOST_MARGIN))
        last = max(high + _PANEL, dynamics.here + min(above, _MOST_MARGIN))
        bound = FARTHEST + _PANEL if axis.unit is None else math.inf
        first, last = max(first, -bound), min(last, bound)
        edges = _PANEL * np.arange(math.floor(first / _PANEL), math.ceil(last / _PANEL) + 1.0)
        if flow.end == math.inf:
            require_finite(dynamics, high)
        if len(dynamics.distinct_prices) == len(set(flow.exposures)) == 1:  # regimes are idle
            dynamics = replace(dynamics, prices=(dynamics.price,), switching=NO_SWITCHING, regime=0)
            flow = flow._replace(exposures=flow.exposures[:1])
        # Differences are exact for a linear drift, so that only the time steps need refining.
        straight = _has_linear_drift(dynamics, ahead, axis.price(subdivide(edges, DEGREE)))
        # With many dates to carry, fourth order leaves room to refine the line more slowly.
        parts = 1 << (refinement.bit_length() - 1) // 2 if dynamics.time_dependent else refinement
        edges = edges if straight else subdivide(edges, parts)
        compute = partial(_extrapolated, dynamics, flow, edges, refinement, straight)
        if not dynamics.time_dependent:
            return _Solved(low, high, edges, compute(np.zeros(1))[0])
        dates = ahead.start, ahead.end, ahead.breaks + ahead.cuts
        return _Solved(
            low, high, edges, TimeInterpolant(compute, *dates, dynamics.rate, refinement)
        )


def _extrapolated(
    dynamics: Dynamics, flow: Flow, edges: Array, refinement: int, straight: bool, dates: Array
) -> Array:
    """The annuity on each date, to fourth order: from two lines, one twice as fine as the other."""

    def line(cells: int) -> Callable[[Dynamics], Line]:
        x = subdivide(edges, cells)
        return lambda alone: Line(alone, x, Work(Elimination()), cells, refinement)

    coarse = _run(with_coupling(dynamics, line(DEGREE)), flow, dates)
    if straight:
        return coarse
    fine = _run(with_coupling(dynamics, line(2 * DEGREE)), flow, dates)[..., ::2]
    return fine + (fine - coarse) / 3


def _has_linear_drift(dynamics: Dynamics, ahead: Timeline, prices: Array) -> bool:
    """Whether each drift is a straight line through `prices`, between every two breaks."""
    stops = np.array([ahead.start, *dynamics.breaks, ahead.last])
    dates = (
        np.linspace(stops[:-1], stops[1:], 5)[1:-1].ravel() if dynamics.time_dependent else [0.0]
    )
    for price in dynamics.distinct_prices:
        for date in dates:
            drift = price.coefficients(prices, float(date))[0]
            share = np.diff(prices)[:-1] / (prices[2:] - prices[:-2])
            between = drift[:-2] + share * (drift[2:] - drift[:-2])
            if np.any(
                np.abs(drift[1:-1] - between) > 1e-13 * (np.abs(drift[:-2]) + np.abs(drift[2:]))
            ):
                return False
    return True


def _run(space: StateSpace, flow: Flow, dates: Array) -> Array:
    """Earn the flow over the plant's life, and bring the sum back over its construction time."""
    values = np.zeros((dates.size, *space.shape))
    earnings = np.array(flow.exposures)[:, None] * space.nodes.prices
    for opens, years, earned in (
        (flow.start, flow.end - flow.start, earnings),
        (0, flow.start, None),
    ):
        if years and space.dynamics.time_dependent:
            values = evolve(space, values, dates + opens, years, earned)
        elif years:
            steps = steps_for(space, years)
            values = transition(space, space.operator(0.0), years, steps)(values, earned)
    return values


def require_finite(dynamics: Dynamics, x: float) -> None:
    """Refuse a price that outgrows the discounting in every regime, if plants run forever."""
    motions = (local_motion(price, dynamics.axis, x + 10) for price in dynamics.prices)
    linear = dynamics.axis.unit is not None
    growth = min(drift / max(x + 10, 1) if linear else drift + v / 2 for drift, v in motions)
    if growth >= dynamics.rate:
        raise InputError(
            f"High prices grow by {growth:.3g} a year, not less than discount_rate "
            f"({dynamics.rate:g}), so a plant that lasts forever, or is rebuilt forever, has "
            "no finite value."
        )
