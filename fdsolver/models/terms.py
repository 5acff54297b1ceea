"""A project's cash flows, discounted to the date of the decision."""

import math
from typing import NamedTuple


class Terms(NamedTuple):
    """`npv = fixed - outlay × I(t)/I + exposure × E[∫ e^{-ru} S_{t+u} du]` for a decision at `t`.

    The integral runs from `start` to `end`, which may be `inf`. All are after subsidies and tax.
    """

    fixed: float
    outlay: float
    exposure: float
    start: float
    end: float


class Stream(NamedTuple):
    """`amount × e^{growth u}` a year, for `years` from `start`, `u` years after the decision."""

    amount: float
    growth: float
    start: float
    years: float
    support: bool = False


def annuity(rate: float, start: float, years: float) -> float:
    """`∫ e^{-rate u} du` over `years` from `start`, at a rate of either sign."""
    if not rate or not years:
        return years
    return math.exp(-rate * start) * -math.expm1(-rate * years) / rate
