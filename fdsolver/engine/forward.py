"""When a policy acts, and on what: the forward equation with absorbing boundaries.

The density is stepped in the equation's integral form, `p(y, t + Δ) = ∫ p(x, t) q(x, y) dx`, where
`q` is the density of moving from `x` to `y` without touching an interval. Differences on a fixed
mesh were rejected: they smear a price of low volatility. Here the nodes follow the probability, and
a boundary may lie anywhere.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdsolver.engine.passage.barriers import knots
from fdsolver.engine.passage.chart import coefficients, position
from fdsolver.engine.passage.step import Step, Waiting
from fdsolver.errors import InputError, warn
from fdsolver.models import Policy, Problem
from fdsolver.models.checks import number
from fdsolver.models.display import Tabular, concise
from fdsolver.models.opportunity import LONGEST

TOLERANCE = 1e-3
_LEAST_ERROR = 1e-5  # what the tails and the quadrature may cost at every resolution
# A probability that only tends to a half, as a fair price's of doubling does, has no median.
_OVER_HALF = 0.5002
_STEPS = 500  # at the lowest resolution; after so many, steps are made to grow
_ESCAPE = 200.0  # in the log price: a path so far off is taken never to return


@concise
@dataclass(frozen=True, kw_only=True)
class Timing(Tabular):
    """The risk-adjusted `probability` of having acted by each of `years`, and its parts `by_name`.

    `median_wait` is None if the probability does not pass a half within 10,000 years. `error`
    estimates the largest absolute error of a probability, taking the policy as exact.
    """

    years: tuple[float, ...]
    probability: tuple[float, ...]
    by_name: Mapping[str, tuple[float, ...]]
    median_wait: float | None
    error: float

    def _rows(self) -> Iterator[dict[str, float]]:
        for k, year in enumerate(self.years):
            parts = {f"in {name}": row[k] for name, row in self.by_name.items()}
            yield {"year": year, "probability": self.probability[k], **parts}


def timing(
    problem: Problem, policy: Policy, years: Iterable[float] | float | None = None
) -> Timing:
    """Follow `policy` from today's price. `years` default to 30 whole years and the key dates."""
    asked = _default_years(policy) if years is None else _checked(years)
    coarse, rough = _march(problem, policy, asked, 1)
    for refinement in (2, 4, 8):
        fine, median = _march(problem, policy, asked, refinement)
        change = fine - coarse
        error = float(max(np.abs(change).max(), np.abs(change.sum(axis=1)).max(), _LEAST_ERROR))
        # A quiet price's probabilities are 0 or 1, so only the median shows its error.
        if error <= TOLERANCE and math.isclose(median or 0, rough or 0, rel_tol=1e-3, abs_tol=1e-6):
            break
        coarse, rough = fine, median
    if not error <= TOLERANCE:
        message = f"The probabilities of having acted may be off by {error:.1g}."
        warn(message, stacklevel=2)
    columns = zip(problem.names, np.minimum(fine, 1).T.tolist(), strict=True)
    return Timing(
        years=asked,
        probability=tuple(np.minimum(fine.sum(axis=1), 1).tolist()),
        by_name={name: tuple(column) for name, column in columns},
        median_wait=median,
        error=error,
    )


def _default_years(policy: Policy) -> tuple[float, ...]:
    first, last = policy.times[0], policy.times[-1] if policy.expires else math.inf
    whole = (float(year + math.floor(first)) for year in range(31))
    years = {0.0, first, *(year for year in whole if year < last)}
    if policy.on_dates and len(policy.times) <= 30:
        years |= set(policy.times)
    elif policy.expires:
        years |= {last} if last > 2 else {last * share for share in (0.25, 0.5, 0.75, 1)}
    return tuple(sorted(years))


def _checked(years: Iterable[float] | float) -> tuple[float, ...]:
    given = years.ravel().tolist() if isinstance(years, np.ndarray) else years
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    checked = tuple(number("years", year, at_least=0, at_most=LONGEST) for year in listed)
    if not checked:
        raise InputError("years is empty. Give at least one time, in years from now.")
    return checked


