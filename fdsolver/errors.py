"""What fdsolver raises and warns."""

from typing import Any


class InputError(ValueError):
    """An input is wrong. The message names it, its value and the way out."""


class ConvergenceError(RuntimeError):
    """A tolerance was not met. `solution` is the best result reached, if there is one."""

    def __init__(self, message: str, solution: Any = None) -> None:
        super().__init__(message)
        self.solution = solution


class SolverWarning(UserWarning):
    """A result stands, with a reservation that the message states."""
