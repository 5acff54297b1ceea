"""Solve one problem in every way that applies, and see whether the answers agree."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from fdsolver import analytic
from fdsolver.analytic.scope import obstacle
from fdsolver.errors import InputError
from fdsolver.models import GBM, InvestmentProblem, Problem, Region
from fdsolver.models.display import Tabular

if TYPE_CHECKING:
    from fdsolver.engine import Solution

Array = NDArray[np.float64]

METHODS = ("psor", "elimination")
MARGIN = 10  # answers may differ by this many times the error that each solve is asked for
TOLERANCE = 1e-5  # which is this, when time does not matter
NARROWEST = 1e-4  # a waiting interval of less relative width is a kink, with nothing to fit
LOOSEST = 0.05  # a check that needs more slack than this says nothing, and is left out


@dataclass(frozen=True)
class Comparison:
    """One number as each method gives it; `None` where a method has none.

    `difference` is the largest relative difference between two methods. For A, B1 and B2 it is the
    relative change that this makes to the value.
    """

    quantity: str
    psor: float | None
    elimination: float | None
    closed_form: float | None
    difference: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.difference <= self.tolerance


@dataclass(frozen=True)
class Condition:
    """How far each method's solution is from a condition of optimality, relative to its size."""

    name: str
    psor: float
    elimination: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.psor <= self.tolerance and self.elimination <= self.tolerance


@dataclass(frozen=True)
class Verification(Tabular):
    """The methods side by side. Where there is no closed form, `conditions` take its place.

    `obstacle` then names the reason. The exponents are None where the value is no sum of powers.
    """

    problem: Problem = field(repr=False)
    obstacle: str | None
    beta1: float | None
    beta2: float | None
    comparisons: tuple[Comparison, ...]
    conditions: tuple[Condition, ...]

    @property
    def has_closed_form(self) -> bool:
        return self.obstacle is None

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.comparisons) and all(
            each.passed for each in self.conditions
        )

    def _rows(self) -> Iterator[dict[str, object]]:
        for each in self.comparisons:
            yield asdict(each) | {"passed": each.passed}
        for condition in self.conditions:
            row = asdict(condition) | {"passed": condition.passed}
            yield {"quantity": row.pop("name"), **row}

    def _caption(self) -> str:
        return "The methods agree." if self.passed else "The methods DISAGREE."


def verify(problem: Problem) -> Verification:
    """Compare projected SOR, elimination and, if there is one, the closed form."""
    from fdsolver.engine import solve  # loads Numba

    if problem.two_factor:
        raise InputError(
            "verify compares the solvers for one factor, and cannot be combined with two factors. "
            "Compare `solve` with and without --method psor instead."
        )
    tol, boundary_tol = (1e-6, 1e-6) if problem.stationary else (1e-5, 1e-3)
    grids = [solve(problem, tol=tol, boundary_tol=boundary_tol, method=name) for name in METHODS]
    reason = obstacle(problem)
    exact = None if reason else analytic.solve(problem)
    answers: list[Solution | analytic.ClosedForm] = [*grids, *([exact] if exact else [])]

    values = [float(answer.value()) for answer in answers]
    regions = [answer.regions for answer in answers]
    switching = isinstance(problem, InvestmentProblem) and bool(problem.regimes)
    if switching:
        with suppress(InputError):  # few cases with regimes have one
            rule = analytic.withdrawable_subsidy(cast(InvestmentProblem, problem))
            reason, values, regions = None, [*values, rule.value()], [*regions, rule.regions]
    comparisons = [
        *_ends(regions, problem.price.unit or 0.0, MARGIN * boundary_tol),
        _compare("value", values, 1e-3 * problem.scale, MARGIN * tol),
    ]
    today = min(problem.decision_dates or [problem.earliest]) == 0
    conditions = [_above_payoffs(grids, MARGIN * tol)] if today and reason else []
    price = problem.price
    plain = problem.stationary and not switching
    if not (plain and isinstance(problem, InvestmentProblem) and type(price) is GBM):
        beta1, beta2 = (exact.beta1, exact.beta2) if exact else (None, None)
        return Verification(problem, reason, beta1, beta2, tuple(comparisons), tuple(conditions))

    betas = analytic.exponents(price, problem.discount_rate)
    for left, right in pairwise([None, *answers[-1].regions, None]):
        lower, upper = left.upper if left else 0.0, right.lower if right else math.inf
        if (left or right) and upper > lower * (1 + NARROWEST):
            fit = _Fit(problem, answers[-1], left, right, betas)
            comparisons += fit.coefficients(answers)
            conditions += [] if exact else fit.conditions(grids)
    return Verification(problem, reason, *betas, tuple(comparisons), tuple(conditions))


