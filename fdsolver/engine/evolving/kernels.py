"""The compiled parts of a march: BDF2 steps, each an exact LCP solve, and acting on a date."""

import math

import numpy as np

from fdsolver.engine.task import NEVER
from fdsolver.lcp.brennan_schwartz import EXACT, project_back
from fdsolver.lcp.elimination import eliminate
from fdsolver.lcp.residual import check
from grids.compiled import EPSILON, Array, Flags, kernel


@kernel
def bdf2(step: float, last: float, exact_rate: float) -> tuple[float, float, float]:
    """`c, p, q` such that `∂F/∂τ ≈ c F - p F_before - q F_before_that`, in the time to go `τ`.

    With no `last` step it is implicit Euler. `exact_rate` discounts the past values exactly.
    """
    ratio = step / last if last else 0.0
    return (
        (1 + 2 * ratio) / (1 + ratio) / step,
        (1 + ratio) / step * math.exp(-exact_rate * step),
        -ratio * ratio / (1 + ratio) / step * math.exp(-exact_rate * (step + last)),
    )


@kernel
def best_payoff(payoffs: Array, savings: Array, best: Array) -> None:
    for j in range(payoffs.shape[0]):
        for i in range(best.size):
            payoff = payoffs[j, i] + savings[j]
            best[i] = payoff if j == 0 or payoff > best[i] else best[i]


@kernel
def _reach(stopped: Flags) -> int:
    """How many nodes may wait after one more step; 0 unless they are one run at an end."""
    changes, waiting = 0, 1
    for i in range(stopped.size - 1):
        changes += stopped[i] != stopped[i + 1]
        waiting += not stopped[i]
    return min(waiting + 4 + stopped.size // 32, stopped.size) if changes <= 1 else 0


@kernel
def advance(
    lower: Array,
    upper: Array,
    rate: float,
    exact_rate: float,
    flows: Array,
    payoffs: Array,
    savings: Array,
    free: bool,
    steps: Array,
    last: float,
    floor: float,
    state: Array,
    stopped: Flags,
    trace: Array,
) -> float:
    """Take `steps`, updating `state`: the values, and those a step before. Return the residual.

    `flows` and `payoffs` have one entry for each step, or one for all. Stopping is allowed if
    `free`. Each step's values go to `trace` unless that is empty. While the stopping nodes are one
    interval at an end, Brennan and Schwartz's pass is tried first, since it is twice as quick.
    """
    n = lower.size
    values, before = state[0], state[1]
    row_sum, rhs, obstacle, onward = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    rows, links = np.empty((n, 3)), np.empty((n, 3), dtype=np.int32)
    obstacle[:] = NEVER
    worst = 0.0
    for k in range(steps.size):
        own, near, far = bdf2(steps[k], last, exact_rate)
        flow = flows[min(k, flows.shape[0] - 1)]
        for i in range(n):
            row_sum[i] = rate + own
            rhs[i] = flow[i] + near * values[i] + far * before[i]
            before[i] = values[i]
        if free and (k == 0 or payoffs.shape[0] > 1 or savings.shape[0] > 1):
            now = payoffs[min(k, payoffs.shape[0] - 1)]
            best_payoff(now, savings[min(k, savings.shape[0] - 1)], obstacle)
        problem, residual = (lower, upper, row_sum, rhs, obstacle), math.inf
        if reach := _reach(stopped) if free else n:
            project_back(*problem, not stopped[0], reach, values, onward)
            residual = check(*problem, values, floor, stopped)
        if not residual <= EXACT:
            eliminate(*problem, values, rows, links)
            residual = check(*problem, values, floor, stopped)
        worst = residual if not residual <= worst else worst
        if math.isnan(worst):
            break
        if trace.shape[0]:
            for i in range(n):
                trace[k, i] = values[i]
        last = steps[k]
    return worst


@kernel
def act(prices: Array, payoffs: Array, values: Array) -> None:
    """Replace `values` by the best of them and the payoffs, on a date.

    Joining the nodes by lines cuts the corner of a kink that lies a fraction `θ` into its cell, and
    adds a mass of `jump h² θ (1 - θ) / 2`. Topping that up to what it is at mid-cell leaves an
    error that is smooth in `h`. (Taking it out would dip below the payoff, and be clipped.)
    """
    n = values.size
    waiting, choice = values.copy(), np.empty(n, dtype=np.int64)
    for i in range(n):
        choice[i] = -1
        for j in range(payoffs.shape[0]):
            if payoffs[j, i] > values[i]:
                values[i], choice[i] = payoffs[j, i], j
    for i in range(1, n - 2):
        if choice[i] == choice[i + 1]:
            continue
        old = waiting if choice[i] < 0 else payoffs[choice[i]]
        new = waiting if choice[i + 1] < 0 else payoffs[choice[i + 1]]
        behind, ahead = old[i] - new[i], new[i + 1] - old[i + 1]
        if not behind + ahead > 0:
            continue
        share, width = behind / (behind + ahead), prices[i + 1] - prices[i]
        mass = (behind + ahead) * width * (share - 0.5) ** 2 / 2
        values[i] += 2 * (1 - share) * mass / (prices[i + 1] - prices[i - 1])
        values[i + 1] += 2 * share * mass / (prices[i + 2] - prices[i])


@kernel
def confirm(
    lower: Array, upper: Array, rate: float, flow: Array, best: Array, stopped: Flags
) -> None:
    """Keep in `stopped` only the nodes at which waiting loses, for a payoff that does not change.

    Where the two tie, the slight undershoot of BDF2 would otherwise pass for an interval.
    """
    n = best.size
    for i in range(1, n - 1):
        here = best[i]
        loss = rate * here + lower[i] * (here - best[i - 1]) + upper[i] * (here - best[i + 1])
        rounding = 16 * EPSILON * abs(here) * (lower[i] + upper[i] + abs(rate))
        stopped[i] &= loss - flow[i] > rounding
    stopped[0] &= stopped[1]
    stopped[n - 1] &= stopped[n - 2]
