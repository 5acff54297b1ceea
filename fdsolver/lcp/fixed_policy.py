"""The value of a fixed policy of switching, by one linear solve for all the modes together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from grids import Tridiagonal
from grids.compiled import Array, Indices, kernel

if TYPE_CHECKING:
    from fdsolver.lcp.switching import System

WAIT, STOP = -1, -2  # a policy's entries that are no link
_MOST_RUNS = 500  # of waiting nodes; with more, a sparse solve is quicker than a dense one


def policy_value(
    systems: Sequence["System"], obstacles: Array, targets: Indices, rewards: Array, policy: Indices
) -> Array:
    """The values as `[mode, node]`, for a `policy` that never goes round a loop of links."""
    resting, paid = follow(policy, obstacles, targets, rewards)
    if isinstance(systems[0].matrix, Tridiagonal):
        rows = np.array([(*each.matrix, each.rhs) for each in systems])
        parts, run_of, runs = _solve_runs(rows, policy)
        if len(runs) <= _MOST_RUNS:
            ends: Any = np.linalg.solve(*_end_equations(parts, run_of, runs, resting, paid))
            return _combine(parts, run_of, resting, paid, ends)
    return _sparse_value(systems, policy, resting, paid)


@kernel
def follow(
    policy: Indices, obstacles: Array, targets: Indices, rewards: Array
) -> tuple[Indices, Array]:
    """The mode in which the links from each mode and node end, or -1; and what they pay."""
    resting, paid = np.empty_like(policy), np.empty(policy.shape)
    for first in range(len(policy)):
        for i in range(policy.shape[1]):
            mode, total = first, 0.0
            while policy[mode, i] >= 0 and mode >= first:
                mode, total = targets[policy[mode, i]], total + rewards[policy[mode, i], i]
            if mode < first:  # it has been followed already
                mode, total = resting[mode, i], total + paid[mode, i]
            elif policy[mode, i] == STOP:
                mode, total = -1, total + obstacles[mode, i]
            resting[first, i], paid[first, i] = mode, total
    return resting, paid


@kernel
def _solve_runs(rows: Array, policy: Indices) -> tuple[Array, Indices, Indices]:
    """Each run of waiting nodes, solved but for the values just outside its two ends.

    A waiting node's value is `parts[0] + parts[1] × below + parts[2] × above`. Also returns each
    node's run, and for each run its mode and the nodes below and above it.
    """
    modes, n = policy.shape
    parts, run_of = np.zeros((modes, n, 3)), np.empty_like(policy)
    runs, count = np.empty((modes * (n // 2 + 1), 3), dtype=np.int64), 0
    for mode in range(modes):
        kept, known, below = 1.0, 0.0, 1.0
        for i in range(n):
            if policy[mode, i] != WAIT:
                kept, known, below = 1.0, 0.0, 1.0
                continue
            if not i or policy[mode, i - 1] != WAIT:
                runs[count, 0], runs[count, 1] = mode, max(i - 1, 0)
                count += 1
            lower, upper = rows[mode, 0, i], rows[mode, 1, i]
            kept = rows[mode, 2, i] + lower * kept
            pivot = 1 / (kept + upper)
            kept, known = kept * pivot, (rows[mode, 3, i] + lower * known) * pivot
            below *= lower * pivot
            parts[mode, i, 0], parts[mode, i, 1], parts[mode, i, 2] = known, below, upper * pivot
            run_of[mode, i], runs[count - 1, 2] = count - 1, min(i + 1, n - 1)
        for i in range(n - 2, -1, -1):
            if policy[mode, i] == WAIT and policy[mode, i + 1] == WAIT:
                onward = parts[mode, i, 2]
                parts[mode, i, 0] += onward * parts[mode, i + 1, 0]
                parts[mode, i, 1] += onward * parts[mode, i + 1, 1]
                parts[mode, i, 2] = onward * parts[mode, i + 1, 2]
    return parts, run_of, runs[:count]


@kernel
def _end_equations(
    parts: Array, run_of: Indices, runs: Indices, resting: Indices, paid: Array
) -> tuple[Array, Array]:
    """The linear system for the values just outside each run, two to a run."""
    matrix, rhs = np.zeros((2 * len(runs), 2 * len(runs))), np.zeros(2 * len(runs))
    for e in range(rhs.size):
        own, i = runs[e // 2, 0], runs[e // 2, 1 + e % 2]
        matrix[e, e], rhs[e], mode = 1.0, paid[own, i], resting[own, i]
        if mode >= 0 and mode != own:  # at an end of the mesh there is no such value
            rhs[e] += parts[mode, i, 0]
            matrix[e, 2 * run_of[mode, i]] -= parts[mode, i, 1]
            matrix[e, 2 * run_of[mode, i] + 1] -= parts[mode, i, 2]
    return matrix, rhs


@kernel
def _combine(parts: Array, run_of: Indices, resting: Indices, paid: Array, ends: Array) -> Array:
    """Add to what is `paid` the value of waiting in the mode that is reached."""
    for own in range(len(paid)):
        for i in range(paid.shape[1]):
            mode = resting[own, i]
            if mode >= 0:
                below, above = ends[2 * run_of[mode, i]], ends[2 * run_of[mode, i] + 1]
                waiting = parts[mode, i, 0] + parts[mode, i, 1] * below + parts[mode, i, 2] * above
                paid[own, i] += waiting
    return paid


def _sparse_value(
    systems: Sequence["System"], policy: Indices, resting: Indices, paid: Array
) -> Array:
    """The same for any matrices, with the waiting nodes as the unknowns."""
    from scipy.sparse import block_diag, eye_array
    from scipy.sparse.linalg import splu

    waiting, n = np.flatnonzero(policy == WAIT), policy.shape[1]
    if not waiting.size:
        return paid
    blocks = [each.matrix.tocsr() + each.shift * eye_array(n) for each in systems]
    rows, spread = block_diag(blocks, "csr")[waiting], spread_from_waiting(policy, resting)
    rhs = np.concatenate([each.rhs for each in systems])[waiting] - rows @ paid.ravel()
    factors = splu(
        (rows @ spread).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=2, panel_size=4
    )
    return np.asarray(paid + (spread @ factors.solve(rhs)).reshape(paid.shape))


def spread_from_waiting(policy: Indices, resting: Indices) -> Any:
    """The sparse matrix that gives each mode and node the value of the one that it rests in."""
    from scipy.sparse import csr_array

    waiting, n = policy.ravel() == WAIT, policy.shape[1]
    rows = np.flatnonzero(resting >= 0)
    columns = (np.cumsum(waiting) - 1)[resting.ravel()[rows] * n + rows % n]
    return csr_array((np.ones(rows.size), (rows, columns)), (policy.size, int(waiting.sum())))
