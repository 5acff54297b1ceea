"""The solves behind a two-factor solution: today's, and those that later questions need."""

from dataclasses import replace

import numpy as np

from fdsolver.engine.diagnostics import Diagnostics
from fdsolver.engine.plane.climb import climb
from fdsolver.engine.plane.factors import Factors
from fdsolver.engine.plane.ladder import Ladder
from fdsolver.engine.plane.layout import Layout, lay_out
from fdsolver.engine.plane.rewards import Rewards
from fdsolver.engine.request import Request
from fdsolver.engine.task import Work
from fdsolver.errors import warn
from grids.compiled import Array

_NOWHERE = np.empty((0, 2))
_REMEMBERED = 3  # later solves


class Solves:
    """`cover` lists the points at which values are wanted; `sliced` asks for the intervals too."""

    def __init__(self, request: Request, factors: Factors) -> None:
        self._request, self._factors = request, factors
        work = Work(request.method)
        self.today = self._climb(0.0, factors.second.today, _NOWHERE, True, work)
        self.diagnostics = _diagnose(request, self.today, work)
        self._others: list[tuple[bool, Ladder]] = []

    def sliced_at(self, time: float, second: float) -> Ladder:
        """One with the intervals at this coordinate of the second factor."""
        for sliced, ladder in [(True, self.today), *self._others]:
            if sliced and (ladder.finest.time, ladder.layout.origin[1]) == (time, second):
                return ladder
        return self._another(time, second, _NOWHERE, True)

    def covering(self, time: float, cover: Array) -> Ladder:
        for _, ladder in [(True, self.today), *self._others]:
            usable = ladder.finest.time == time and ladder.layout.holds(*cover.T)
            if usable and ladder.shortfall_at(cover, self._request.goal.elsewhere) <= 1:
                return ladder
        return self._another(time, float(cover[len(cover) // 2, 1]), cover, False)

    def lay_out(self, factors: Factors, time: float, second: float, cover: Array) -> Layout:
        tol = self._request.goal.value
        rewards = Rewards(self._request.problem, factors, max(tol / 300, 1e-9))
        return lay_out(rewards, time, second, cover, tol)

    def judge(
        self, ladder: Ladder, cover: Array = _NOWHERE, sliced: bool = True, solution: object = None
    ) -> None:
        goal = replace(self._request.goal, intervals=sliced)
        self._request.require(ladder.shortfall(goal, cover), "two-factor mesh", solution)
        if sliced and ladder.doubts:
            message = " ".join(doubt.message for doubt in ladder.doubts)
            warn(message, stacklevel=4 if solution else 5)

    def _climb(self, time: float, second: float, cover: Array, sliced: bool, work: Work) -> Ladder:
        goal, ladders = replace(self._request.goal, intervals=sliced), []
        for factors in filter(None, (self._factors, self._factors.alternative)):
            layout = self.lay_out(factors, time, second, cover)
            ladders.append(climb(layout, time, goal, cover, work))
            if ladders[-1].shortfall(goal, cover) <= 1:
                break
        return min(ladders, key=lambda ladder: ladder.shortfall(goal, cover))

    def _another(self, time: float, second: float, cover: Array, sliced: bool) -> Ladder:
        ladder = self._climb(time, second, cover, sliced, Work(self._request.method))
        self.judge(ladder, cover, sliced)
        self._others = [(sliced, ladder), *self._others[: _REMEMBERED - 1]]
        return ladder


def _diagnose(request: Request, ladder: Ladder, work: Work) -> Diagnostics:
    factors, (first, second) = ladder.layout.rewards.factors, ladder.layout.trusted
    (low, high), (least, most) = (v.tolist() for v in factors.prices(*np.array([first, second])))
    return Diagnostics(
        method=work.method.name,
        tol=request.goal.value,
        boundary_tol=request.goal.boundary,
        nodes=ladder.finest.values.size,
        steps=ladder.finest.steps,
        domain=(low, high),
        solves=work.solves,
        iterations=work.iterations,
        reinvestment_iterations=work.reinvestment_iterations,
        residual=work.residual,
        backend=ladder.rungs[-1].backend,
        second_domain=(least, most),
    )
