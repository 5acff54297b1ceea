"""Whole processes: a plain command, the help, and the first run."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, best_time, process_times, run_python

SOLVE = "-m", "fdsolver", "solve", "farm-2004"
ONE_KERNEL = """
import numba, numpy
@numba.njit(cache=True)
def double(x):
    return 2 * x
double(numpy.ones(3))
"""


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "one_kernel.py")
        script.write_text(ONE_KERNEL)
        ours, theirs = process_times(SOLVE, [str(script)])
        peer = "importing Numba, and one cached kernel"
        yield Row("`fdsolver solve farm-2004`", ours, None, peer, theirs, None, 0.5)

        ours, theirs = process_times(("-m", "fdsolver", "--help"), ("-c", "import numpy"))
        yield Row("`fdsolver --help`", ours, None, "importing NumPy", theirs, None, 0.5)

        def first_run() -> None:
            run_python(*SOLVE, env=os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)})

        seconds = best_time(first_run, 0, 3)
        yield Row("the first `solve`, which compiles", seconds, None, "time allowed", 15, None, 1)
