"""One LCP solve on one mesh."""

from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import envelope, find_runs, place_ends
from fdsolver.engine.task import Task, Work
from fdsolver.engine.windows import Intervals, read_in_windows, windows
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
    sample, parts = task.payoffs.sample, windows(task.payoffs, x.size)
    if len(parts) == 1:
        payoffs = sample(x, prices)
        best = envelope(payoffs)
    else:
        payoffs = None
        best = np.concatenate([envelope(sample(x[part], prices[part])) for part in parts])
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
    payoffs: Array | None,
    best: Array,
    values: Array,
    stopped: Flags,
    abrupt: bool = False,
) -> Level:
    """Find the intervals. Without a table of `payoffs`, they are sampled a window at a time.

    If `abrupt`, `values` are those of waiting, and cross the payoffs.
    """
    noise, families, kinks = task.payoffs.noise, task.payoffs.families, task.payoffs.kinks

    def read(part: slice) -> Intervals:
        at, price, value = x[part], prices[part], values[part]
        table = task.payoffs.sample(at, price) if payoffs is None else payoffs
        top = envelope(table) if payoffs is None else best  # a second sample may round otherwise
        runs = find_runs(at, table, top, value, stopped[part], noise, task.floor, families)
        return runs, place_ends(at, price, table, value, runs, kinks, abrupt)

    if payoffs is None:
        runs, ends = read_in_windows(read, windows(task.payoffs, x.size), stopped)
    else:
        runs, ends = read(slice(None))
    structure: tuple[object, ...] = ()
    if rows := runs.tolist():
        structure = *[row[0] for row in rows], rows[0][1] == 0, rows[-1][2] == x.size - 1
    return Level(x, prices, best, values, stopped, runs, ends, structure)