def _march(
    problem: Problem, policy: Policy, years: tuple[float, ...], refinement: int
) -> tuple[np.ndarray, float | None]:
    """A row of probabilities by name for each of `years`, and the median wait."""
    process, acted = problem.price, dict.fromkeys(problem.names, 0.0)
    for region in policy.at(0.0):
        if process.current in region:
            acted[region.name] = 1.0
            return np.array([list(acted.values())] * len(years)), 0.0
    origin = position(process.current, process.unit)
    waiting = Waiting(np.array([origin]), np.ones(1))
    stops = _stops(problem, policy, years, refinement)
    settled = math.inf if process.time_dependent or policy.expires else policy.times[-1]
    times, rows, horizon = [0.0], [np.zeros(len(acted))], max(years)
    median, watch, longest = None, _Watch(), math.inf
    while (now := times[-1]) < stops[-1] and waiting.mass.size:
        total = rows[-1].sum()
        if now >= horizon and not total < _OVER_HALF <= total + waiting.mass.sum():
            break
        length = max(0.4 * now, 0.2)
        if process.time_dependent:
            length = 0.13 if now < min(horizon, 100) else max(0.13, now / 40)
        # Coefficients that blow up somewhere must end in a warning, not in endless short steps.
        spent = max(len(times) - bisect_right(stops, now), 0) / (_STEPS * refinement)
        least = max(2e-5, 3e-4 * spent**3 / refinement, (now > horizon) / 400 / refinement)
        shortest = max(now * least, 1e-10)
        length = max(min(length / refinement, longest), shortest)
        while True:
            stop = _next(stops, now, length)
            step = Step(process, policy, waiting, now, stop)
            longest = step.longest(refinement)
            if length <= max(1.5 * longest, shortest):
                break
            length = max(longest, length / 100, shortest)
        # The nodes must also resolve the next step, which may be shorter.
        following = _next(stops, stop, length) - stop if stop < stops[-1] else math.inf
        resolution = (1.6 + 0.8 / refinement) * math.sqrt(min(following / step.years, 1))
        waiting = step.take(acted, resolution)
        if process.unit is None:
            near = np.abs(waiting.y - origin) < _ESCAPE
            waiting = Waiting(waiting.y[near], waiting.mass[near])
        times.append(stop)
        rows.append(np.array(list(acted.values())))
        if median is None and rows[-1].sum() >= 0.5:
            median = now + step.years * _share_until(step, 0.5 - rows[-2].sum())
        if now > settled and waiting.mass.size and watch.steady(stop - settled, waiting):
            return _decay(times, rows, years, float(waiting.mass.sum()), median)
    table = [rows[bisect_right(times, year + 1e-10) - 1] for year in years]
    return np.array(table), median if rows[-1].sum() >= _OVER_HALF else None


def _stops(
    problem: Problem, policy: Policy, years: tuple[float, ...], refinement: int
) -> list[float]:
    """The times on which a step must end."""
    process = problem.price
    today = np.array([position(process.current, process.unit)])
    deviation = coefficients(process, today, 0.0)[1] * np.sqrt(np.minimum(policy.times, 10))
    bends = knots(policy, process.unit, (1.5e-3 * deviation + 1e-7) / refinement**2)
    last = policy.times[-1] if policy.expires else max(LONGEST, policy.times[-1])
    # A year that is a date but for rounding would make a step of no length.
    apart = (year for year in years if np.abs(np.subtract(bends, year)).min() > 1e-10)
    stops = sorted({0.0, last, *bends, *(year for year in apart if year < last)})
    if policy.on_dates and process.law(1.0):  # every step is exact
        return stops
    # Close stops would otherwise give each resolution the same steps, and hide their error.
    parts = (
        (start, stop, refinement if stop - start > 2e-3 * stop else 1)
        for start, stop in pairwise(stops)
    )
    return [*(a + (b - a) * k / count for a, b, count in parts for k in range(count)), stops[-1]]


def _next(stops: list[float], now: float, length: float) -> float:
    """The end of the first of the equal steps, none over `length`, that lead to the next stop."""
    stop = stops[bisect_right(stops, now)]
    count = math.ceil((stop - now) / length - 1e-9)
    return stop if count <= 1 else now + (stop - now) / count


def _share_until(step: Step, needed: float) -> float:
    """The share of `step` in which the probability `needed` is absorbed; 1 if only at its end."""
    low, high = 0.0, 1.0
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if step.absorbed(middle) < needed else (low, middle)
    return high


class _Watch:
    """Sees when the waiting paths keep their distribution, as a reverting price's soon do."""

    def __init__(self) -> None:
        self._age, self._moments = 0.0, (math.inf, math.inf)

    def steady(self, age: float, waiting: Waiting) -> bool:
        if age < 1.5 * self._age + 1:
            return False
        shares = waiting.mass / waiting.mass.sum()
        mean = float(shares @ waiting.y)
        moments = mean, math.sqrt(shares @ (waiting.y - mean) ** 2)
        change = math.dist(moments, self._moments)
        self._age, self._moments = age, moments
        return change < 1e-3 * moments[1]


def _decay(
    times: list[float],
    rows: list[np.ndarray],
    years: tuple[float, ...],
    left: float,
    median: float | None,
) -> tuple[np.ndarray, float | None]:
    """Finish in closed form: the probability `left` is absorbed at the last step's rate."""
    now, flow = times[-1], rows[-1] - rows[-2]
    total = max(float(flow.sum()), 1e-100)
    rate = math.log1p(total / left) / (now - times[-2])
    table = [
        rows[bisect_right(times, year + 1e-10) - 1]
        - flow / total * left * math.expm1(-rate * max(year - now, 0))
        for year in years
    ]
    if median is None and (needed := 0.5 - float(rows[-1].sum())) < left:
        wait = now - math.log1p(-needed / left) / rate
        median = wait if wait <= LONGEST else None
    return np.array(table), median
