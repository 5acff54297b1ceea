"""One LCP solve on one mesh."""

from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import envelope, find_runs, place_ends
from fdsolver.engine.task import Task, Work
from fdsolver.lcp.methods import run
from fdsolver.models import GBM
from grids import Upwind, bellman
from grids.compiled import Array, Flags, Indices


class Level(NamedTuple):
    """The solution on the nodes `x`. `runs` and `ends` are as `boundaries` lays them out.

    `structure` is which payoffs have an interval, in order, and whether the outer ones reach the
    edges.
    """

    x: Array
    prices: Array
    best: Array
    values: Array
    stopped: Flags
    runs: Indices
    ends: Array
    structure: tuple[object, ...]


def solve_level(task: Task, work: Work, x: Array, tol: float, warm: Level | None = None) -> Level:
    """Solve on the nodes `x`; an iterative method starts from `warm` and stops at `tol`."""
    prices = task.axis.price(x)
    payoffs = task.payoffs.sample(x, prices)
    best = envelope(payoffs)
    flow = None if task.flow is None else task.flow(prices)
    upwind = Upwind.FITTED if isinstance(task.price, GBM) and flow is None else Upwind.MIDPOINT
    matrix, rhs = bellman(prices, *task.price.coefficients(prices), task.rate, flow, upwind)
    start = None
    if warm is not None and not work.direct:
        waiting = np.interp(prices, warm.prices, warm.values - warm.best) > 0
        start = np.where(waiting, np.interp(prices, warm.prices, warm.values), best)
    result = run(work.method, matrix, rhs, best, start, tol, task.floor)
    work.record(result)
    return read_level(task, x, prices, payoffs, best, result.values, result.stopped)


def read_level(
    task: Task,
    x: Array,
    prices: Array,
    payoffs: Array,
    best: Array,
    values: Array,
    stopped: Flags,
    abrupt: bool = False,
) -> Level:
    """Find the intervals. If `abrupt`, `values` are those of waiting, and cross the payoffs."""
    noise, families = task.payoffs.noise, task.payoffs.families
    runs = find_runs(x, payoffs, best, values, stopped, noise, task.floor, families)
    ends = place_ends(x, prices, payoffs, values, runs, task.payoffs.kinks, abrupt)
    structure: tuple[object, ...] = ()
    if rows := runs.tolist():
        structure = *[row[0] for row in rows], rows[0][1] == 0, rows[-1][2] == x.size - 1
    return Level(x, prices, best, values, stopped, runs, ends, structure)
