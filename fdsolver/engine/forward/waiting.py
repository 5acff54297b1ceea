"""The probability that has not yet acted, and its absorption where it stands."""

from typing import NamedTuple

import numpy as np

from fdsolver.engine.forward.crossing import located
from fdsolver.engine.forward.switching import Switching
from grids.compiled import Array, Indices


class Waiting(NamedTuple):
    """`mass[regime, node]` is the probability of being there, and of not having acted.

    The nodes lie in rows: each has the coordinates `prices[node]` and `seconds[rows[node]]`.
    """

    prices: Array
    rows: Indices
    seconds: Array
    mass: Array


def absorb(
    waiting: Waiting,
    slices: Array,
    acted: Array,
    switching: Switching | None = None,
    years: float = 0.0,
) -> Waiting:
    """Let the regimes switch for `years`, and move all that is inside an interval to `acted`."""
    choices = np.array([located(each, waiting.rows, waiting.prices)[0] for each in slices])
    inside, mass = choices >= 0, waiting.mass
    if switching and switching.active:
        mass = switching.apply(mass, inside, years)
    acted += np.bincount(choices[inside], mass[inside], acted.size)
    return waiting._replace(mass=np.where(inside, 0.0, mass))
