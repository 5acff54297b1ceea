"""One LCP solve on one mesh."""

from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import envelope, find_runs, place_ends
from fdsolver.engine.task import Task, Work
from fdsolver.lcp.methods import run
from grids import bellman
from grids.compiled import Array, Flags, Indices


class Level(NamedTuple):
    """The solution on the nodes `x`. `runs` and `ends` are as `boundaries` lays them out."""

    x: Array
    prices: Array
    best: Array
    values: Array
    stopped: Flags
    runs: Indices
    ends: Array

    @property
    def structure(self) -> tuple[object, ...]:
        """Which payoffs have an interval, in order, and whether the outer ones reach the edges."""
        if not len(self.runs):
            return ()
        return *self.runs[:, 0].tolist(), self.runs[0, 1] == 0, self.runs[-1, 2] == self.x.size - 1


def solve_level(task: Task, work: Work, x: Array, tol: float, warm: Level | None = None) -> Level:
    """Solve on the nodes `x`; an iterative method starts from `warm` and stops at `tol`."""
    prices = task.axis.price(x)
    payoffs = task.payoffs.sample(x, prices)
    best = envelope(payoffs)
    flow = None if task.flow is None else task.flow(prices)
    matrix, rhs = bellman(prices, *task.price.coefficients(prices), task.rate, flow)
    start = None
    if warm is not None and work.method.name != "elimination":
        waiting = np.interp(prices, warm.prices, warm.values - warm.best) > 0
        start = np.where(waiting, np.interp(prices, warm.prices, warm.values), best)
    values, stopped, iterations, residual = run(
        work.method, matrix, rhs, best, start, tol, task.floor
    )
    work.solves += 1
    work.iterations += iterations
    work.residual = max(work.residual, residual)
    runs = find_runs(
        x, payoffs, best, values, stopped, task.payoffs.noise, task.floor, task.payoffs.families
    )
    return Level(
        x, prices, best, values, stopped, runs, place_ends(x, prices, payoffs, values, runs)
    )
