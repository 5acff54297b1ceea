"""One solve on one mesh: the perpetual stage, if there is one, then back through time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from fdsolver.engine.plane.rewards import Later
from fdsolver.engine.plane.scheme import Scheme
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.errors import ConvergenceError
from grids.compiled import Array, Flags
from grids.plane import averaged_maximum

_STEPS = 5  # in time, on the coarsest mesh
_MEMORY, _MOST_ROUNDS = 12, 400
_TIE = 1e-9


@dataclass(frozen=True)
class Lasting:
    """The perpetual problem's `values`, and their `premium` over the best payoff."""

    values: Array
    premium: Array
    stopped: Flags
    later: Later


def solve_lasting(scheme: Scheme, guess: tuple[Array, Array] | None, tol: float) -> Lasting:
    """The fixed point `F = LCP(npv + E[F])`, from a `guess` of its values and premium.

    A plain iteration gains only `e^{-(r-α)T}` a round, so past rounds are mixed (Anderson).
    """
    rewards, (x, y) = scheme.rewards, scheme.mesh.points
    given, premium = guess or (np.zeros(x.shape), np.zeros(x.shape))
    gain = -math.expm1(-scheme.weigh.slowest * min(rewards.cycles, default=math.inf))
    floor = rewards.problem.scale / 1000 * scheme.weight
    pairs: list[tuple[Array, Array]] = []
    least = math.inf
    for _ in range(_MOST_ROUNDS):
        later = {cycle: scheme.mean(given, cycle) for cycle in rewards.cycles}
        best = rewards.best(x, y, 0.0, later)
        values, stopped = scheme.stop(best, best + premium, tol * gain / 10)
        premium, size = values - best, np.maximum(np.abs(values), floor)
        miss = float(np.abs((values - given) / size).max())
        if not later or miss <= tol * gain:
            return Lasting(values, premium, stopped, later)
        scheme.work.reinvestment_iterations += 1
        pairs = [*pairs[-_MEMORY:], (values, values - given)] if miss < 10 * least else []
        least = min(least, miss) if pairs else miss
        given = _mixed(pairs, size) if len(pairs) > 1 else values
    raise ConvergenceError(
        f"Reinvestment did not settle in {_MOST_ROUNDS} rounds. Loosen tol, or check that no "
        "project has a very short lifetime."
    )


def _mixed(pairs: list[tuple[Array, Array]], size: Array) -> Array:
    """The combination of past results whose residuals come nearest to cancelling."""
    results, residuals = (np.array(side) for side in zip(*pairs, strict=True))
    scaled = (residuals / size).reshape(len(pairs), -1)
    changes = np.diff(scaled, axis=0)
    lengths = np.linalg.norm(changes, axis=1) + 1e-300
    changes /= lengths[:, None]
    shares = np.linalg.lstsq(changes @ changes.T, changes @ scaled[-1], rcond=1e-12)[0] / lengths
    return np.asarray(results[-1] - np.tensordot(shares, np.diff(results, axis=0), 1)).clip(0)


def solve_sheet(scheme: Scheme, lasting: Lasting | None, time: float, tol: float) -> Sheet:
    """The answer at `time`. `lasting` is needed if the right is perpetual or plants are rebuilt."""
    problem, later = scheme.rewards.problem, lasting.later if lasting else {}
    lapsed = np.zeros(scheme.mesh.shape)
    sheet = Sheet(scheme.rewards, scheme.mesh, scheme.weight, time, lapsed, None, False, later)
    first = max(problem.earliest, time)
    if problem.last_chance is None:
        assert lasting is not None
        sheet = replace(sheet, values=lasting.values, stopped=lasting.stopped, pasted=True)
    elif problem.decision_dates or first == problem.last_chance:
        return _on_dates(scheme, sheet, problem.decision_dates or [first])
    else:
        sheet = _march(scheme, sheet, first, problem.last_chance, tol)
    if first == time:
        return sheet
    return replace(sheet, values=scheme.mean(sheet.values, first - time), stopped=None)


def _choose(scheme: Scheme, waiting: Array, time: float, later: Later) -> Array:
    return reduce(averaged_maximum, scheme.rewards.rows(*scheme.mesh.points, time, later), waiting)


def _on_dates(scheme: Scheme, sheet: Sheet, dates: Sequence[float]) -> Sheet:
    today, values = sheet.time, sheet.values
    ahead = [date for date in dates if date > today + _TIE]
    for date, before in pairwise([*reversed(ahead), today]):
        values = scheme.mean(_choose(scheme, values, date, sheet.later), date - before)
    stopped = None
    if any(abs(date - today) <= _TIE for date in dates):
        best = scheme.rewards.best(*scheme.mesh.points, today, sheet.later)
        stopped = best - values > _TIE * np.abs(values)
    return replace(sheet, values=values, stopped=stopped, steps=len(ahead))


def _march(scheme: Scheme, sheet: Sheet, first: float, last: float, tol: float) -> Sheet:
    """BDF2 on squared times from the expiry, with an LCP at each step."""
    rewards, points, years = scheme.rewards, scheme.mesh.points, last - first
    steps = (_STEPS + math.ceil(4 * years * max(-scheme.weigh.slowest, 0))) * 2**scheme.level
    left = years * np.linspace(0, 1, steps + 1) ** 2
    best = rewards.best(*points, last, sheet.later)
    values = older = _choose(scheme, sheet.values, last, sheet.later)
    for k, step in enumerate(np.diff(left)):
        ratio = step / (left[k] - left[k - 1]) if k > 1 else 0.0
        shift = (1 + 2 * ratio) / (1 + ratio) / step
        past = ((1 + ratio) * values - ratio**2 / (1 + ratio) * older) / step
        start, older = values + ratio * (values - older) - best, values
        if not rewards.steady:
            best = rewards.best(*points, last - left[k + 1], sheet.later)
        values, stopped = scheme.stop(best, best + start, tol / steps, shift, past)
    return replace(sheet, values=values, stopped=stopped, pasted=True, steps=steps)
