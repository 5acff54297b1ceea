"""Many BDF2 steps on a line as one compiled loop, each an exact LCP solve.

It does what `stepper.Stepper` does with the default scheme and method, without Python's overhead.
"""

import math

import numpy as np

from fdsolver.lcp.brennan_schwartz import EXACT, project_back
from fdsolver.lcp.elimination import eliminate
from fdsolver.lcp.residual import check
from grids.compiled import EPSILON, Array, Flags, kernel


@kernel
def advance(
    lower: Array,
    upper: Array,
    rate: float,
    exact_rate: float,
    flows: Array,
    obstacles: Array,
    steps: Array,
    last: float,
    floor: float,
    values: Array,
    before: Array,
    stopped: Flags,
    trace: Array,
) -> float:
    """Take `steps`, after one of length `last` or 0, and return the worst residual.

    `values`, those a step `before` and `stopped` are updated in place. `flows` and `obstacles` have
    one row for each step, or one for all. Each step's values go to `trace` unless that is empty.
    While the stopping nodes are one interval at an end, Brennan and Schwartz's pass is tried first,
    since it is twice as quick.
    """
    n = lower.size
    row_sum, rhs, onward = np.empty(n), np.empty(n), np.empty(n)
    rows, links = np.empty((n, 3)), np.empty((n, 3), dtype=np.int32)
    worst = 0.0
    for k in range(steps.size):
        step, ratio = steps[k], steps[k] / last if last else 0.0
        near = (1 + ratio) / step * math.exp(-exact_rate * step)
        far = -ratio * ratio / (1 + ratio) / step * math.exp(-exact_rate * (step + last))
        own = rate + (1 + 2 * ratio) / (1 + ratio) / step
        flow, obstacle = flows[min(k, len(flows) - 1)], obstacles[min(k, len(obstacles) - 1)]
        for i in range(n):
            row_sum[i] = own
            rhs[i] = flow[i] + near * values[i] + far * before[i]
            before[i] = values[i]
        problem, residual = (lower, upper, row_sum, rhs, obstacle), math.inf
        reach = _reach(stopped)
        if reach:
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
        last = step
    return worst


@kernel
def _reach(stopped: Flags) -> int:
    """How many nodes may wait after one more step; 0 unless they are one run at an end."""
    changes, waiting = 0, 1
    for i in range(stopped.size - 1):
        changes += stopped[i] != stopped[i + 1]
        waiting += not stopped[i]
    return min(waiting + 4 + stopped.size // 32, stopped.size) if changes <= 1 else 0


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