def _row(quantity: str, found: list[float | None], difference: float, limit: float) -> Comparison:
    psor, elimination, closed_form = [*found, None][:3]
    return Comparison(quantity, psor, elimination, closed_form, difference, limit)


def _compare(quantity: str, found: list[float], floor: float, limit: float) -> Comparison:
    difference = 0.0
    if any(each != found[0] for each in found):
        size = max(*map(abs, found), floor)
        difference = float(np.ptp(found)) / size if np.isfinite(found).all() else math.inf
    return _row(quantity, [*found], difference, limit)


def _ends(answers: list[tuple[Region, ...]], floor: float, limit: float) -> Iterator[Comparison]:
    """Each interval's ends. One that a method lacks fails, unless it is too narrow to see."""
    matched: dict[tuple[str, int], list[Region | None]] = {}
    for column, regions in enumerate(answers):
        seen: Counter[str] = Counter()
        for region in regions:
            seen[region.name] += 1
            key = region.name, seen[region.name]
            matched.setdefault(key, [None] * len(answers))[column] = region
    for row in sorted(matched.values(), key=lambda row: min(each.lower for each in row if each)):
        present = [each for each in row if each]
        for side in ("lower", "upper"):
            quantity = f"{present[0].name}, {side} end"
            if len(present) == len(row):
                yield _compare(quantity, [getattr(each, side) for each in present], floor, limit)
            else:
                width = max(_width(each, floor) for each in present)
                ends = [getattr(each, side) if each else None for each in row]
                yield _row(quantity, ends, width, limit)


def _width(region: Region, floor: float) -> float:
    size = max(abs(region.lower), abs(region.upper), floor)
    return (region.upper - region.lower) / size if 0 < size < math.inf else 1.0


def _above_payoffs(grids: list[Solution], limit: float) -> Condition:
    """A missed interval shows as a value below a payoff."""
    problem, unit = grids[0].problem, grids[0].problem.price.unit
    ends = [end for region in grids[-1].regions for end in (region.lower, region.upper)]
    marks = [problem.price.current, *(end for end in ends if end and math.isfinite(end))]
    if unit is None:
        prices = np.geomspace(min(marks) / 2, max(marks) * 2, 2001)
    else:
        prices = np.linspace(min(marks) - unit / 2, max(marks) + unit / 2, 2001)
    # A stopping problem has no free way out.
    least = 0.0 if isinstance(problem, InvestmentProblem) else -math.inf
    shortfalls = []
    for grid in grids:
        best = np.max([*grid.payoffs(prices).values()], axis=0, initial=least)
        sizes = np.abs(best) + 1e-3 * problem.scale
        shortfalls.append(float(np.max((best - grid.value(prices)) / sizes, initial=0)))
    return Condition("value at least every payoff", shortfalls[0], shortfalls[1], limit)


