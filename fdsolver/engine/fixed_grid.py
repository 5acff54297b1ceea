"""One solve on exactly the mesh that the user gives, with no refinement and no error estimate."""

import math
from collections.abc import Sized
from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.annuities import has_linear_annuities
from fdsolver.engine.evolving.course import Course
from fdsolver.engine.evolving.courses import chart
from fdsolver.engine.evolving.ladder import MOST_STORED
from fdsolver.engine.evolving.layout import Layout, on_domain
from fdsolver.engine.evolving.march import Marched, march
from fdsolver.engine.evolving.mesh import Mesh
from fdsolver.engine.evolving.view import View, breaks
from fdsolver.engine.level import Level, solve_level
from fdsolver.engine.perpetual.problems import first_task, solve_as_perpetual
from fdsolver.engine.reading import Reading, raw_regions
from fdsolver.engine.scales import local_motion, reverting_spread
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Goal, Task, Work
from fdsolver.engine.tasks import sequel_problem
from fdsolver.errors import InputError
from fdsolver.lcp import Elimination
from fdsolver.models import InvestmentProblem, Problem
from grids.compiled import Array

MOST_NODES = 10_000_000
MOST_PAYOFF_NODES = 100_000_000  # nodes times choices: every payoff is held at every node
MOST_UPDATES = 40_000_000_000  # nodes times steps: some minutes
_TOO_NARROW = "The grid ends so soon that its far conditions may touch the answer. Widen it."


def check_size(problem: Problem, grid: ArrayLike, steps: int | None) -> None:
    """Refuse a mesh that is too large, before any work is spent on it."""
    if isinstance(grid, Integral):
        nodes = int(grid)
    elif isinstance(grid, Sized) and getattr(grid, "ndim", 1) == 1 and not isinstance(grid, str):
        nodes = len(grid)
    else:
        raise InputError(f"grid must be prices or a number of nodes, not {grid!r:.60}.")
    if not 5 <= nodes <= MOST_NODES:
        raise InputError(f"grid ({nodes:,}) must have from 5 to {MOST_NODES:,} nodes.")
    if nodes * len(problem.names) > MOST_PAYOFF_NODES:
        kind = "projects" if isinstance(problem, InvestmentProblem) else "payoffs"
        raise InputError(
            f"grid ({nodes:,} nodes) times {len(problem.names):,} {kind} is over the limit of "
            f"{MOST_PAYOFF_NODES:,}. Lower either."
        )
    if not problem.stationary:
        _steps_within(MOST_UPDATES, nodes, steps)


def _steps_within(most: int, nodes: int, steps: int | None) -> int:
    steps = max(nodes // 4, 1) if steps is None else steps
    if steps * nodes > most:
        raise InputError(
            f"grid ({nodes:,} nodes) times steps ({steps:,}) is too large: the limit for this "
            f"problem is {most:,}. Set both, and lower either."
        )
    return steps


def mesh_coordinates(task: Task, grid: ArrayLike, edges: Array) -> Array:
    """`grid` is ascending prices, or a number of nodes to spread evenly over the panels `edges`."""
    if isinstance(grid, Integral):
        return np.interp(np.linspace(0, edges.size - 1, int(grid)), np.arange(edges.size), edges)
    try:
        prices = np.asarray(grid, dtype=np.float64).reshape(np.shape(grid)[0])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"grid must be prices or a number of nodes, not {grid!r:.60}.") from None
    if not (prices[0] > task.axis.bottom and np.all(np.diff(prices) > 0) and prices[-1] < 1e150):
        raise InputError(f"grid must be finite, strictly ascending and above {task.axis.bottom:g}.")
    if not prices[0] <= task.price.current <= prices[-1]:
        raise InputError(
            f"grid ({prices[0]:g} to {prices[-1]:g}) must hold price.current "
            f"({task.price.current:g})."
        )
    return np.asarray(task.axis.coordinate(prices))


