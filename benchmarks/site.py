"""Whole commands on a site's files, and how reading scales."""

import shutil
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import fdsolver as fd
from benchmarks.timing import Row, best_time, process_times
from examples.site.generate import write

CASE = Path(__file__).parents[1] / "examples" / "site" / "case.toml"


def reading(years: int) -> tuple[float, int]:
    """The time and the peak memory of loading the example with that much data."""
    with tempfile.TemporaryDirectory() as name:
        write(Path(name), years)
        case = Path(shutil.copy(CASE, name))

        def load() -> None:
            (case.parent / "series.csv").touch()  # or it would be remembered
            fd.load_case(case)

        seconds = best_time(load)
        tracemalloc.start()
        load()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak


def rows() -> Iterator[Row]:
    site, plain = process_times(*(("-m", "fdsolver", "solve", c) for c in (str(CASE), "farm-2004")))
    yield Row(
        "`solve` on a site: five turbines, one year",
        site,
        None,
        "`solve farm-2004`",
        plain,
        None,
        0.5,
    )
    (one, small), (ten, large) = reading(1), reading(10)
    work = f"reading ten years ({large / small:.1f} times the memory)"
    yield Row(work, ten, None, "ten times one year", 10 * one, None, 1)
