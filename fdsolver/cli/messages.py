"""Progress, warnings and errors, which go to stderr so that stdout holds only results."""

import sys
from contextlib import AbstractContextManager
from typing import Any


def say(message: str) -> None:
    """Write a message as it stands; it may quote a user's text."""
    from fdsolver.report.formatting import printable

    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """A `warnings.showwarning` without the source line, which means nothing to a user."""
    say(f"Warning: {message}")


def compile_notice() -> AbstractContextManager[object]:
    """Within this context, explain the pause if Numba has to compile."""
    from grids.compiled import on_compile

    return on_compile(lambda: say("Compiling the solver. Later runs start faster."))
