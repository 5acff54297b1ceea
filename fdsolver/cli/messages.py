"""Progress, warnings and errors, which go to stderr so that stdout holds only results."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any


def say(message: str) -> None:
    """Write a message as it stands; it may quote a user's text."""
    from fdsolver.report.formatting import printable

    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def warning_printer() -> Callable[..., None]:
    """A `warnings.showwarning` that says each text once, and without the line of source."""
    said = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"Warning: {message}")

    return show


def compile_notice() -> AbstractContextManager[object]:
    """Within this context, explain the pause if Numba has to compile."""
    from grids.compiled import on_compile

    return on_compile(lambda: say("Compiling the solver. Later runs start faster."))
