"""The TR-BDF2 scheme.

Bank and others 1985, "Transient simulation of silicon devices and circuits", IEEE Transactions on
Computer-Aided Design 4(4).
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from fdsolver.schemes.protocol import Step
from grids.compiled import Array

_SHARE = 2 - math.sqrt(2)  # gives both stages the same matrix


@dataclass(frozen=True)
class TRBDF2:
    """A trapezoidal stage and then a BDF2 stage, which damps kinks without a special start."""

    name: ClassVar[str] = "tr-bdf2"
    order: ClassVar[float] = 2

    def advance(self, step: Step) -> Array:
        length = _SHARE * step.length / 2
        middle = step.implicit(length, step.values + length * step.slope(), at=_SHARE)
        base = step.values + (middle - step.values) / (_SHARE * (2 - _SHARE))
        return step.implicit(length, base)
