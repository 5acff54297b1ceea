"""Perpetual switching on a GBM, backwards: choose the triggers, and find the costs that suit them.

While one waits, a mode is worth its cash flow for ever plus a power of the price for each of its
triggers. Smooth pasting is linear in those powers' factors, and value matching then gives the
costs. So no root is sought, however narrow the band of hysteresis.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

import fdsolver as fd
from benchmarks.campaign.piecewise import ROUNDING, Known, log_drift, log_moment, powers
from grids.compiled import Array


class Move(NamedTuple):
    """A switch that is made above its trigger if `up`, or else below it."""

    name: str
    source: str
    target: str
    up: bool
    delay: float = 0.0


class Plant(NamedTuple):
    """`flows` has each mode's fixed cash flow and exposure. A mode has at most one move each way.

    A trigger must lie where its target waits. The target of a delayed move must have only a move
    down, back to the source.
    """

    price: fd.GBM
    rate: float
    flows: Mapping[str, tuple[float, float]]
    moves: Sequence[Move]


class Pasted:
    """The values and the `costs` if each move is best at its trigger, a log price.

    A value is first a row: its parts for each move's factor, and last the part that has none.
    """

    def __init__(self, plant: Plant, triggers: Array) -> None:
        self.plant, self.triggers = plant, triggers
        up, down = powers(plant.price, plant.rate)
        self.betas = np.array([up if move.up else down for move in plant.moves])
        gains = np.array(
            [
                self._arrival(move, x) - self._waiting(move.source, x)
                for move, x in zip(plant.moves, triggers, strict=True)
            ]
        )
        levels, slopes = gains[:, 0], gains[:, 1]
        self.factors = np.append(np.linalg.solve(slopes[:, :-1], -slopes[:, -1]), 1)
        self.costs = levels @ self.factors
        fixed, exposure = np.abs(list(plant.flows.values())).max(axis=0)
        payout = plant.rate - plant.price.drift
        self.cost_errors = ROUNDING * (
            fixed / plant.rate + (4 + np.abs(triggers)) * exposure * np.exp(triggers) / payout
        )

    def _terms(self, mode: str) -> list[tuple[int, float, float, float]]:
        """Each `factor e^{power (x - origin)}` in the value of waiting, and its column."""
        price, rate, flows, moves = self.plant
        fixed, exposure = flows[mode]
        own = [k for k, move in enumerate(moves) if move.source == mode]
        earned = [(-1, fixed / rate, 0.0, 0.0), (-1, exposure / (rate - price.drift), 1.0, 0.0)]
        return earned + [(k, 1.0, self.betas[k], self.triggers[k]) for k in own]

    def _waiting(self, mode: str, x: float) -> Array:
        """The rows of the value and of its slope."""
        rows = np.zeros((2, self.triggers.size + 1))
        for k, factor, power, origin in self._terms(mode):
            rows[:, k] += factor * math.exp(power * (x - origin)) * np.array([1, power])
        return rows

    def _arrival(self, move: Move, x: float) -> Array:
        """Likewise, for the present value of the target."""
        if not move.delay:
            return self._waiting(move.target, x)
        price, rate, _, moves = self.plant
        (back,) = (y for m, y in zip(moves, self.triggers, strict=True) if m.source == move.target)
        centre, spread = x + log_drift(price) * move.delay, price.volatility * move.delay**0.5
        rows = np.zeros((2, self.triggers.size + 1))
        for mode, start, end in (move.source, -math.inf, back), (move.target, back, math.inf):
            for k, factor, power, origin in self._terms(mode):
                moment = log_moment(power, centre - origin, spread, start - origin, end - origin)
                rows[:, k] += factor * math.exp(moment) * np.array([1, power])
        refund = self._waiting(move.target, back)[0] - self._waiting(move.source, back)[0]
        rows[0] += refund * math.exp(log_moment(0, centre, spread, -math.inf, back))
        return math.exp(-rate * move.delay) * rows

    def value(self, mode: str, x: float) -> float:
        for move, trigger, cost in zip(self.plant.moves, self.triggers, self.costs, strict=True):
            if move.source == mode and (x > trigger if move.up else x < trigger):
                if move.delay:
                    return float(self._arrival(move, x)[0] @ self.factors - cost)
                return self.value(move.target, x) - cost
        return float(self._waiting(mode, x)[0] @ self.factors)


def with_errors(pasted: Pasted, value: Callable[[Pasted], float]) -> tuple[Known, Array]:
    """A value, and the triggers' relative errors: how far the rounding of the costs moves them."""
    plant, triggers = pasted.plant, pasted.triggers
    step = np.diff(np.sort(triggers)).min() / 1000
    moved = [Pasted(plant, triggers + shift) for shift in step * np.eye(triggers.size)]
    response = step * np.linalg.inv(np.transpose([each.costs - pasted.costs for each in moved]))
    found = value(pasted)
    slopes = np.array([value(each) - found for each in moved]) / step
    error = (1 + np.abs(slopes @ response)) @ pasted.cost_errors + ROUNDING * abs(found)
    return Known(found, float(error)), np.abs(response) @ pasted.cost_errors + ROUNDING


def with_breakdowns(pasted: Pasted, rate: float, mode: str, x: float) -> float:
    """Entry and exit, where a breakdown leaves an active plant idle.

    The gap between the two modes is that of a plant with no breakdowns whose discount rate is
    higher by their rate, which is `pasted`. Above the trigger each breakdown costs a new entry.
    """
    price, higher, flows, (entry, _) = pasted.plant
    (up, down), (fixed, exposure) = powers(price, rate), flows[entry.target]
    trigger, cost = pasted.triggers[0], pasted.costs[0]
    constant, slope = (fixed - higher * cost) / rate, exposure / (rate - price.drift)
    linear = slope * math.exp(trigger)
    at_trigger = ((1 - down) * linear - down * constant) / (up - down)
    if x < trigger:
        idle = at_trigger * math.exp(up * (x - trigger))
    else:
        option = (at_trigger - linear - constant) * math.exp(down * (x - trigger))
        idle = option + slope * math.exp(x) + constant
    return idle + pasted.value(mode, x) - pasted.value(entry.source, x)
