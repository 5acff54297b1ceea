"""What a time scheme is given, and what it must provide."""

from typing import Protocol, runtime_checkable

from grids.compiled import Array


class Step(Protocol):
    """One step of `min(∂F/∂τ + A F - flow, F - G) = 0`, in the time to go `τ`.

    `values` are those at its start, and `before` those at the start of the last step. `count`
    steps have been taken since the expiry or a decision date put a kink in the values; if none,
    `before` means nothing and `last_length` is 0. Lengths are in years.
    """

    values: Array
    before: Array
    length: float
    last_length: float
    count: int

    def slope(self) -> Array:
        """`flow - A values`, at the start of the step."""
        ...

    def implicit(self, length: float, base: Array, at: float = 1.0) -> Array:
        """Solve `min((F - base) / length + A F - flow, F - G) = 0`, a share `at` into the step."""
        ...


@runtime_checkable
class Scheme(Protocol):
    """`order` is the power of the step with which the error falls."""

    @property
    def name(self) -> str: ...

    @property
    def order(self) -> float: ...

    def advance(self, step: Step) -> Array:
        """The values at the end of the step."""
        ...
