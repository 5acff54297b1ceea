"""An error that is neither bad input nor a missed tolerance, such as one in a user's method."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from fdsolver.cli.messages import say
from fdsolver.errors import ConvergenceError, InputError

UNEXPECTED = 4


@contextmanager
def showing_traceback() -> Iterator[None]:
    """Python's own status for an uncaught error is 1, which `verify` uses for a disagreement."""
    try:
        yield
    except (InputError, ConvergenceError, MemoryError):
        raise
    except Exception as error:
        if _interrupted(error):
            raise
        say(traceback.format_exc().rstrip())
        raise SystemExit(UNEXPECTED) from None


def _interrupted(error: BaseException | None) -> bool:
    """Numba may wrap a Ctrl-C in another exception."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
