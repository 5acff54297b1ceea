"""The distribution of what a strategy earned."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fdsolver.errors import InputError
from fdsolver.models.checks import number
from fdsolver.models.functions import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcomes:
    """Realised cash flows, discounted to today: `samples` has one sum for each path.

    `mean` and `standard_error` use control variates; everything else is read from `samples`.
    `shares` gives the share of paths on which each name was the first choice. Paths end after
    `horizon` years, and `truncation` estimates the most that this takes from the mean.
    """

    mean: float
    standard_error: float
    shares: Mapping[str, float]
    probability_of_never_acting: float
    horizon: float
    truncation: float
    samples: Array = field(repr=False)
    _hedged: Array = field(repr=False)

    @property
    def probability_of_loss(self) -> float:
        """The share of the paths whose outcome is below zero."""
        return float(np.mean(self.samples < 0))

    def quantile(self, share: float) -> float:
        """The outcome below which this share of the paths fall."""
        return float(np.quantile(self.samples, number("share", share, at_least=0, at_most=1)))

    def value_at_risk(self, confidence: float = 0.95) -> float:
        """The loss that only `1 - confidence` of the paths exceed, or 0 if fewer lose at all."""
        return max(0.0, -self.quantile(1 - number("confidence", confidence, above=0, at_most=1)))

    def advantage_over(self, other: "Outcomes") -> tuple[float, float]:
        """This mean less the other's, and the standard error of that, paired path by path."""
        if len(other.samples) != len(self.samples):
            raise InputError("Outcomes can be paired only if they have the same number of paths.")
        return mean_and_error(self._hedged - other._hedged)


def mean_and_error(samples: Array) -> tuple[float, float]:
    """The mean of independent samples, and its standard error."""
    shifted = samples - samples[0]  # so that equal outcomes have no error, not one of rounding
    return float(samples[0] + shifted.mean()), float(shifted.std(ddof=1)) / math.sqrt(len(samples))
