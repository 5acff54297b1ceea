"""What each of a mode's actions is worth at each node, held in factors.

A full table would grow like the square of the number of projects, since each adds nodes. In
factors, projects share their rows, and two near twins can be compared without what they share.
"""

from typing import NamedTuple

import numpy as np

from grids.compiled import Array, Indices, kernel

NEVER = -1e200  # the obstacle where no action is allowed
NO_CONTINUATION = np.empty((1, 0, 0))


class Payoffs(NamedTuple):
    """Action `j` pays `constant[j] + weight[j] × rows[row[j]] + continuation[link[j]]`.

    The first two terms are its reward, such as a project's NPV. The last is the present value of
    the mode that it leads to, and is left out if `link[j]` is -1. `constant`, `rows` and
    `continuation` have one more index in front: the date, or a single entry for all dates.
    """

    constant: Array
    weight: Array
    row: Indices
    rows: Array
    link: Indices
    continuation: Array = NO_CONTINUATION

    def table(self) -> Array:
        """One row for each action, on the first date."""
        table = self.constant[0, :, None] + self.weight[:, None] * self.rows[0, self.row]
        if self.continuation.size:
            linked = self.link >= 0
            table[linked] += self.continuation[0, self.link[linked]]
        return np.asarray(table)

    def on(self, nodes: slice) -> "Payoffs":
        """The payoffs at a stretch of the nodes."""
        rows, later = self.rows[..., nodes].copy(), self.continuation[..., nodes].copy()
        return Payoffs(self.constant, self.weight, self.row, rows, self.link, later)


def best_payoffs(by_regime: list[Payoffs]) -> Array:
    """The best payoff, as `[date, regime, node]`."""
    if len(by_regime) == 1:
        return best_payoff(by_regime[0])[:, None]
    return np.stack([best_payoff(payoffs) for payoffs in by_regime], axis=1)


@kernel
def best_payoff(payoffs: Payoffs) -> Array:
    """The best payoff, as `[date, node]`."""
    dates = max(len(payoffs.constant), len(payoffs.rows), len(payoffs.continuation))
    result, own = np.empty((dates, payoffs.rows.shape[2])), np.empty(payoffs.rows.shape[2])
    for date in range(dates):
        best = result[date]
        for j in range(payoffs.weight.size):
            fill(payoffs, date, j, 0, best.size, own if j else best)
            for i in range(best.size if j else 0):
                best[i] = own[i] if own[i] > best[i] else best[i]
    return result


@kernel
def fill(payoffs: Payoffs, date: int, action: int, start: int, stop: int, result: Array) -> None:
    """Write one action's payoff to `result[start:stop]`."""
    constant = payoffs.constant[min(date, len(payoffs.constant) - 1), action]
    row = payoffs.rows[min(date, len(payoffs.rows) - 1), payoffs.row[action]][start:stop]
    weight, link, part = payoffs.weight[action], payoffs.link[action], result[start:stop]
    for i in range(part.size):
        part[i] = constant + weight * row[i]
    if link >= 0 and payoffs.continuation.size:
        later = payoffs.continuation[min(date, len(payoffs.continuation) - 1), link][start:stop]
        for i in range(part.size):
            part[i] += later[i]


@kernel
def lead(payoffs: Payoffs, one: int, other: int, node: int) -> float:
    """How much more action `one` pays than `other`, on the first date; what they share cancels."""
    rows, weight, later = payoffs.rows, payoffs.weight, payoffs.continuation
    own, theirs = rows[0, payoffs.row[one], node], rows[0, payoffs.row[other], node]
    total = payoffs.constant[0, one] - payoffs.constant[0, other]
    total += (weight[one] - weight[other]) * own + weight[other] * (own - theirs)
    if later.size and payoffs.link[one] != payoffs.link[other]:
        total += later[0, payoffs.link[one], node] if payoffs.link[one] >= 0 else 0.0
        total -= later[0, payoffs.link[other], node] if payoffs.link[other] >= 0 else 0.0
    return float(total)
