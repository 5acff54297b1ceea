"""Value matching and smooth pasting at the triggers of switches, under a GBM.

While it lasts, a mode is worth its cash flow for ever plus options `A S^β1 + B S^β2`. The two
conditions at a trigger fix how `A` and `B` differ between the switch's source and its target. Round
a loop of modes those differences sum to zero, which gives two equations for two triggers (Dixit and
Pindyck 1994, chapter 7).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fdsolver.analytic.powers import Powers
from fdsolver.analytic.roots import HIGHEST, LOWEST, first_root, net


class Term(NamedTuple):
    """`size (S / price)^exponent`. Unlike `A` and `B`, `size` never leaves the range of a float."""

    size: float
    price: float
    exponent: float

    def at(self, price: float) -> float:
        """Its value at `price`."""
        return self.size * math.exp(min(self.exponent * math.log(price / self.price), 300))

    def scaled(self, factor: float) -> "Term":
        """The same power, times `factor`."""
        return self._replace(size=factor * self.size)


class Gain(NamedTuple):
    """`level + slope S`: what a switch would gain, net of its cost, if no other ever followed."""

    level: float
    slope: float
    powers: Powers

    @property
    def break_even(self) -> float:
        """Where the cash flow gained just pays the interest on the cost."""
        return -self.powers.rate * self.level / (self.powers.shortfall * self.slope)

    def rising(self, trigger: float) -> Term:
        """The source's `A S^β1` less the target's, if the switch is made at `trigger`."""
        beta1, beta2 = self.powers.beta1, self.powers.beta2
        size = (1 - beta2) * self.slope * trigger - beta2 * self.level
        return Term(size / (beta1 - beta2), trigger, beta1)

    def falling(self, trigger: float) -> Term:
        """Likewise for `B S^β2`."""
        beta1, beta2 = self.powers.beta1, self.powers.beta2
        size = beta1 * (self.powers.margin * self.slope * trigger + self.level)
        return Term(size / (beta1 - beta2), trigger, beta2)

    def then(self, other: "Gain") -> "Gain":
        """The gain from two switches, one straight after the other."""
        return Gain(net(self.level, other.level), net(self.slope, other.slope), self.powers)


def total(terms: Sequence[Term], price: float) -> float:
    """The sum of `terms` at `price`."""
    return sum(term.at(price) for term in terms)


def triggers(
    down: Gain,
    up: Gain,
    rising: Sequence[Term] = (),
    falling: Sequence[Term] = (),
    sign: float = 1.0,
) -> tuple[float, float]:
    """The prices to which the price must fall for the switch `down`, and rise for `up`.

    The first is 0 if that switch is never made. `rising` and `falling` are the terms of the loop's
    other switches. `sign` is 1 if the loop runs the same way through both, and -1 if they both
    leave one mode.
    """
    least = max(up.break_even, LOWEST)
    if down.level > 0 and not rising and down.then(up)[:2] == (0, 0):  # switching is free
        return least, least

    def lower(upper: float) -> float:
        if down.level <= 0:
            return 0.0
        others = [*rising, up.rising(upper).scaled(sign)]
        most = min(down.break_even, upper) if down.slope else upper
        return first_root(lambda at: -total([down.rising(at), *others], at), LOWEST, most)

    def imbalance(upper: float) -> float:
        terms = [up.falling(upper), *falling]
        if low := lower(upper):
            terms.append(down.falling(low).scaled(sign))
        return total(terms, upper)

    # Below the other switches' triggers, their terms do not hold.
    upper = first_root(imbalance, max([least, *(term.price for term in falling)]), HIGHEST)
    return lower(upper), upper
