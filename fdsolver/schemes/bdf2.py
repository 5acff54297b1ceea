"""The backward differentiation formula of second order, for uneven steps."""

from dataclasses import dataclass
from typing import ClassVar

from fdsolver.schemes.protocol import Step
from grids.compiled import Array


@dataclass(frozen=True)
class BDF2:
    """The slope of the parabola through three dates. The first step is implicit Euler."""

    name: ClassVar[str] = "bdf2"
    order: ClassVar[float] = 2

    def advance(self, step: Step) -> Array:
        ratio = step.length / step.last_length if step.count else 0.0
        base = step.values + ratio**2 / (1 + 2 * ratio) * (step.values - step.before)
        return step.implicit(step.length * (1 + ratio) / (1 + 2 * ratio), base)
