"""A problem as the solvers see it: a price process, a rate and payoffs to sample."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fdsolver.lcp import Elimination, Method, Result
from fdsolver.models import Process
from fdsolver.schemes import Scheme
from grids import Axis
from grids.compiled import Array

NOTHING = np.empty(0)
NEVER = -1e200  # the obstacle where stopping is not allowed


@dataclass(frozen=True)
class Payoffs:
    """What stopping pays: `sample(x, prices)` has one row for each name.

    The payoffs are well resolved on panels with the coordinates `edges`, and smooth except at
    `kinks`. `noise` is their relative error, which is the same for those of equal `families`.
    `apart` samples them less a part that each family shares, and so tells near twins apart.
    """

    names: tuple[str, ...]
    sample: Callable[[Array, Array], Array]
    families: Array
    edges: Array = field(default_factory=lambda: NOTHING)
    kinks: Array = field(default_factory=lambda: NOTHING)
    noise: float = 0.0
    apart: Callable[[Array, Array], Array] | None = None


@dataclass(frozen=True)
class Task:
    """`min(-L F - flow, F - max(payoffs)) = 0` between the coordinates `domain`.

    The far conditions do not touch values inside `trusted`. Errors of values smaller than `floor`
    are measured against `floor`.
    """

    price: Process
    axis: Axis
    rate: float
    payoffs: Payoffs
    domain: tuple[float, float]
    trusted: tuple[float, float]
    floor: float
    flow: Callable[[Array], Array] | None = None


@dataclass(frozen=True)
class Goal:
    """Relative errors to reach: of today's value, of the interval ends, of values elsewhere.

    Without `intervals` only the values matter, and `boundary` just sizes the smallest panels.
    """

    value: float
    boundary: float
    elsewhere: float
    intervals: bool = True


@dataclass
class Work:
    """The LCP method and time scheme of one solve, and counters of what they have done."""

    method: Method
    scheme: Scheme | None = None
    solves: int = 0
    iterations: int = 0
    residual: float = 0.0
    reinvestment_iterations: int = 0
    history: tuple[float, ...] = ()

    @property
    def direct(self) -> bool:
        """Whether it is the default, which needs no start and whose time loop is one kernel."""
        return type(self.method) is Elimination and self.scheme is None

    def record(self, result: Result) -> None:
        self.add(1, result.iterations, result.residual)
        self.history = result.history

    def add(self, solves: int, iterations: int, residual: float) -> None:
        self.solves += solves
        self.iterations += iterations
        self.residual = max(self.residual, residual)
