"""One end of an interval, and what is known of its place."""

from typing import NamedTuple


class End(NamedTuple):
    """An end of an interval, at the coordinate `x`, which is infinite if the interval goes on.

    `node` is the coordinate of the last stopping node, and `height` the value there. With smooth
    pasting, `curvature` is that of the premium. Where no rule placed the end, it is only known to
    lie in a `bracket` of this width. `error` is any other. An `exact` end lies on a break, and a
    `free` one is where a loop of switches that costs nothing turns round.
    """

    x: float
    error: float = 0.0
    node: float = 0.0
    bracket: float = 0.0
    curvature: float = 0.0
    height: float = 0.0
    exact: bool = False
    free: bool = False

    @property
    def offset(self) -> float:
        """The distance from the last stopping node, where that shifts the discrete solution."""
        return abs(self.x - self.node) if self.curvature else 0.0
