"""What an LCP method must provide."""

from typing import NamedTuple, Protocol, runtime_checkable

from grids import Tridiagonal
from grids.compiled import Array

UPDATES_PER_CALL = 50_000_000  # then a kernel gives Python a turn, so that Ctrl-C is heard


class Iterate(NamedTuple):
    """A method's answer, the iterations that it took, and its residuals or error bounds."""

    values: Array
    iterations: int = 1
    history: tuple[float, ...] = ()


@runtime_checkable
class Method(Protocol):
    """Solves `min(A x - rhs, x - obstacle) = 0` for an M-matrix `A`.

    It may declare the problems that it `solves`: `"tridiagonal"` (the default), `"one-sided"` (one
    interval, at an end) or `"sparse"` (any pattern), and whether it is `exact` to rounding. A
    user's sparse method always gets a SciPy CSR array.
    """

    @property
    def name(self) -> str: ...

    def solve(
        self,
        matrix: Tridiagonal,
        rhs: Array,
        obstacle: Array,
        start: Array | None,
        tol: float,
        floor: float,
    ) -> Iterate:
        """Return `x` with an error of at most `tol × max(|x_i|, floor)` at every node."""
        ...
