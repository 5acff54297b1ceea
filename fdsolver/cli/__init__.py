"""The command line. Each command imports what it needs when it runs, so that help is instant.

This file imports only what Python has already loaded, so that Ctrl-C is handled from the start.
"""

import _signal as signal  # type: ignore[import-not-found]  # `signal` would have to be read
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

__all__ = ["main"]

INTERRUPTED = 130


def main(arguments: "Sequence[str] | None" = None) -> None:
    """Run the program, and exit: 0, 2 for bad input, 3 for no convergence, 4 on other errors."""
    own_process = arguments is None  # a caller's process is not ours to set up or to end
    # A background job is meant to ignore Ctrl-C.
    interruptible = own_process and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if interruptible:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))  # nothing to tidy yet

    from fdsolver.cli.app import prepare_process, run
    from fdsolver.cli.interrupt import ending_on_interrupt

    if own_process:
        prepare_process()
    if interruptible:
        with ending_on_interrupt():
            run(arguments)
    else:
        run(arguments)
