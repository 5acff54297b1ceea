"""Whole `fdsolver sweep` commands: two workers against one, and memory at ten times the points."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, peak_megabytes


def command(points: int, jobs: int) -> tuple[float, float, bytes]:
    """The time, the peak memory of the largest process in MB, and the table."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "table.csv")
        arguments = ["sweep", "farm-2004-fitted", "--jobs", str(jobs), "--out", str(out)]
        arguments += ["--vary", f"price.volatility=0.02:0.15:{points // 10}"]
        arguments += ["--vary", "price.drift=0:0.02:10"]
        start = time.perf_counter()
        peak = peak_megabytes("-m", "fdsolver", *arguments)
        seconds = time.perf_counter() - start
        table = out.read_bytes()
    if table.count(b',"ok",') != table.count(b"\n") - 1:
        raise RuntimeError("Some points of the sweep were not solved.")
    return seconds, peak, table


def rows(points: int = 10_000) -> Iterator[Row]:
    command(20, 1)  # compiles
    one, _, expected = command(points, 1)
    two, peak, table = command(points, 2)
    if table != expected:
        raise RuntimeError("One worker and two wrote different tables.")
    yield Row(f"sweep of {points:,} farm cases, two workers", two, None, "one", one, None, 1.6)

    few, few_peak, _ = command(points // 10, 2)
    yield Row(
        f"the same, per point (peak {peak:.0f} MB)",
        two / points,
        None,
        f"a tenth of the points (peak {few_peak:.0f} MB)",
        few / (points // 10),
        None,
        None,
    )
