"""Stopping and switching problems as modes, whose rewards and cash flows are a user's functions."""

import math
from collections.abc import Sequence

import numpy as np

from fdsolver.engine.formulation.modes import (
    Action,
    Mode,
    Rewards,
    RewardTerms,
    Successor,
    Window,
    at_points,
)
from fdsolver.engine.spaces.space import SIDE, Points, Roughness, near
from fdsolver.errors import InputError
from fdsolver.models import StoppingProblem, SwitchingProblem
from fdsolver.models.barrier import Corridor
from fdsolver.models.dynamics import Dynamics
from fdsolver.models.functions import StateFunction
from grids import Axis
from grids.compiled import Array


def rewards_of(problem: StoppingProblem | SwitchingProblem) -> Sequence[StateFunction]:
    """The functions that pay for an action."""
    if isinstance(problem, StoppingProblem):
        return problem.functions[: len(problem.payoffs)]
    return [function for row in problem.receipts.values() for function in row]


def refuse_infinite_means(problem: StoppingProblem | SwitchingProblem, dynamics: Dynamics) -> None:
    """Refuse a function that grows so fast that its mean after a jump is infinite."""
    low, high = (dynamics.corridor or Corridor())[:2]
    second = () if dynamics.second is None else (np.full(2, dynamics.second.current),)
    for price in dynamics.prices if dynamics.axis.unit is None else ():
        for side in [-1] * (low < 0) + [1] * (high == math.inf) if price.active_jumps else ():
            assert price.active_jumps is not None
            far = price.current * np.exp(side * np.array([13.0, 14.0]))
            for function in problem.functions:
                nearer, farther = function(far, *second).tolist()
                power = side * math.log(farther / nearer) if farther > nearer > 0 else 0.0
                if price.active_jumps.growth(power * (1 + 1e-6)) == math.inf:
                    raise InputError(
                        f"{function.key} grows like the price to the power {power:.3g}, so "
                        "price.jumps make its mean infinite. Lower their mean size."
                    )


def stopping_mode(
    problem: StoppingProblem, window: Window, dynamics: Dynamics, roughness: Roughness
) -> Mode:
    """The one mode of a stopping problem, whose actions have no successor."""
    rewards = FunctionRewards([rewards_of(problem)], dynamics, roughness)
    flow = None if problem.cash_flow is None else problem.functions[-1:]
    mode = Mode([Action(name) for name in problem.names], rewards, window, flow)
    mode.idle &= not (dynamics.corridor and any(dynamics.corridor.rebates))
    return mode


def switching_modes(
    problem: SwitchingProblem, window: Window, dynamics: Dynamics, roughness: Roughness
) -> tuple[Mode, ...]:
    """The modes that can be reached, the nearest to the current one first."""
    given = {mode.name: mode for mode in problem.modes}
    switches = {name: [] for name in given}  # type: ignore[var-annotated]
    for switch in sorted(problem.switches, key=lambda switch: switch.name):
        switches[switch.source].append(switch)
    index, order, modes = {problem.mode_today: 0}, [problem.mode_today], []

    def unless_zero(functions: Sequence[StateFunction]) -> Sequence[StateFunction] | None:
        return None if all(function.is_zero for function in functions) else functions

    for name in order:  # which grows as modes are reached
        rates = {target: rate for target, rate in given[name].transitions.items() if rate}
        for target in (*(switch.target for switch in switches[name]), *rates):
            if target is not None and target not in index:
                index[target] = len(order)
                order.append(target)
        actions = [
            Action(s.name, None if s.target is None else Successor(index[s.target], s.delay))
            for s in switches[name]
        ]
        receipts = [
            [problem.receipts[name, switch.name][regime] for switch in switches[name]]
            for regime in range(len(dynamics.prices))
        ]
        modes.append(
            Mode(
                actions,
                FunctionRewards(receipts, dynamics, roughness),
                window,
                unless_zero(problem.cash_flows[name]),
                unless_zero(problem.terminal_values[name]),
                {index[target]: rate for target, rate in rates.items()},
            )
        )
    return tuple(modes)


class FunctionRewards(Rewards):
    """One of `functions[regime]` for each action. On a jump, the larger value counts."""

    def __init__(
        self, functions: Sequence[Sequence[StateFunction]], dynamics: Dynamics, roughness: Roughness
    ) -> None:
        self._functions, self._dynamics, self._roughness = functions, dynamics, roughness
        count = len(functions[0])
        self._terms = np.zeros((1, count)), np.ones(count), np.arange(count)
        self.changing = any(function.timed for row in functions for function in row)

    def sample(self, points: Points, times: Array, refinement: int) -> list[RewardTerms]:
        """Each function is a row of its own."""
        prices, found = points.prices, []
        if len(self._functions) == len(self._functions[0]) == 1:
            return [
                (*self._terms, self._larger_side(self._functions[0][0], points, times)[:, None])
            ]
        for functions in self._functions:
            dates = len(times) if self.changing else len(prices)
            rows = np.empty((dates, len(functions), prices.shape[1]))
            for j, function in enumerate(functions):
                rows[:, j] = self._larger_side(function, points, times)
            found.append((*self._terms, rows))
        return found

    def _larger_side(self, function: StateFunction, points: Points, times: Array) -> Array:
        """The function at `points`; at those on a jump, the larger of its two limits."""
        values, roughness = at_points(function, points, times), self._roughness
        if function.linear or not (roughness.jumps.size or roughness.second_jumps.size):
            return values
        second = self._dynamics.second
        axes = self._dynamics.axis, Axis(second.unit if second else None)
        for k, jumps in enumerate((roughness.jumps, roughness.second_jumps)):
            levels = [None if each is None else each.ravel() for each in points]
            if jumps.size and (at := near(z := axes[k].coordinate(levels[k]), jumps)).any():
                side = SIDE * (1.0 if axes[k].unit is None else np.maximum(np.abs(z[at]), 1))
                levels = [None if each is None else each[at] for each in levels]
                for offset in -side, side:
                    levels[k] = axes[k].price(z[at] + offset)
                    assert levels[0] is not None
                    beside = at_points(function, Points(levels[0][None], levels[1]), times)
                    values[:, at] = np.maximum(values[:, at], beside)
        return values
