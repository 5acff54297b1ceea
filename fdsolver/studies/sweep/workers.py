"""Solve a sweep's points here, on this machine's cores or on Dask. Outcomes come in order."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, nullcontext
from functools import partial
from numbers import Integral

from fdsolver.errors import InputError
from fdsolver.studies.sweep.axes import point_at
from fdsolver.studies.sweep.plan import Outcome, Plan, build_point, solve_built, solve_point

# Points for each worker in one round. joblib runs ahead of a slow reader: rounds bound the memory.
_ROUND = 2500
_ROUND_WITH_FILES = 100
_CANCELLED = ".*adjusting the input task iterator"  # how joblib reports the tasks that it cancels


def check_workers(jobs: int, scheduler: str | None) -> None:
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or (jobs < 1 and jobs != -1):
        raise InputError(f"jobs ({jobs!r}) must be a whole number from 1, or -1 for every core.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler ({scheduler!r}) must be an address, as in tcp://HOST:8786.")
    if scheduler is not None and jobs not in (1, -1):
        raise InputError(f"jobs ({jobs}) cannot be combined with scheduler, which has its workers.")


def solve_points(
    plan: Plan, start: int, jobs: int, scheduler: str | None
) -> Generator[Outcome, None, None]:
    """The outcomes from point `start` on. Closing the generator stops the workers."""
    left = range(start, plan.count)

    def task(index: int) -> Callable[[], Outcome]:
        point = point_at(plan.axes, index)
        if scheduler and plan.files:  # only this machine has them
            return partial(solve_built, *build_point(plan.source, point), plan.options)
        return partial(solve_point, plan.source, point, plan.options)

    if not left or (scheduler is None and (jobs == 1 or len(left) == 1)):
        yield from (task(index)() for index in left)
        return

    from joblib import Parallel

    from fdsolver.studies.sweep.cluster import cluster

    with (
        cluster(scheduler) if scheduler else _cores(jobs, len(left)) as workers,
        Parallel(n_jobs=workers, return_as="generator") as parallel,
    ):
        size = workers * (_ROUND_WITH_FILES if scheduler and plan.files else _ROUND)
        for first in range(0, len(left), size):
            tasks = [task(index) for index in left[first : first + size]]
            with nullcontext() if scheduler else _children_ignoring_ctrl_c():
                results = parallel([(each, (), {}) for each in tasks])
            try:
                for outcome in results:  # noqa: UP028 (`yield from` would close it noisily)
                    yield outcome
            except BrokenExecutor:
                raise InputError(
                    f"A worker died, perhaps for lack of memory. Try fewer jobs than {workers}."
                ) from None
            finally:
                warnings.filterwarnings("ignore", _CANCELLED, UserWarning)
                results.close()


@contextmanager
def _cores(jobs: int, points: int) -> Iterator[int]:
    from joblib import cpu_count, parallel_config

    # loky starts fresh processes: Numba's OpenMP layer hangs in forked ones.
    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
    ):
        yield min(max(cpu_count(), 2), points, cpu_count() if jobs == -1 else jobs)


@contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    """Block Ctrl-C in this thread, and so in the processes that it starts inside the block.

    A terminal sends it to the workers too, and one that is still importing would print a traceback.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    gc.set_threshold(100_000)  # as in the command itself
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
