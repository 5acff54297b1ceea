"""Each public problem as modes and actions.

| problem | modes |
| --- | --- |
| stopping, or an investment with no reinvestment | one, whose actions have no successor |
| `optimal` reinvestment | each project leads back to the vacant site when its plant wears out |
| `largest` | it leads to a second mode, in which only project M is built, again and again |
| the papers' rule | the second mode builds a chain of M, and is read at the expected price |

Time limits bind only the first decision, so with them the vacant site is a second mode too.
"""

from collections.abc import Sequence

import numpy as np

from fdsolver.engine.formulation.annuities import Annuities
from fdsolver.engine.formulation.horizon import Timeline, timeline
from fdsolver.engine.formulation.modes import (
    ALWAYS,
    Action,
    ControlProblem,
    Mode,
    Rewards,
    RewardTerms,
    Successor,
    Window,
    at_points,
)
from fdsolver.engine.formulation.projects import NetPresentValues
from fdsolver.engine.spaces.space import Points
from fdsolver.models import Problem, Project, StoppingProblem
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.investment import PAPERS_RULE
from grids.compiled import Array


def formulate(problem: Problem, start: float, tol: float, vacant: bool = False) -> ControlProblem:
    """The problem from the date `start` on; if `vacant`, that of a site whose plant has worn out.

    What lies too far ahead to change today's value by `tol` is simplified.
    """
    dynamics, floor = Dynamics.of(problem), problem.scale / 1000
    if problem.stationary:
        modes = _modes(problem, ALWAYS, Timeline(dynamics, 0.0, 0.0), vacant)
        return ControlProblem(modes, dynamics, floor)
    window = Window(problem.earliest, problem.last_chance, problem.decision_dates)
    if vacant or (window.last is None and window.earliest <= start):
        window = ALWAYS
    ahead = timeline(problem, dynamics, window, start, tol)
    modes, settled = _modes(problem, window, ahead, vacant), None
    if ahead.settles and (window.last is None or modes[0].successors):
        final = Timeline(
            ahead.dynamics.frozen(ahead.last), ahead.horizon, ahead.horizon, frozen=True
        )
        settled = ControlProblem(_modes(problem, ALWAYS, final, vacant), final.dynamics, floor)
    dates = ahead.horizon, ahead.breaks, ahead.cuts
    return ControlProblem(modes, ahead.dynamics, floor, start, ahead.changing, *dates, settled)


def _modes(problem: Problem, window: Window, ahead: Timeline, vacant: bool) -> tuple[Mode, ...]:
    """The modes, with `window` on the first."""
    if isinstance(problem, StoppingProblem):
        flow = None if problem.cash_flow is None else problem.flow
        return (Mode([Action(name) for name in problem.names], _Functions(problem), window, flow),)
    annuities, rule = Annuities(ahead), problem.reinvestment

    def site(projects: Sequence[Project], successor: int | None, window: Window = ALWAYS) -> Mode:
        # The order of the names keeps ties from depending on how the projects were listed.
        ordered, papers = sorted(projects, key=lambda project: project.name), rule == PAPERS_RULE
        actions = [
            Action(
                p.name,
                None if successor is None or not p.cycle else Successor(successor, p.cycle, papers),
            )
            for p in ordered
        ]
        return Mode(actions, NetPresentValues(problem, ordered, ahead, annuities), window)

    def rebuilding(index: int) -> Mode:
        if rule == PAPERS_RULE:
            once = site([problem.largest], None)
            return Mode([Action(once.names[0])], once.rewards.repeated())
        return site(problem.projects if rule == "optimal" else [problem.largest], index)

    if not problem.rebuilds:
        return (site(problem.projects, None, window),)
    if vacant or (rule == "optimal" and window is ALWAYS):
        return (rebuilding(0),)
    return site(problem.projects, 1, window), rebuilding(1)


class _Functions(Rewards):
    """The payoffs of a stopping problem, which are the user's own functions."""

    def __init__(self, problem: StoppingProblem) -> None:
        count = len(problem.payoffs)
        self._table = problem.payoff_table
        self._terms = np.zeros((1, count)), np.ones(count), np.arange(count)

    def sample(self, points: Points, times: Array, refinement: int) -> list[RewardTerms]:
        """Each function is a row of its own."""
        rows = at_points(self._table, points).swapaxes(0, 1)
        return [(*self._terms, np.ascontiguousarray(rows))]