class _Fit:
    """Least squares for `B1 S^β1 + B2 S^β2` on values strictly inside one waiting interval.

    Inside an investment interval the value is the payoff by construction, so only the waiting side
    can test the conditions at an end. Everything fitted is linear in the sampled values; its
    tolerance is what errors of `TOLERANCE` in those could do to it.
    """

    def __init__(
        self,
        problem: InvestmentProblem,
        reference: Solution | analytic.ClosedForm,
        left: Region | None,
        right: Region | None,
        betas: tuple[float, float],
    ) -> None:
        # Each end, with the project built there and the exponent of the power that peaks there.
        self.ends = [(right.lower, right.name, betas[0])] if right else []
        self.ends += [(left.upper, left.name, betas[1])] if left else []
        self.terms = [(end, beta) for end, _, beta in self.ends if math.isfinite(beta)]
        sides = ((left, "above"), (right, "below"))
        self.place = ", ".join(f"{word} {region.name}" for region, word in sides if region)
        self.first = left is None

        width = math.log(right.lower / left.upper) if left and right else math.log(2)
        fractions, samples = np.linspace(0.1, 0.9, 9), []
        for end, _, beta in self.ends:
            for reach in {width, min(width, 2 / abs(beta))} - {0.0}:
                samples.append(end * np.exp(-math.copysign(reach, beta) * fractions))
        self.prices: Array = np.concatenate(samples)

        names = {name for _, name, _ in self.ends}
        self.floor = 1e-300 + max(
            project.investment + abs(project.fixed_cash_flow) / problem.discount_rate
            for project in problem.projects
            if project.name in names
        )
        self.sizes = np.abs(reference.value(self.prices)) + self.floor
        self.basis = np.array([self.powers(price) for price in self.prices])
        weights = self.sizes.min() / self.sizes
        columns = self.basis * weights[:, None]
        self.solver = np.linalg.pinv(columns) * weights if self.terms else columns.T

    def powers(self, price: float) -> Array:
        return np.array([(price / end) ** beta for end, beta in self.terms])

    def slack(self, combination: Array) -> float:
        return TOLERANCE * float(np.abs(combination @ self.solver) @ self.sizes)

    def coefficients(self, answers: list[Solution | analytic.ClosedForm]) -> Iterator[Comparison]:
        fitted = np.array([self.solver @ answer.value(self.prices) for answer in answers])
        for index, (end, beta) in enumerate(self.terms):
            size = abs(float(answers[-1].value(end))) + self.floor
            limit = max(self.slack(np.eye(len(self.terms))[index]) / size, TOLERANCE)
            terms = fitted[:, index]
            with np.errstate(over="ignore", divide="ignore"):
                found = np.copysign(np.exp(np.log(np.abs(terms)) - beta * math.log(end)), terms)
            symbol = "B2" if beta < 0 else "A" if self.first else "B1"
            if limit < LOOSEST:
                difference = float(np.ptp(terms)) / size
                yield _row(f"{symbol}, {self.place}", found.tolist(), difference, limit)

    def conditions(self, grids: list[Solution]) -> Iterator[Condition]:
        values = np.array([grid.value(self.prices) for grid in grids])
        fitted = values @ self.solver.T
        misfits = np.max(np.abs(values - fitted @ self.basis.T) / self.sizes, axis=1)
        title = f"form B1 S^beta1 + B2 S^beta2, {self.place}"
        yield Condition(title, float(misfits[0]), float(misfits[1]), TOLERANCE)

        betas, step = np.array([beta for _, beta in self.terms]), 1e-5
        for end, name, beta in self.ends:
            around = end * np.exp([-step, 0, step])
            below, at, above = np.array([grid.payoffs(around)[name] for grid in grids]).T
            size, powers = abs(float(at[-1])) + self.floor, self.powers(end)
            where = f"{name}, {'lower' if beta > 0 else 'upper'} end"
            tests = [("value matching", powers, at)]
            if math.isfinite(beta):  # a price that moves only one way leaves a kink behind it
                tests.append(("smooth pasting", betas * powers, (above - below) / (2 * step)))
            for title, combination, target in tests:
                # The end itself may be off by a tenth of TOLERANCE.
                shift = TOLERANCE / 10 * float(np.abs(betas * combination) @ np.abs(fitted[-1]))
                limit = max((self.slack(combination) + shift) / size, TOLERANCE)
                if limit < LOOSEST:
                    errors = np.abs(fitted @ combination - target) / size
                    yield Condition(f"{title}, {where}", float(errors[0]), float(errors[1]), limit)
