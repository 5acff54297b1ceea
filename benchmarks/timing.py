"""Timing and the rows of the results table."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

# A child's peak starts at its parent's size, so a small process launches the command.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Row(NamedTuple):
    """One comparison. Times are in seconds and errors relative; `target` is the least ratio."""

    work: str
    seconds: float
    error: float | None
    peer: str
    peer_seconds: float
    peer_error: float | None
    target: float | None

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


def best_time(call: Callable[[], object], budget: float = 1.5, least: int = 3) -> float:
    """The fastest of repeated calls, which leaves out compiling and the machine's other work."""
    times: list[float] = []
    while len(times) < least or sum(times[least > 1 :]) < budget:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def side_by_side(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """The best time of each, taken in turns, so that a busy spell of the machine hits them all."""
    turns = [[best_time(call, 0.3, 1) for call in calls] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def run_python(*arguments: str, env: Mapping[str, str] | None = None) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=env)


def peak_megabytes(*arguments: str) -> float:
    """The memory of the largest process that Python with these arguments starts."""
    launch = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    peak = int(subprocess.run(launch, check=True, capture_output=True).stdout)
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def process_times(*commands: Sequence[str]) -> list[float]:
    """The best time of a whole Python process with each list of arguments."""
    return side_by_side(*(partial(run_python, *command) for command in commands), rounds=8)


def table(rows: list[Row]) -> str:
    """The rows as Markdown."""

    def duration(seconds: float) -> str:
        for unit, size in ("s", 1), ("ms", 1e-3), ("µs", 1e-6):
            if seconds >= size:
                return f"{seconds / size:.3g} {unit}"
        return f"{seconds * 1e9:.3g} ns"

    def error(size: float | None) -> str:
        return "" if size is None else f"{size:.0e}"

    lines = ["| work | time | error | peer | time | error | ratio | target |", "| --- " * 8 + "|"]
    for row in rows:
        ratio = f"{row.ratio:,.0f}×" if row.ratio >= 20 else f"{row.ratio:.3g}×"
        target = "" if row.target is None else f"{row.target:,g}×"
        missed = " (missed)" if row.ratio < (row.target or 0) else ""
        cells = [row.work, duration(row.seconds), error(row.error), row.peer]
        cells += [duration(row.peer_seconds), error(row.peer_error), ratio, target + missed]
        lines.append("| " + " | ".join(cells) + " |")
    return "\n".join(lines)
