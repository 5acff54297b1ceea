"""The perpetual problem in every regime at once, with reinvestment."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fdsolver.engine.extrapolation import extrapolate
from fdsolver.engine.level import Level, read_level
from fdsolver.engine.perpetual.acceleration import Anderson
from fdsolver.engine.perpetual.problems import first_task, unclaimed_end, widening
from fdsolver.engine.perpetual.stationary import solve_together
from fdsolver.engine.reading import Reading
from fdsolver.engine.regimes.system import System
from fdsolver.engine.regimes.worth import Worth
from fdsolver.engine.scales import growth_rate
from fdsolver.engine.snapshot import Snapshot
from fdsolver.engine.task import Goal, Payoffs, Task, Work
from fdsolver.errors import ConvergenceError
from fdsolver.models import InvestmentProblem
from grids import Axis, Upwind
from grids.compiled import Array, Flags
from grids.curve import DEGREE, Curve
from grids.semigroup import SparseFlow

_MOST_NODES = 400_000
_MOST_NODES_REBUILDING = 60_000
_MOST_ITERATIONS = 500


def solve_regimes(
    problem: InvestmentProblem, work: Work, goal: Goal, cover: Sequence[float] = ()
) -> list[Snapshot]:
    """One snapshot for each regime. Each task's rate includes the rate of leaving it."""
    worth = Worth(problem)
    alone = [first_task(problem.under(regime), cover) for regime in problem.regimes]
    axis = Axis(problem.price.unit)

    def span(ends: list[tuple[float, float]]) -> tuple[float, float]:
        scaled = [
            x * (task.axis.unit or 1) / (axis.unit or 1)
            for task, pair in zip(alone, ends, strict=True)
            for x in pair
        ]
        return min(scaled), max(scaled)

    domain, trusted = span([task.domain for task in alone]), span([task.trusted for task in alone])
    found: list[Snapshot] = []

    def solve(frame: Task) -> Snapshot:
        tasks = [
            replace(frame, price=task.price, rate=task.rate + leaving)
            for task, leaving in zip(alone, worth.switching.sum(axis=1).tolist(), strict=True)
        ]
        rungs = _Rungs(problem, worth, tasks, work)
        members = tasks * (1 + rungs.separate_sequel)
        readings = solve_together(members, rungs.solve, goal, rungs.most_nodes)[0]
        found[:] = [rungs.snapshot(k, readings[k]) for k in range(len(tasks))]
        return found[0]

    def unclaimed(_: Snapshot) -> tuple[bool, bool] | None:
        pairs = zip(problem.regimes, found, strict=True)
        verdicts = (unclaimed_end(problem.under(regime), snapshot) for regime, snapshot in pairs)
        return next((verdict for verdict in verdicts if verdict), None)

    frame = replace(alone[0], axis=axis, domain=domain, trusted=trusted)
    doubt = widening(frame, solve, unclaimed).reading.doubt
    return [replace(s, reading=replace(s.reading, doubt=s.reading.doubt or doubt)) for s in found]


