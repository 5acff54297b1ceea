"""One solve on exactly the mesh that the user gives, with no refinement and no error estimate."""

import math
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from fdsolver.engine.boundaries import PLACE
from fdsolver.engine.level import Level, solve_level
from fdsolver.engine.reading import Reading
from fdsolver.engine.task import Task, Work
from fdsolver.errors import InputError
from fdsolver.models import Region
from grids.compiled import Array

MOST_NODES = 20_000_000


def mesh_coordinates(task: Task, grid: ArrayLike) -> Array:
    """`grid` is ascending prices, or a number of nodes to spread evenly over the task's domain."""
    if isinstance(grid, Integral):
        if not 5 <= int(grid) <= MOST_NODES:
            raise InputError(f"grid ({grid}) must have from 5 to {MOST_NODES:,} nodes.")
        return np.linspace(*task.domain, int(grid))
    try:
        prices = np.asarray(grid, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"grid must be prices or a number of nodes, not {grid!r}.") from None
    if prices.ndim != 1 or not 5 <= prices.size <= MOST_NODES:
        raise InputError(f"grid must be a list of 5 to {MOST_NODES:,} prices.")
    if not (prices[0] > task.axis.bottom and np.all(np.diff(prices) > 0) and prices[-1] < 1e150):
        raise InputError(f"grid must be finite, strictly ascending and above {task.axis.bottom:g}.")
    if not prices[0] <= task.price.current <= prices[-1]:
        raise InputError(
            f"grid ({prices[0]:g} to {prices[-1]:g}) must hold price.current "
            f"({task.price.current:g})."
        )
    return np.asarray(task.axis.coordinate(prices))


def solve_on_grid(task: Task, work: Work, grid: ArrayLike, tol: float) -> tuple[Task, Reading]:
    x = mesh_coordinates(task, grid)
    task = replace(task, domain=(x[0], x[-1]), trusted=(x[0], x[-1]))
    return task, unrefined(task, solve_level(task, work, x, tol))


def unrefined(task: Task, level: Level) -> Reading:
    """The reading of a single level. Its errors are NaN."""
    places = np.maximum(level.ends[:, PLACE], task.axis.bottom).tolist()
    errors = [0.0 if math.isinf(place) else math.nan for place in level.ends[:, PLACE]]
    regions = tuple(
        Region(task.payoffs.names[owner], *places[2 * k : 2 * k + 2], *errors[2 * k : 2 * k + 2])
        for k, owner in enumerate(level.runs[:, 0].tolist())
    )
    breaks = np.union1d(level.runs[:, 1:], [0, level.x.size - 1])
    return Reading(level.x, level.prices, level.values, breaks, regions, math.nan, math.nan)
