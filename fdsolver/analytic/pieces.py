"""Smooth pieces of payoff, and the best of them at each price."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from fdsolver.analytic.roots import HIGHEST, LOWEST, first_root, net

Prices = TypeVar("Prices", float, NDArray[np.float64])


@dataclass(frozen=True)
class Piece:
    """`G = constant + slope S + weight (S / anchor)^exponent`, from `lower` to `upper`.

    The exponent is `β1` or `β2`, and the anchor lies where the power is at most 1 on the piece, so
    nothing overflows however small the volatility.
    """

    name: str
    constant: float
    slope: float
    lower: float = LOWEST
    upper: float = HIGHEST
    weight: float = 0.0
    anchor: float = 1.0
    exponent: float = 0.0

    def power(self, price: Prices) -> Prices:
        result: Prices = self.weight * (price / self.anchor) ** self.exponent
        return result

    def value(self, price: Prices) -> Prices:
        return self.constant + self.slope * price + self.power(price)

    def between(self, lower: float, upper: float) -> Self:
        return replace(self, lower=lower, upper=upper)


def envelope(payoffs: Iterable[list[Piece]]) -> list[Piece]:
    """The pointwise best of payoffs that each cover all prices. Ties go to the earlier one."""
    best, *others = payoffs
    for payoff in others:
        merged: list[Piece] = []
        for holder in best:
            for rival in payoff:
                for winner, lower, upper in _contest(holder, rival):
                    if merged and merged[-1] == winner.between(merged[-1].lower, lower):
                        lower = merged.pop().lower
                    merged.append(winner.between(lower, upper))
        best = merged
    return best


def _contest(holder: Piece, rival: Piece) -> Iterator[tuple[Piece, float, float]]:
    """The better of two pieces on each stretch of the prices that they share."""
    lower, upper = max(holder.lower, rival.lower), min(holder.upper, rival.upper)
    if lower >= upper:
        return
    exponent = holder.exponent or rival.exponent
    anchor = upper if exponent > 0 else lower
    lead = Piece(
        rival.name,
        net(rival.constant, -holder.constant),
        net(rival.slope, -holder.slope),
        weight=net(rival.power(anchor), -holder.power(anchor)),
        anchor=anchor,
        exponent=exponent,
    )
    for start, end in pairwise([lower, *_turning_points(lead, lower, upper), upper]):
        first, last = lead.value(start), lead.value(end)
        if first < 0 < last:
            crossing = first_root(lead.value, start, end)
            stretches = [(holder, start, crossing), (rival, crossing, end)]
        elif last < 0 < first:
            crossing = first_root(lead.value, end, start)
            stretches = [(rival, start, crossing), (holder, crossing, end)]
        else:
            stretches = [(rival if first + last > 0 else holder, start, end)]
        yield from (stretch for stretch in stretches if stretch[1] < stretch[2])


def _turning_points(piece: Piece, lower: float, upper: float) -> list[float]:
    """A line plus one power turns at most once, and is monotone on either side."""
    pull = piece.weight * piece.exponent
    if not (pull < 0 < piece.slope or piece.slope < 0 < pull) or piece.exponent == 1:
        return []
    log_anchor = math.log(piece.anchor)
    log_ratio = math.log(abs(piece.slope)) + log_anchor - math.log(abs(pull))
    offset = log_ratio / (piece.exponent - 1)
    if not math.log(lower / piece.anchor) < offset < math.log(upper / piece.anchor):
        return []
    return [min(max(piece.anchor * math.exp(offset), lower), upper)]
