"""The one refinement loop.

Solve on nested meshes, extrapolate, and estimate the errors. Then stop, or widen the domain, or
move the nodes, or refine. What differs between problems is data that a `Layout` holds.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from fdsolver.engine.refinement.estimate import estimate, extrapolate_ends
from fdsolver.engine.refinement.interval_checks import check_intervals
from fdsolver.engine.refinement.layout import Layout, Progress
from fdsolver.engine.refinement.mesh_solution import MeshSolution, solve_on_mesh
from fdsolver.engine.refinement.value_function import IntervalWarning, ValueFunction
from fdsolver.engine.settings import Work
from fdsolver.engine.spaces.space import Points

_KEPT = 4  # nested solutions; no error model uses more
_ROUNDED = 1e-11  # a relative error of the values below which finer meshes may only add rounding
_FUTILE = 3  # estimates in a row that gain nothing there


class _Attempt(NamedTuple):
    """An estimate, the cost of its finest mesh, and whether it ends the search."""

    found: ValueFunction
    shortfall: float
    cost: float
    final: bool

    @property
    def faults(self) -> tuple[float, bool]:
        """Sorts better attempts first."""
        return max(self.shortfall, 1), bool(self.found.warnings)

    @property
    def likely_cost(self) -> float:
        """That of meeting the tolerances. Errors fall eightfold as the work grows fourfold."""
        return float(self.cost * min(self.shortfall, 1e4) ** (2 / 3))


def refine_until_converged(
    layouts: Sequence[Layout], work: Work, cover: Points | None = None
) -> ValueFunction:
    """The best estimate that any of the rival `layouts` reaches, accurate at `cover` too."""
    while True:
        found = _cheapest([_attempts(layout, work, cover) for layout in layouts])
        missing = found.layout.missing_side(found)
        if missing is None:
            return found
        if not all([layout.widen(*missing) for layout in layouts]):  # noqa: C419  (widens each)
            break
    top, sure = missing
    if sure:
        edge = found.layout.problem.dynamics.axis.price(found.trusted[top])
        where = f"{'above' if top else 'below'} {edge:.1g}"
        found.warnings += (
            IntervalWarning(f"An interval lies {where}, beyond the prices that were searched."),
        )
    return found


def _cheapest(searches: list[Iterator[_Attempt]]) -> ValueFunction:
    """Go on with whichever search promises to finish most cheaply, until one has."""
    running, promise = dict(enumerate(searches)), {k: -1.0 - k for k in range(len(searches))}
    best: _Attempt | None = None
    while running:
        k = min(running, key=promise.__getitem__)
        attempt = next(running[k], None)
        if attempt is None:
            del running[k]
            continue
        promise[k] = attempt.likely_cost
        if best is None or attempt.faults <= best.faults:
            best = attempt
        if attempt.final:
            break
    assert best is not None
    return best.found


def _attempts(layout: Layout, work: Work, cover: Points | None) -> Iterator[_Attempt]:
    """Estimates from ever finer or better placed meshes, until the next would be too large."""
    solutions: list[MeshSolution] = []
    coarser: list[MeshSolution] = []
    # One mesh is enough to tell a pinned layout where its nodes belong.
    level, reached = layout.first_level, layout.first_level + (not layout.pinned)
    least, futile = math.nan, 0
    while math.isnan(least) or (layout.cost(level, work) <= 1 and futile < _FUTILE):
        enough = len(solutions) + 1 >= layout.model.meshes
        solution = solve_on_mesh(layout, partial(layout.mesh, level), work, coarser, enough)
        solutions = [*solutions[1 - _KEPT :], solution]
        coarser = solutions[-2:]
        if level >= reached:
            progress = Progress(level, solutions, extrapolate_ends(layout, solutions))
            moved = layout.outgrown(progress, work)
            if enough and not moved:
                attempt = _judged(layout, progress, work, cover)
                yield attempt
                missed = attempt.shortfall > 1
                rounded = missed and layout.pinned and attempt.found.error_elsewhere < _ROUNDED
                gained = not least < 1.5 * attempt.faults[0] < math.inf
                futile = futile + 1 if rounded and not gained else 0
                least = min(attempt.faults[0], least)
                progress = progress._replace(estimate=attempt.found)
            if moved or layout.adapt(progress, work):
                # The new meshes do not nest with the old, so work up to this level again.
                reached, level = max(level, 1), level - len(solutions)
                solutions, coarser = [], solutions[-1:]
        level += 1


def _judged(layout: Layout, progress: Progress, work: Work, cover: Points | None) -> _Attempt:
    """The estimate; if it meets the tolerances, with any warnings about its intervals."""
    found = estimate(layout, progress, cover)
    shortfall = found.shortfall
    if shortfall <= 1 and layout.tolerances.intervals:
        found.warnings = check_intervals(found)
    final = shortfall <= 1 and not (
        found.warnings and layout.refines_on_warning(progress.level, work)
    )
    return _Attempt(found, shortfall, layout.cost(progress.level, work), final)