def solve_on_grid(
    problem: Problem, work: Work, goal: Goal, grid: ArrayLike, steps: int | None, time: float
) -> Snapshot:
    """Payoffs that need a solve of their own get one that meets `goal`."""
    if not problem.stationary:
        return _march_on_grid(problem, work, goal, grid, steps, time)
    task = first_task(problem)
    npv = task.payoffs.sample
    if isinstance(problem, InvestmentProblem) and (
        sequel_problem(problem) or not has_linear_annuities(problem.price)
    ):
        converged = solve_as_perpetual(problem, Work(Elimination()), goal)
        task, npv = converged.task, converged.npv
    x = mesh_coordinates(task, grid, np.array(task.domain))
    task = replace(task, domain=(x[0], x[-1]), trusted=(x[0], x[-1]))
    level = solve_level(task, work, x, goal.value / 1000)
    cramped = any(0 < min(node, x.size - 1 - node) < 2 for node in level.runs[:, 1:].flat)
    cramped |= any(first == last and first in (0, x.size - 1) for _, first, last in level.runs)
    doubt = _TOO_NARROW if cramped and not isinstance(grid, Integral) else ""
    return Snapshot(task, _unrefined(task, level, False, doubt), npv)


def _march_on_grid(
    problem: Problem, work: Work, goal: Goal, grid: ArrayLike, steps: int | None, time: float
) -> Snapshot:
    charted = chart(problem, time, Work(Elimination()), goal, ())
    layout = Layout(charted, (), goal.value)
    x = mesh_coordinates(layout.course.task, grid, layout.edges())
    trusted = layout.course.task.trusted if isinstance(grid, Integral) else (x[0], x[-1])
    course = on_domain(layout.course, (x[0], x[-1]), trusted)
    steps = _steps_within(MOST_STORED if course.sequel else MOST_UPDATES, x.size, steps)
    rung = march_once(course, layout, x, steps, work, goal.value / 1000, time)
    reading = _unrefined(course.task, rung.level, course.abrupt, _doubt(course, rung.level))
    npv = charted.npv or course.task.payoffs.sample
    return View(course.task, reading, npv, course, [rung], goal.value, march)


def march_once(
    course: Course, layout: Layout, x: Array, steps: int, work: Work, tol: float, time: float = 0.0
) -> Marched:
    """Exactly `steps` steps on the nodes `x`; an iterative method may add an error of `tol`."""
    # The refinement also sets how finely payoffs look ahead, so it carries the steps if it can.
    refinement = math.gcd(steps, 1 << max(steps.bit_length() - 3, 0))
    mesh = Mesh(course.task, x, course.task.axis.price(x), time, 0.0, refinement)
    return march(course, mesh, partial(layout.clock, steps=steps // refinement), work, tol / steps)


def _doubt(course: Course, level: Level) -> str:
    """The faults of a march that show without a second one."""
    task = course.task
    size = np.abs(level.best).max() + 1000 * task.floor
    if task.flow is None and np.abs(level.values).max() > 1e4 * size:
        return "The values dwarf the payoffs, so the scheme may be unstable. Take more steps."
    here = float(task.axis.coordinate(task.price.current))
    years = min(course.end - course.start, 1 / task.rate if task.rate > 0 else math.inf)
    spread = math.sqrt(local_motion(task.price, task.axis, here)[1] * years)
    if task.price.attractor is not None:
        spread = min(spread, reverting_spread(task.price, task.axis)[1])
    reaches = level.structure[-2:] or (False, False)
    pairs = zip(task.domain, reaches, strict=True)
    return _TOO_NARROW if any(abs(x - here) < 2 * spread and not acts for x, acts in pairs) else ""


def _unrefined(task: Task, level: Level, abrupt: bool, doubt: str) -> Reading:
    nodes = level.x, level.prices, level.values, breaks(level, abrupt)
    return Reading(*nodes, raw_regions(task, level), math.nan, math.nan, doubt=doubt)
