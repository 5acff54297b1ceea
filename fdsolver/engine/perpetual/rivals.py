"""Whether a payoff could have an interval between two nodes, beside or inside another's."""

from dataclasses import replace

import numpy as np

from fdsolver.engine.boundaries import envelope
from fdsolver.engine.reading import Reading, too_close
from fdsolver.engine.task import Payoffs, Task
from fdsolver.engine.windows import windows
from grids.compiled import EPSILON, Array, Flags, kernel


def with_hidden_rivals(task: Task, reading: Reading) -> Reading:
    """The reading, in doubt if a payoff all but touches the value away from its own intervals."""
    if len(task.payoffs.names) == 1 or reading.doubt:
        return reading
    for part in windows(task.payoffs, reading.x.size, overlap=4):
        if (price := _hidden_rival(task.payoffs, reading, part)) is not None:
            return replace(reading, doubt=too_close(price))
    return reading


def _hidden_rival(payoffs: Payoffs, reading: Reading, part: slice) -> float | None:
    prices = reading.prices[part]
    table = payoffs.sample(reading.x[part], prices)
    found = np.zeros(table.shape, dtype=np.bool_)
    _touches(table, envelope(table), reading.values[part], payoffs.noise, found)
    for row, node in (divmod(k, prices.size) for k in np.flatnonzero(found).tolist()):
        low, high, near = prices[node - 2], prices[node + 2], table[:, node - 1 : node + 2]
        owners = [
            payoffs.names.index(r.name)
            for r in reading.regions
            if r.lower <= high and low <= r.upper
        ]
        # The interval here may be its own, or that of a payoff that it ties with.
        tie = (payoffs.noise + 64 * EPSILON) * np.abs(near[row]).max()
        if not any(np.abs(near[owner] - near[row]).max() <= tie for owner in owners):
            return float(prices[node])
    return None


@kernel
def _touches(payoffs: Array, best: Array, values: Array, noise: float, found: Flags) -> None:
    """Mark each payoff and node where, within a cell, it could both lead and reach the value."""
    for j in range(payoffs.shape[0]):
        own = payoffs[j]
        for i in range(2, values.size - 2):
            left, here = values[i - 1] - own[i - 1], values[i] - own[i]
            right = values[i + 1] - own[i + 1]
            dip = left - 2 * here + right
            if here < dip and here <= min(left, right):
                left, here, right = (
                    best[i - 1] - own[i - 1],
                    best[i] - own[i],
                    best[i + 1] - own[i + 1],
                )
                leads = min(left, here, right) <= abs(left - 2 * here + right)
                found[j, i] = (
                    leads and dip > (noise + 256 * EPSILON) * abs(values[i]) and own[i] != 0
                )
