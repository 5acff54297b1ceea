"""Longstaff and Schwartz's least-squares Monte Carlo, for any optimal stopping on set dates.

`states` is `[date, variable, path]`: all that is known on the date. `payoffs` is
`[date, choice, path]`: what stopping is then expected to pay, discounted to today. Never
stopping pays 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fdsolver.models.functions import Array

Indices = NDArray[np.intp]

NEVER = -1
_TIE = 1e-11  # relative; a tie counts as waiting
_KNOTS = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.95, 0.99)  # quantiles of the best payoff
_MOST_CROSSED = 8  # variables whose products are terms; the count grows as the square
_MOST_RIVALS = 8
_PATHS_PER_TERM = 10


class Decisions(NamedTuple):
    """For each path, the index of the date and of the choice, or `NEVER` for both."""

    dates: Indices
    choices: Indices

    def collect(self, payoffs: Array) -> Array:
        """What each path is paid."""
        chosen = payoffs[self.dates, self.choices, np.arange(len(self.dates))]
        return np.where(self.dates == NEVER, 0.0, chosen)


def decide(stops: NDArray[np.bool_], payoffs: Array) -> Decisions:
    """Take the best choice on each path's first date that `stops[date, path]` marks."""
    dates, ever = stops.argmax(axis=0), stops.any(axis=0)
    choices = payoffs[dates, :, np.arange(len(dates))].argmax(axis=1)
    return Decisions(np.where(ever, dates, NEVER), np.where(ever, choices, NEVER))


class _Basis:
    """Quadratics in the state, a linear spline in the best payoff, and each choice's shortfall.

    The spline follows the bend near the boundary, which a polynomial of low degree misses.
    """

    def __init__(self, states: Array, payoffs: Array) -> None:
        best, spreads = payoffs.max(axis=0), states.std(axis=1)
        self._varied = np.ptp(states, axis=1) > _TIE * np.abs(states).max(axis=1)
        self._centres = states.mean(axis=1)[self._varied, None]
        self._spreads = spreads[self._varied, None]
        self._unit = best.mean()
        self._knots = np.quantile(best, _KNOTS)[:, None]
        wins = np.bincount(payoffs.argmax(axis=0))
        self._rivals = np.argsort(-wins, kind="stable")[: min(np.count_nonzero(wins), _MOST_RIVALS)]

    def __call__(self, states: Array, payoffs: Array) -> Array:
        """`[term, path]`, the simplest terms first."""
        best = payoffs.max(axis=0)
        if not self._varied.any():
            return np.ones((1, len(best)))
        z = (states[self._varied] - self._centres) / self._spreads
        shortfalls = (best - payoffs[self._rivals]) / self._unit
        spline = np.maximum(best - self._knots, 0) / self._unit
        products = [a * b for a, b in combinations(z[:_MOST_CROSSED], 2)]
        return np.vstack(
            [np.ones(len(best)), best / self._unit, z, shortfalls, spline, z * z, *products]
        )


class _Waiting:
    """The value of waiting on one date, regressed on what is known then."""

    def __init__(self, states: Array, payoffs: Array, later: Array) -> None:
        self._basis = _Basis(states, payoffs)
        terms = self._basis(states, payoffs)[: max(len(later) // _PATHS_PER_TERM, 1)]
        # The noise grows with the payoff: unweighted, a few rich paths would set the whole fit.
        best = payoffs.max(axis=0)
        weights = 1 / (1 + best / best.mean())
        terms = terms * weights
        sizes = np.linalg.norm(terms, axis=1)
        sizes[sizes <= _TIE * sizes[0]] = np.inf  # a term that is only rounding
        terms /= sizes[:, None]
        # The terms may repeat one another, as a payoff that is linear in the state does.
        fitted = np.linalg.lstsq(terms @ terms.T, terms @ (later * weights), rcond=1e-12)[0]
        self._coefficients = fitted / sizes

    def beaten(self, states: Array, payoffs: Array) -> NDArray[np.bool_]:
        terms = self._basis(states, payoffs)[: len(self._coefficients)]
        return np.asarray(payoffs.max(axis=0) * (1 - _TIE) > self._coefficients @ terms)


@dataclass(frozen=True)
class StoppingRule:
    """Stop once the best payoff is positive and beats the fitted value of waiting.

    `waiting` is the mean that passing over the first date earned on the paths of the fit.
    """

    _fits: Sequence[_Waiting | None]
    waiting: float
    waiting_standard_error: float

    def follow(self, states: Array, payoffs: Array) -> Decisions:
        """Its decisions. Only on fresh paths is their mean payoff free of foresight."""
        stops = payoffs.max(axis=1) > 0
        active = np.ones(stops.shape[1], dtype=bool)
        for date, fit in enumerate(self._fits):
            stops[date] &= active
            at = np.flatnonzero(stops[date])
            if fit is not None:
                stops[date, at] = fit.beaten(states[date][:, at], payoffs[date][:, at])
            active &= ~stops[date]
        return decide(stops, payoffs)


def fit_rule(states: Array, payoffs: Array) -> StoppingRule:
    """Work back from the last date, regressing on the paths where stopping would pay."""
    earned = later = np.zeros(states.shape[2])
    fits: list[_Waiting | None] = [None] * len(states)
    for date in reversed(range(len(states))):
        best, later, earned = payoffs[date].max(axis=0), earned, earned.copy()
        at = np.flatnonzero(best > 0)
        if len(at) and date < len(states) - 1:
            known = states[date][:, at], payoffs[date][:, at]
            fits[date] = fit = _Waiting(*known, later[at])
            at = at[fit.beaten(*known)]
        earned[at] = best[at]
    return StoppingRule(fits, float(later.mean()), float(later.std(ddof=1) / len(later) ** 0.5))
