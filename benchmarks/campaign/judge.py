"""One drawn problem, and the verdict on its solution."""

import math
import time
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import fdsolver as fd
from fdsolver.models import Problem

ROUNDING = 1e-14


class Trial(NamedTuple):
    """A problem and its answer from elsewhere, whose own errors are absolute.

    `regions` is None where only the value is known.
    """

    problem: Problem
    tol: float
    boundary_tol: float
    value: float
    value_error: float = 0.0
    regions: Sequence[fd.Region] | None = None


class Figure(NamedTuple):
    """For one number: the error stated, the one found, the answer's own, and the one allowed."""

    stated: float
    found: float
    reference_error: float
    allowed: float

    @property
    def covered(self) -> bool:
        return self.found <= self.stated + self.reference_error

    @property
    def far_off(self) -> bool:
        return not self.found <= 10 * self.allowed + self.reference_error


class Verdict(NamedTuple):
    """`flag` is the exception or warning, if there was one."""

    figures: list[Figure]
    wrong_intervals: bool
    flag: str
    seconds: float

    @property
    def silently_wrong(self) -> bool:
        return not self.flag and (self.wrong_intervals or any(f.far_off for f in self.figures))


def judge(trial: Trial) -> Verdict:
    problem, start = trial.problem, time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.SolverWarning)
        try:
            solution = fd.solve(problem, tol=trial.tol, boundary_tol=trial.boundary_tol)
        except (fd.ConvergenceError, fd.InputError) as error:
            return Verdict(
                [], False, f"{type(error).__name__}: {error}", time.perf_counter() - start
            )
    seconds = time.perf_counter() - start
    flag = " ".join(str(each.message) for each in caught if each.category is fd.SolverWarning)

    size = max(abs(trial.value), problem.scale / 1000)
    miss, reference_error = abs(solution.value() - trial.value), trial.value_error + ROUNDING * size
    figures = [Figure(solution.value_error, miss, reference_error, trial.tol * size)]
    if trial.regions is None:
        return Verdict(figures, False, flag, seconds)
    if _shape(solution.regions) != _shape(trial.regions):
        return Verdict(figures, True, flag, seconds)
    for ours, true in zip(solution.regions, trial.regions, strict=True):
        for side in "lower", "upper":
            if (end := getattr(true, side)) and math.isfinite(end):
                size = max(abs(end), problem.price.unit or 0)
                stated, reference_error = (getattr(each, f"{side}_error") for each in (ours, true))
                miss = abs(getattr(ours, side) - end)
                allowed = trial.boundary_tol * size
                figures.append(Figure(stated, miss, reference_error + ROUNDING * size, allowed))
    return Verdict(figures, False, flag, seconds)


def _shape(regions: Sequence[fd.Region]) -> list[tuple[str, bool, bool]]:
    return [(r.name, r.lower in (0, -math.inf), r.upper == math.inf) for r in regions]
