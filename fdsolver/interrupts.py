"""Keep Ctrl-C out of Numba's callbacks, where an exception crashes the interpreter.

Numba calls back into Python as it loads a kernel and as a kernel returns an array, and uses the
answer unchecked.
"""

import _signal as signal  # type: ignore[import-not-found]  # `signal` adds 25 µs of enum lookups
import _thread
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

FRAGILE = ("llvmlite.binding", "numba.core.serialize")


def postponed(frame: FrameType | None, fragile: tuple[str, ...] = FRAGILE) -> bool:
    """For a SIGINT handler: inside one of the `fragile` modules, send the signal again shortly."""
    while frame and not frame.f_globals.get("__name__", "").startswith(fragile):
        frame = frame.f_back
    if frame:
        threading.Timer(0.01, _thread.interrupt_main).start()
    return frame is not None


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """Inside the block, Ctrl-C waits for a safe place. A program's own handler is left alone."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    try:
        signal.signal(signal.SIGINT, _interrupt)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _interrupt(_: int, frame: FrameType | None) -> None:
    if not postponed(frame):
        raise KeyboardInterrupt
