"""Control variates: the gains of hedges against the price, whose means are exactly zero.

A hedge holds, over each step, a hat function of the price times a weight for the owner's state:
waiting for the first plant (early or late), waiting for a later one, or with the site occupied.
One more offsets the revenue of the plant that stands. The mix is fitted on separate paths, so a
poor fit costs precision but adds no bias. Nothing here comes from a grid.
"""

import numpy as np

from fdsolver.models.functions import Array
from fdsolver.simulation.walk import COMMITTED

_SHARES = (0.01, 0.06, 0.18, 0.34, 0.5, 0.66, 0.82, 0.94, 0.99)
_RIDGE = 1e-4


def place_knots(states: Array) -> Array:
    """The hats' peaks, among the states that paths visit."""
    knots = np.unique(np.quantile(states, _SHARES))
    return knots if len(knots) > 1 else knots[0] + np.array([0.0, 1.0 + abs(knots[0])])


def committed(gains: Array) -> Array:
    """The hedge of the standing plant's revenue, which is exact if the drift is linear."""
    return np.asarray(gains[:, COMMITTED].sum(axis=1))


def fit(outcomes: Array, gains: Array) -> Array:
    """The mix that, added to the committed hedge, leaves the least variance."""
    left = outcomes - committed(gains)
    # One scale for all the hats of a state, so that the ridge holds down those seldom visited.
    scales = np.sqrt((gains**2).sum(axis=(0, 2), keepdims=True))
    scales[scales == 0] = 1.0
    columns = (gains / scales).reshape(len(gains), -1)
    # Not centred: the means are known, and a hedge whose sample strays from zero is suspect.
    normal = columns.T @ columns + _RIDGE * np.eye(columns.shape[1])
    mix = np.linalg.solve(normal, columns.T @ (left - left.mean()))
    return np.asarray(mix.reshape(gains.shape[1:]) / scales[0])
