"""Each kind of solve, behind one interface, so that a solution can ask for more later."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from numpy.typing import ArrayLike

from fdsolver import lcp
from fdsolver.engine.evolving.courses import chart
from fdsolver.engine.evolving.history import trace_policy
from fdsolver.engine.evolving.horizon import horizon
from fdsolver.engine.evolving.ladder import solve_evolving
from fdsolver.engine.evolving.view import View
from fdsolver.engine.fixed_grid import solve_on_grid
from fdsolver.engine.perpetual.problems import solve_as_perpetual
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Goal, Work
from fdsolver.errors import ConvergenceError, InputError, warn
from fdsolver.models import InvestmentProblem, Policy, Problem
from fdsolver.schemes import Scheme
from grids.compiled import Array


@dataclass(frozen=True)
class Request:
    """A problem and how it is to be solved. With a `grid`, there is no refinement."""

    problem: Problem
    goal: Goal
    method: lcp.Method
    grid: ArrayLike | None = None
    steps: int | None = None
    scheme: Scheme | None = None

    def work(self) -> Work:
        return Work(self.method, self.scheme)

    def snapshot(self, work: Work, time: float = 0.0, cover: Array | None = None) -> Snapshot:
        """The answer at `time`, valid at the prices `cover` too."""
        problem = self.problem
        if self.grid is not None:
            snapshot = solve_on_grid(problem, work, self.goal, self.grid, self.steps, time)
            if cover is not None and not snapshot.covers(cover):
                low, high = snapshot.reading.prices[[0, -1]]
                raise InputError(
                    f"The prices {cover.min():g} to {cover.max():g} reach beyond the grid that was "
                    f"given ({low:g} to {high:g}). Widen it, or leave grid unset."
                )
            return snapshot
        ends = () if cover is None else (float(cover.min()), float(cover.max()))
        if isinstance(problem, InvestmentProblem) and problem.regimes:
            return self._under_regimes(problem, work, time, ends, cover)
        if self._settled(time):
            return solve_as_perpetual(problem, work, self.goal, ends, time)
        return solve_evolving(
            partial(chart, problem, time, work, self.goal), work, self.goal, cover
        )

    def _under_regimes(
        self,
        problem: InvestmentProblem,
        work: Work,
        time: float,
        ends: Sequence[float],
        cover: Array | None,
    ) -> Snapshot:
        # Imported here because they load SciPy's sparse solvers.
        from fdsolver.engine.regimes.evolving import chart_regimes
        from fdsolver.engine.regimes.perpetual import solve_regimes

        if self._settled(time):
            names = [regime.name for regime in problem.regimes]
            return solve_regimes(problem, work, self.goal, ends)[
                names.index(problem.regime_today or "")
            ]
        return solve_evolving(
            partial(chart_regimes, problem, time, work, self.goal), work, self.goal, cover
        )

    def judge(self, snapshot: Snapshot, solution: object = None) -> None:
        """Raise if the tolerances were not met, and warn of what is in doubt."""
        goal, reading = self.goal, snapshot.reading
        shortfall = 0.0 if self.grid is not None else reading.shortfall(snapshot.task, goal)
        self.require(shortfall, "mesh", solution)
        if reading.doubt:
            warn(reading.doubt, stacklevel=4)

    def require(self, shortfall: float, mesh: str, solution: object = None) -> None:
        """Raise unless `shortfall`, the errors as a multiple of those allowed, is at most 1."""
        if shortfall <= 1:
            return
        left = f"errors {max(shortfall, 1.01):.3g} times as large"
        left = left if shortfall < 1e300 else "unsettled intervals"
        best = "; in Python, this error carries the best solution reached" if solution else ""
        raise ConvergenceError(
            f"tol = {self.goal.value:g} and boundary_tol = {self.goal.boundary:g} were not both "
            f"met: the finest {mesh} left {left}. Loosen them{best}.",
            solution,
        )

    def policy(self, today: Snapshot) -> Policy:
        if not isinstance(today, View):
            return Policy((0.0,), (today.reading.regions,))
        policy = trace_policy(self.problem, today, self.work())
        end = today.course.end
        if self.problem.last_chance is None and self._settled(end) and self.grid is None:
            regions = self.snapshot(self.work(), end).reading.regions
            return replace(policy, times=(*policy.times, end), regions=(*policy.regions, regions))
        return policy

    def _settled(self, time: float) -> bool:
        """Whether nothing changes after `time`."""
        problem = self.problem
        if problem.last_chance is not None or time < problem.earliest:
            return False
        return problem.stationary or horizon(problem, time, self.goal.value) == time
