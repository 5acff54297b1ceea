"""One problem on a family of smooth meshes, with its payoffs worked out beforehand."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral

import numpy as np

from fdsolver.engine.driver import gridless_feature, make_request
from fdsolver.engine.evolving.courses import chart
from fdsolver.engine.evolving.layout import Layout, on_domain
from fdsolver.engine.fixed_grid import march_once
from fdsolver.engine.level import Level, solve_level
from fdsolver.engine.perpetual.problems import solve_as_perpetual
from fdsolver.engine.scales import decay_lengths, local_motion
from fdsolver.engine.task import Work
from fdsolver.errors import InputError
from fdsolver.lcp import Elimination
from fdsolver.models import Problem
from fdsolver.studies.reference import VALUE, Reference, tight_tolerances
from grids.compiled import Array

_PHASE = 0.3  # of a cell: on a node, a boundary would flatter the mesh
_COARSEST = 40  # nodes, in a nested solve


class Bench:
    """Nodes are even in `Σ asinh((x - c) / w)`, over today's price and boundaries `c`."""

    def __init__(self, problem: Problem, reference: Reference) -> None:
        self.problem = problem
        self.goal = goal = make_request(problem, *tight_tolerances(problem)).goal
        if problem.stationary:
            self._task = solve_as_perpetual(problem, Work(Elimination()), goal).task
        else:
            self._layout = Layout(
                chart(problem, 0.0, Work(Elimination()), goal, ()), (), goal.value
            )
            self._task = self._layout.course.task
        task = self._task
        self._here = float(task.axis.coordinate(problem.price.current))
        ends = [end for key, end in reference.figures.items() if key != VALUE]
        centres = [self._here, *(float(task.axis.coordinate(end)) for end in ends)]
        self._centres = np.array([(x, self._width(x)) for x in centres]).T[:, :, None]
        self._domain = min(task.domain[0], min(centres) - 1), max(task.domain[1], max(centres) + 1)
        self._meshes: dict[int, Array] = {}

    def _width(self, x: float) -> float:
        task = self._task
        if not self.problem.stationary:
            return 2 * self._layout.width(x)
        lengths = decay_lengths(*local_motion(task.price, task.axis, x, 0.0), task.rate)
        return min(max(min(lengths), 0.01), 1.0)

    def _rank(self, x: Array) -> Array:
        centres, widths = self._centres
        return np.asarray(np.arcsinh((x - centres) / widths).sum(axis=0))

    def coordinates(self, nodes: int) -> Array:
        """Today's price is a node, and each boundary lies the same way into its cell.

        The error's constant depends on that place, and would otherwise jump from mesh to mesh.
        """
        if nodes not in self._meshes:
            low, high = self._rank(np.array(self._domain))
            here, *ends = self._rank(self._centres[0, :, 0])
            spacing = (high - low) / (nodes - 1)
            below = min(max(round((here - low) / spacing), 1), nodes - 2)
            ranks: dict[float, float] = {0: low, below: here, nodes - 1: high}
            for end in ends:
                place = round((end - low) / spacing - _PHASE) + _PHASE
                if all(abs(place - other) > 2 for other in ranks):
                    ranks[place] = end
            wanted = np.interp(np.arange(nodes), *np.array(sorted(ranks.items())).T)
            x, reach = np.full(nodes, self._here), self._domain[1] - self._domain[0]
            for halving in range(56):
                x += np.sign(wanted - self._rank(x)) * reach / 2**halving
            x[below] = self._here
            self._meshes[nodes] = x
        return self._meshes[nodes]

    def prices(self, nodes: int) -> Array:
        return np.asarray(self._task.axis.price(self.coordinates(nodes)))

    def value(self, work: Work, nodes: int, steps: int | None, tol: float, nested: bool) -> float:
        """Today's value from one mesh; an iterative method may add an error of `tol`."""
        x = self.coordinates(nodes)
        domain = x[0], x[-1]
        if steps is None:
            task = replace(self._task, domain=domain, trusted=domain)
            warm: Level | None = None
            for halvings in range(int(math.log2(nodes / _COARSEST)) if nested else 0, 0, -1):
                warm = solve_level(task, work, x[:: 2**halvings].copy(), tol * 4**halvings, warm)
            level = solve_level(task, work, x, tol, warm)
        else:
            course = on_domain(self._layout.course, domain, domain)
            level = march_once(course, self._layout, x, steps, work, tol).level
        return float(np.interp(self._here, level.x, level.values))


def require_grid(study: str, problem: Problem) -> None:
    if feature := gridless_feature(problem):
        raise InputError(
            f"{study} sets the mesh, which cannot be combined with {feature}. Use compare, which "
            "varies tol instead."
        )


def sizes(key: str, given: Iterable[int], least: int, most: int) -> list[int]:
    """Distinct whole numbers, ascending."""
    found = list(given) if isinstance(given, Iterable) else []
    if not (found and all(isinstance(n, Integral) and least <= n <= most for n in found)):
        raise InputError(f"{key} ({given!r}) must list whole numbers from {least} to {most:,}.")
    return sorted({int(n) for n in found})