class _Rungs:
    """Solves everything, annuities and the site's value too, on each mesh of a ladder."""

    def __init__(
        self, problem: InvestmentProblem, worth: Worth, tasks: list[Task], work: Work
    ) -> None:
        self._worth, self._tasks, self._work = worth, tasks, work
        rebuilds = problem.reinvestment != "none"
        self._cycles = sorted({cycle for cycle in worth.cycles if cycle and rebuilds})
        self.most_nodes = (
            _MOST_NODES if work.direct and not self._cycles else _MOST_NODES_REBUILDING
        )
        self._rebuilt = list(range(len(worth.names)))
        self.separate_sequel = bool(self._cycles) and problem.reinvestment == "largest"
        if self.separate_sequel:
            self._rebuilt = [worth.names.index(problem.largest.name)]
        net_rate = problem.discount_rate - max(0, *(growth_rate(task.price) for task in tasks))
        self._gain = -math.expm1(-net_rate * min(self._cycles, default=math.inf))
        self._tables: dict[int, tuple[Array, Array, Array]] = {}  # by size: x, NPVs and payoffs

    def solve(self, x: Array, cells: int, tol: float, warm: list[Level] | None) -> list[Level]:
        tasks, switching = self._tasks, self._worth.switching
        prices, count = tasks[0].axis.price(x), len(tasks)
        system = System(tasks, switching, prices, Upwind.MIDPOINT)
        linear, steps = System(tasks, switching, prices, Upwind.NEVER), round(math.sqrt(4 * cells))
        payoffs = npv = self._worth.npv(prices, linear, steps)
        guess = npv.max(axis=1).clip(0)
        if warm:
            guess = np.array(
                [np.interp(prices, level.prices, level.values) for level in warm[-count:]]
            )
        solve = partial(system.solve, self._work, 0.0, np.zeros(guess.shape))
        sequel: list[Level] = []
        if self._cycles:
            flows = {cycle: SparseFlow(linear.matrix, cycle, steps) for cycle in self._cycles}
            payoffs, guess, stopped = self._fixed_point(
                x, npv, flows, partial(solve, tol=tol * self._gain / 10), guess, tol
            )
            if self.separate_sequel:
                sequel = self._levels(x, prices, payoffs[:, self._rebuilt], guess, stopped)
        self._tables[x.size] = x, npv, payoffs
        return self._levels(x, prices, payoffs, *solve(payoffs.max(axis=1), guess, tol)) + sequel

    def _fixed_point(
        self,
        x: Array,
        npv: Array,
        flows: dict[float, SparseFlow],
        solve: "partial[tuple[Array, Flags]]",
        values: Array,
        tol: float,
    ) -> tuple[Array, Array, Flags]:
        """The payoffs with the site's value, and the solution for the projects that are rebuilt."""
        task = self._tasks[0]
        anderson = Anderson(task.floor, task.trusted, 20)

        def curves(rows: Array) -> dict[float, Curve]:
            return {k: Curve(task.axis, x[::DEGREE].copy(), row) for k, row in enumerate(rows)}

        for _ in range(_MOST_ITERATIONS):
            self._work.reinvestment_iterations += 1
            later = {
                cycle: flow(values.ravel()).reshape(values.shape) for cycle, flow in flows.items()
            }
            sites = [later[cycle] if cycle else 0 * values for cycle in self._worth.cycles]
            payoffs = npv + np.stack(sites, axis=1)
            result, stopped = solve(payoffs[:, self._rebuilt].max(axis=1), values)
            mixed, residual = anderson.step(curves(values), curves(result))
            if residual <= max(10 * tol * self._gain, 1e-12):
                return payoffs, result, stopped
            values = np.array([curve.values for curve in mixed.values()])
        raise ConvergenceError(
            f"Reinvestment under regimes still changed by {residual:.1g} after {_MOST_ITERATIONS} "
            "iterations. Loosen tol and boundary_tol."
        )

    def _levels(
        self, x: Array, prices: Array, payoffs: Array, values: Array, stopped: Flags
    ) -> list[Level]:
        return [
            read_level(task, x, prices, np.ascontiguousarray(rows), rows.max(axis=0), value, stop)
            for task, rows, value, stop in zip(self._tasks, payoffs, values, stopped, strict=True)
        ]

    def snapshot(self, k: int, reading: Reading) -> Snapshot:
        """Regime `k`, with its payoffs extrapolated from the reading's mesh and the next finer."""
        task, size = self._tasks[k], reading.x.size
        (x, *coarse), (_, *fine) = self._tables[size], self._tables[2 * size - 1]
        npv, payoffs = (
            partial(
                _sample,
                [
                    Curve(task.axis, x[::DEGREE].copy(), extrapolate(*rows))
                    for rows in zip(a[k], b[k], strict=True)
                ],
            )
            for a, b in zip(coarse, fine, strict=True)
        )
        table = Payoffs(
            self._worth.names, payoffs, task.payoffs.families, noise=reading.error_elsewhere
        )
        return Snapshot(replace(task, payoffs=table), reading, npv)


def _sample(curves: list[Curve], x: Array, _: Array) -> Array:
    return np.array([curve(x) for curve in curves])
