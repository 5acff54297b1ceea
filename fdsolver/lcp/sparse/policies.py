"""Policy iteration on a sparse matrix."""

import numpy as np

from fdsolver.lcp.inputs import NEVER
from fdsolver.lcp.protocol import Iterate
from fdsolver.lcp.sparse.direct import Factors
from fdsolver.lcp.sparse.matrix import Rows, complementarity, excess
from fdsolver.lcp.sparse.stability import Bound
from fdsolver.lcp.sparse.sweeps import Sweeps
from grids.compiled import EPSILON, Array, Flags

LOOK_AHEAD = 24  # sweeps, which together cost a fraction of a factorisation
GUESSES = 30


def iterate_policies(
    factors: Factors,
    sweeps: Sweeps,
    rows: Rows,
    shift: float,
    bound: Bound,
    rhs: Array,
    obstacle: Array,
    values: Array,
    tol: float,
    floor: float,
) -> Iterate:
    """Howard's iteration, with a few SOR sweeps to guess each stopping set.

    Alone, it moves a boundary by one node for each factorisation; sweeps move it further for less.
    A guess can overshoot, so after `GUESSES` of them the plain iteration finishes the work. On an
    M-matrix its second and later steps only release nodes, and it is held to that, so it must end.
    """

    def guess(values: Array) -> Flags:
        surplus, slack = excess(*rows, values, rhs), values - obstacle
        omega = sweeps.omega(rows, shift, (slack > 0) | (surplus <= 0))
        change = sweeps.correction(rows, omega, surplus, slack, LOOK_AHEAD)
        return (slack + change <= 0) & (excess(*rows, change, -surplus) > 0)

    stopped = guess(values) if obstacle.max() > NEVER else np.zeros(rows.size, np.bool_)
    history: list[float] = []
    while len(history) < GUESSES + 10 * rows.size:
        values = np.where(stopped, obstacle, 0.0)
        values -= factors.solve(excess(*rows, values, rhs), shift, stopped)
        surplus = excess(*rows, values, rhs)
        history.append(complementarity(surplus, rows.diagonal, obstacle, values, floor)[1])
        wrong = np.where(stopped, surplus < 0, values < obstacle)
        values = np.maximum(values, obstacle)
        if bound.monotone and len(history) > GUESSES + 1:
            wrong &= stopped
        if not wrong.any() or not history[-1] > 4 * EPSILON:
            break
        if bound.error(excess(*rows, values, rhs), values - obstacle, values, floor) <= tol:
            break
        if len(history) <= GUESSES and ((guessed := guess(values)) != stopped).any():
            stopped = guessed
        elif bound.monotone:
            stopped = (stopped ^ wrong) & ~(stopped & (surplus == 0))  # ties wait
        else:
            stopped[wrong.argmax()] ^= True  # Murty's rule, which ends on any definite matrix
    return Iterate(values, len(history), tuple(history))
