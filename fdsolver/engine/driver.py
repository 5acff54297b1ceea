"""`solve`: check the request, run the right solver, and judge the result."""

from numbers import Integral

from numpy.typing import ArrayLike

from fdsolver import lcp
from fdsolver.engine.request import Request
from fdsolver.engine.solution import Solution, solved
from fdsolver.engine.task import Goal
from fdsolver.errors import InputError
from fdsolver.models import InvestmentProblem, Problem, StoppingProblem
from fdsolver.models.checks import number
from fdsolver.models.technology import refuse_technologies

MOST_STEPS = 10_000_000


def solve(
    problem: Problem,
    *,
    tol: float | None = None,
    boundary_tol: float | None = None,
    method: str | lcp.Method | None = None,
    grid: ArrayLike | None = None,
    steps: int | None = None,
) -> Solution:
    """Solve `min(-∂F/∂t - L F, F - G) = 0`, refining until both tolerances are met.

    `tol` is the relative error of the value at the current price, or of a thousandth of
    `problem.scale` if that is larger. `boundary_tol` is that of today's interval ends. They default
    to 1e-6 and 1e-6, to 1e-5 and 1e-3 when time matters, and to 1e-3 and 1e-2 with two factors.
    `method` is `"elimination"` (the default for one factor), `"policy-iteration"` (for two),
    `"psor"` or an object such as `PSOR(omega=1.7)`.

    `grid` (ascending prices, or a number of nodes) and `steps` solve once on exactly that mesh, and
    leave the errors NaN. If only one is given, there are four nodes to a step.

    Raises `InputError` for bad input, and `ConvergenceError` if a tolerance cannot be met.
    """
    refuse_technologies(problem)
    if not isinstance(problem, (InvestmentProblem, StoppingProblem)):
        raise InputError(
            f"problem must be an InvestmentProblem or a StoppingProblem, not {problem!r}."
        )
    stationary = problem.stationary
    defaults = (1e-3, 1e-2) if problem.two_factor else (1e-6, 1e-6) if stationary else (1e-5, 1e-3)
    tol, boundary_tol = (
        default if given is None else number(key, given, above=0, at_most=0.5)
        for key, given, default in zip(
            ("tol", "boundary_tol"), (tol, boundary_tol), defaults, strict=True
        )
    )
    goal = Goal(tol, boundary_tol, 10 * tol)
    if problem.two_factor:
        return _solve_two_factors(Request(problem, goal, _sparse_method(method), grid, steps))
    if steps is not None:
        if stationary:
            raise InputError("steps has no meaning for a perpetual problem with constant costs.")
        if not (isinstance(steps, Integral) and 0 < steps <= MOST_STEPS):
            raise InputError(f"steps ({steps!r}) must be a whole number from 1 to {MOST_STEPS:,}.")
        steps, grid = int(steps), max(4 * int(steps), 20) if grid is None else grid
    chosen = lcp.resolve("elimination" if method is None else method)
    return solved(Request(problem, goal, chosen, grid, steps))


def _sparse_method(method: str | lcp.Method | None) -> lcp.Method:
    chosen = lcp.resolve("policy-iteration" if method is None else method)
    if not isinstance(chosen, (lcp.PolicyIteration, lcp.PSOR)):
        raise InputError(
            f'method "{chosen.name}" cannot be combined with a second factor. Use '
            '"policy-iteration" or "psor".'
        )
    return chosen


def _solve_two_factors(request: Request) -> Solution:
    from fdsolver.engine.plane import solve_in_plane

    if request.grid is not None or request.steps is not None:
        raise InputError(
            "grid and steps cannot be combined with a second factor. Set tol and boundary_tol."
        )
    return solve_in_plane(request)
