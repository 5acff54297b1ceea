"""Where to stop: the least concave majorant of `G / S^β2` in the variable `S^(β1 - β2)`.

In those variables `B1 S^β1 + B2 S^β2` is a straight line, and a payoff is concave exactly where
`L G < 0`. Each waiting interval is a common tangent of two concave arcs, so one pass with a stack
finds them all, as for the convex hull of sorted points. The change of variable itself would
overflow and is never made: only ratios of prices are raised to a power, and never to above 1.
"""

import math
from collections.abc import Iterable

from fdsolver.analytic.pieces import Piece
from fdsolver.analytic.powers import Powers
from fdsolver.analytic.roots import ROUNDING, first_root


def rising(piece: Piece, price: float, powers: Powers) -> float:
    """`G - S G'/β2`. Times `share1`, this is `B1 S^β1` of the tangent at `price`."""
    linear = piece.constant + piece.slope * price * (1 - 1 / powers.beta2)
    return linear + piece.power(price) * (1 - piece.exponent / powers.beta2)


def falling(piece: Piece, price: float, powers: Powers) -> float:
    """`G - S G'/β1`. Times `share2`, this is `B2 S^β2` of the tangent at `price`."""
    linear = piece.constant + piece.slope * price * powers.margin
    return linear + piece.power(price) * (1 - piece.exponent / powers.beta1)


def stopping_arcs(payoff: Iterable[Piece], powers: Powers) -> list[Piece]:
    """The parts of a payoff, given in ascending pieces, on which it is best to stop."""
    stack: list[tuple[Piece, float]] = []  # an arc, and where the tangent to it leaves the last
    for piece in payoff:
        arc = _candidate(piece, powers)
        if arc is None:
            continue
        tangent = None
        while stack and (tangent := _common_tangent(stack[-1][0], arc, powers)) is None:
            stack.pop()
        leaves, lands = tangent or (0.0, arc.lower)
        if lands < arc.upper:
            stack.append((arc.between(lands, arc.upper), leaves))
    if not stack:
        return []
    uppers = [leaves for _, leaves in stack[1:]] + [stack[-1][0].upper]
    return [arc.between(arc.lower, upper) for (arc, _), upper in zip(stack, uppers, strict=True)]


def _candidate(piece: Piece, powers: Powers) -> Piece | None:
    """The part of a piece where `L G < 0` and the tangent has `B1, B2 ≥ 0`.

    `L` annihilates the power term, so `-L G` is linear. Where it is positive `B1` falls with the
    price and `B2` rises, so each changes sign at most once.
    """
    lower, upper = piece.lower, piece.upper
    constant, slope = powers.rate * piece.constant, powers.shortfall * piece.slope
    if slope > 0:
        lower = max(lower, -constant / slope)
    elif slope < 0:
        upper = min(upper, -constant / slope)
    elif constant <= 0:
        return None
    if lower >= upper:
        return None
    lower = first_root(lambda price: falling(piece, price, powers), lower, upper)
    upper = first_root(lambda price: rising(piece, price, powers), upper, lower)
    return piece.between(lower, upper) if upper > lower * (1 + ROUNDING) else None


def _common_tangent(left: Piece, right: Piece, powers: Powers) -> tuple[float, float] | None:
    """Where the tangent touches each arc, or None if `right` hides all of `left`.

    Equal `B2` gives the upper end for any lower one, and equal `B1` then fixes the lower. Each
    equation is monotone in its unknown, and stays well conditioned as either exponent grows.
    """

    def landing(lower: float) -> float:
        target = falling(left, lower, powers)

        def mismatch(upper: float) -> float:
            decay: float = (upper / lower) ** powers.beta2
            return falling(right, upper, powers) - target * decay

        return first_root(mismatch, right.lower, right.upper)

    def excess(lower: float) -> float:
        """The most by which `right` tops the tangent at `lower`, discounted to `lower`."""
        upper = landing(lower)
        ratio = upper / lower  # rounded once, so that its error cancels between the two powers
        decay: float = ratio**powers.beta2
        discount: float = ratio**-powers.beta1
        reward = right.value(upper) - powers.share2 * falling(left, lower, powers) * decay
        return reward * discount - powers.share1 * rising(left, lower, powers)

    end = left.upper
    touching = right.lower <= end * (1 + 2 * ROUNDING)
    if touching and (left.name == right.name or excess(end) <= ROUNDING * left.value(end)):
        return end, end
    # A price that cannot rise makes `right` irrelevant to `left`, and `excess` mere rounding.
    if math.isinf(powers.beta1):
        return end, end if touching else landing(end)
    if excess(end) <= 0:
        return end, landing(end)
    lower = first_root(excess, left.lower, end)
    return (lower, landing(lower)) if lower > left.lower else None
