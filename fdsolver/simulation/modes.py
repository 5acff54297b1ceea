"""A stopping or switching problem as arrays for the kernel. Stopping is switching with one mode."""

from typing import NamedTuple

import numpy as np

from fdsolver.models import StoppingProblem, SwitchingProblem
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.functions import Array, StateFunction
from fdsolver.models.policy_reader import reachable
from fdsolver.simulation.strategy import Indices

# What a mode pays: its cash flow, its terminal value, and then one slot for each choice.
CASH_FLOW, TERMINAL, FIRST_CHOICE = range(3)
_FAR = np.array([1e2, 1e3, 1e4])  # typical prices, at which a cash flow shows its final slope

Functions = dict[tuple[int, int], tuple[StateFunction, ...]]
"""By mode and slot, and then by regime."""


class Modes(NamedTuple):
    """The modes that can be reached, with today's first.

    A choice leads to `targets[mode, choice]` (-1 ends everything) after `delays[mode, choice]`.
    `rates[mode]` are the running sums of its Poisson rates of falling into each mode. One that is
    `earning` has a cash flow, whose slope at high prices is `exposures[mode, regime, factor]`.
    If `dated`, one switch is made on a date.
    """

    targets: Indices
    delays: Array
    rates: Array
    earning: Indices
    exposures: Array
    dated: bool


def functions_of(problem: StoppingProblem | SwitchingProblem) -> Functions:
    """Everything that may be paid, but for the rebates."""
    found: Functions = {}
    if isinstance(problem, StoppingProblem):
        for j, function in enumerate(problem.functions):
            found[0, FIRST_CHOICE + j if j < len(problem.names) else CASH_FLOW] = (function,)
        return found
    for m, name in enumerate(reachable(problem)):
        found[m, CASH_FLOW] = problem.cash_flows[name]
        found[m, TERMINAL] = problem.terminal_values[name]
        for j, switch in enumerate(problem.switches_from(name)):
            found[m, FIRST_CHOICE + j] = problem.receipts[name, switch.name]
    return {key: row for key, row in found.items() if not all(each.is_zero for each in row)}


def tabulate_modes(problem: StoppingProblem | SwitchingProblem) -> Modes:
    """A stopping problem's choices are its payoffs, and then its two barriers."""
    dynamics = Dynamics.of(problem)
    names = reachable(problem) if isinstance(problem, SwitchingProblem) else [""]
    count, width = len(names), len(problem.names) + 2
    if isinstance(problem, SwitchingProblem):
        width = max(1, *(len(problem.switches_from(name)) for name in names))
    targets, delays = np.full((count, width), -1), np.zeros((count, width))
    rates, earning = np.zeros((count, count)), np.zeros(count, dtype=np.int64)
    if isinstance(problem, SwitchingProblem):
        index = {name: m for m, name in enumerate(names)}
        for mode in (mode for mode in problem.modes if mode.name in index):
            m = index[mode.name]
            for j, switch in enumerate(problem.switches_from(mode.name)):
                targets[m, j] = -1 if switch.target is None else index[switch.target]
                delays[m, j] = switch.delay
            for name, rate in mode.transitions.items():
                if rate:
                    rates[m, index[name]] = rate
    exposures = np.zeros((count, len(dynamics.prices), len(dynamics.factors)))
    for (m, slot), row in functions_of(problem).items():
        if slot == CASH_FLOW:
            earning[m], exposures[m] = 1, [_final_slopes(each, dynamics) for each in row]
    dated = bool(problem.decision_dates)
    return Modes(targets, delays, rates.cumsum(axis=1), earning, exposures, dated)


def _final_slopes(function: StateFunction, dynamics: Dynamics) -> list[float]:
    """Its slope in each factor, where that is high; or 0 if it does not become straight."""
    processes, found = [row[0] for row in dynamics.factors], []
    for f, process in enumerate(processes):
        prices = [np.full(_FAR.size, each.current) for each in processes]
        prices[f] = (process.unit or process.current) * _FAR
        near, far = np.diff(function(*prices)) / np.diff(prices[f])
        found.append(float(far) if abs(far - near) <= 0.01 * abs(far) else 0.0)
    return found
