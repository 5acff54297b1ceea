"""An interval of prices at which to act."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Region:
    """Choose `name` at prices from `lower` to `upper`, which is `inf` at the top.

    The errors are absolute estimates; they are NaN where no estimate was made.
    """

    name: str
    lower: float
    upper: float
    lower_error: float = 0.0
    upper_error: float = 0.0

    def __contains__(self, price: float) -> bool:
        return self.lower <= price <= self.upper
