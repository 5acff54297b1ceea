"""Ctrl-C ends a command promptly and quietly, whatever it is doing.

Python alone cannot promise that. It hears no signal while compiled code runs, and Numba's compiler
may swallow the `KeyboardInterrupt`, or turn it into another exception.
"""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

from fdsolver.cli import INTERRUPTED
from fdsolver.interrupts import FRAGILE, postponed

# A compiled library whose import is interrupted prints an error, or raises another one.
_FRAGILE = (*FRAGILE, "importlib._bootstrap")
_GRACE = 1.0  # seconds in which a command may tidy up by itself


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """After a Ctrl-C inside the block, the process exits with `INTERRUPTED`."""
    heard = threading.Event()

    def interrupt(_: int, frame: FrameType | None) -> None:
        # A second one would break into the tidying.
        if not (heard.is_set() or postponed(frame, _FRAGILE)):
            heard.set()
            sys.unraisablehook = lambda _: None  # callbacks and destructors would print it
            raise KeyboardInterrupt

    # The interpreter writes here as the signal arrives, without waiting for the main thread.
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=[listener], daemon=True).start()
    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    finally:
        if heard.is_set():
            sys.exit(INTERRUPTED)  # in place of whatever the interrupt was turned into
        signal.signal(signal.SIGINT, lambda *_: _abandon())


def _watch(listener: socket.socket) -> None:
    while signal.SIGINT not in listener.recv(64):
        pass
    time.sleep(_GRACE)
    _abandon()


def _abandon() -> NoReturn:
    try:
        if output := sys.modules.get("fdsolver.files.output"):  # if not loaded, it wrote nothing
            output.discard_drafts()
    finally:
        os._exit(INTERRUPTED)
