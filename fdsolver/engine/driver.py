"""`solve`: check the request, run the right solver, and judge the result."""

import warnings
from functools import partial

from numpy.typing import ArrayLike

from fdsolver import lcp
from fdsolver.engine.catalogue import Catalogue
from fdsolver.engine.fixed_grid import solve_on_grid
from fdsolver.engine.perpetual import investment_task, solve_investment
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.solution import Diagnostics, Solution
from fdsolver.engine.task import Goal, Work
from fdsolver.errors import ConvergenceError, InputError, SolverWarning
from fdsolver.models import InvestmentProblem
from fdsolver.models.checks import number
from grids.compiled import Array


def solve(
    problem: InvestmentProblem,
    *,
    tol: float | None = None,
    boundary_tol: float | None = None,
    method: str | lcp.Method = "elimination",
    grid: ArrayLike | None = None,
) -> Solution:
    """Solve `min(-L F, F - G) = 0`, refining until both tolerances are met.

    `tol` is the relative error of the value at the current price, or of a thousandth of
    `problem.scale` if that is larger. `boundary_tol` is that of the intervals' ends. Both default
    to 1e-6. `method` is `"elimination"`, `"psor"` or an object such as `PSOR(omega=1.7)`.

    `grid` (ascending prices, or a number of evenly spaced nodes) solves once on exactly that mesh,
    against payoffs that meet the tolerances, and leaves the errors NaN.

    Raises `InputError` for bad input, and `ConvergenceError` if a tolerance cannot be met.
    """
    if not isinstance(problem, InvestmentProblem):
        raise InputError(f"problem must be an InvestmentProblem, not {problem!r}.")
    tol = number("tol", 1e-6 if tol is None else tol, above=0, at_most=0.5)
    boundary_tol = 1e-6 if boundary_tol is None else boundary_tol
    goal = Goal(tol, number("boundary_tol", boundary_tol, above=0, at_most=0.5), 10 * tol)
    work = Work(lcp.resolve(method))
    if grid is not None:
        today = _on_grid(problem, work, goal, grid)
        return Solution(problem, _diagnostics(today, work), today, partial(_off_grid, today))
    today = solve_investment(problem, work, goal)
    covering = partial(_covering, problem, work.method, goal)
    solution = Solution(problem, _diagnostics(today, work), today, covering)
    _judge(today, goal, solution)
    return solution


def _on_grid(problem: InvestmentProblem, work: Work, goal: Goal, grid: ArrayLike) -> Snapshot:
    catalogue = Catalogue(problem, problem.projects)
    if problem.reinvestment == "none" or not catalogue.lifetimes:
        task = investment_task(problem, catalogue, ())
    else:
        task = solve_investment(problem, Work(lcp.Elimination()), goal).task
    return Snapshot(*solve_on_grid(task, work, grid, goal.value / 1000), catalogue.npv)


def _off_grid(today: Snapshot, prices: Array) -> Snapshot:
    low, high = today.reading.prices[[0, -1]]
    raise InputError(
        f"The prices {prices.min():g} to {prices.max():g} reach beyond the grid that was given "
        f"({low:g} to {high:g}). Widen it, or leave grid unset."
    )


def _covering(
    problem: InvestmentProblem, method: lcp.Method, goal: Goal, prices: Array
) -> Snapshot:
    snapshot = solve_investment(problem, Work(method), goal, (prices.min(), prices.max()))
    _judge(snapshot, goal, None)
    return snapshot


def _diagnostics(today: Snapshot, work: Work) -> Diagnostics:
    low, high = (float(today.task.axis.price(x)) for x in today.task.trusted)
    return Diagnostics(
        method=work.method.name,
        nodes=today.reading.x.size,
        domain=(low, high),
        solves=work.solves,
        iterations=work.iterations,
        reinvestment_iterations=work.reinvestment_iterations,
        residual=work.residual,
        warnings=(today.reading.doubt,) if today.reading.doubt else (),
    )


def _judge(snapshot: Snapshot, goal: Goal, solution: Solution | None) -> None:
    shortfall = snapshot.reading.shortfall(snapshot.task, goal)
    if not shortfall <= 1:
        reached = (
            f"errors {shortfall:.2g} times too large"
            if shortfall < 1e300
            else "unsettled intervals"
        )
        raise ConvergenceError(
            f"tol = {goal.value:g} and boundary_tol = {goal.boundary:g} were not both met: the "
            f"finest mesh left {reached}. Loosen them; in Python, this error carries the best "
            "solution reached.",
            solution,
        )
    if snapshot.reading.doubt:
        warnings.warn(snapshot.reading.doubt, SolverWarning, stacklevel=3)
