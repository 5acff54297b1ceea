"""What a ladder of nested solves says about the limit, and how sure it is."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fdsolver.engine.boundaries import BLUR, BRACKET, NODE, PLACE, near_touch
from fdsolver.engine.extrapolation import richardson
from fdsolver.engine.level import Level
from fdsolver.engine.task import Goal, Task
from fdsolver.models import Region
from grids.compiled import Array, Indices

ROUNDING = 2e-14


class End(NamedTuple):
    """An interval end: its coordinate, and the parts of its error in the same unit."""

    x: float
    mesh_error: float = 0.0
    offset: float = 0.0  # from the last stopping node
    bracket: float = 0.0


@dataclass(frozen=True)
class Reading:
    """Extrapolated values at nodes, smooth between `breaks`, and the intervals.

    `error_elsewhere` is relative. `doubt` says what could not be settled, if anything.
    """

    x: Array
    prices: Array
    values: Array
    breaks: Indices
    regions: tuple[Region, ...]
    value: float
    value_error: float
    error_elsewhere: float = 0.0
    doubt: str = ""

    def shortfall(self, task: Task, goal: Goal) -> float:
        """The largest ratio of an error to what `goal` allows."""
        worst = max(
            self.value_error / (goal.value * max(abs(self.value), task.floor)),
            self.error_elsewhere / goal.elsewhere,
        )
        for region in self.regions if goal.intervals else ():
            for end, error in (
                (region.lower, region.lower_error),
                (region.upper, region.upper_error),
            ):
                if error:
                    worst = max(worst, error / (goal.boundary * max(abs(end), task.axis.unit or 0)))
        return worst


def read_ends(task: Task, levels: list[Level], smooth: bool) -> list[End]:
    """Extrapolate each end over levels that agree on the structure."""
    tables = [level.ends.tolist() for level in levels]
    smooth = smooth and pinned(tables)
    ends = []
    for e, finest in enumerate(tables[-1]):
        if math.isinf(finest[PLACE]):
            ends.append(End(finest[PLACE]))
            continue
        places = [table[e][PLACE] for table in tables]
        x, error = richardson(places if task.axis.unit else [math.log(p) for p in places], smooth)
        x, error = x / (task.axis.unit or 1), error / (task.axis.unit or 1)
        error += finest[BLUR] / task.axis.stretch(finest[PLACE])
        ends.append(End(x, error, 0 if finest[BRACKET] else abs(x - finest[NODE]), finest[BRACKET]))
    return ends


def pinned(tables: list[list[list[float]]]) -> bool:
    """Whether every end keeps its stopping node, without which errors jump from mesh to mesh."""
    return all(
        first[NODE] == last[NODE] and not last[BRACKET]
        for first, last in zip(tables[-3:][0], tables[-1], strict=True)
    )


def agreeing(levels: list[Level]) -> int:
    """How many of the finest levels have one structure."""
    structure, count = levels[-1].structure, 1
    while count < len(levels) and levels[-1 - count].structure == structure:
        count += 1
    return count


def read_regions(
    task: Task, fine: Level, ends: list[End], widths: list[float], settled: bool
) -> tuple[Region, ...]:
    # A stopping node off the boundary shifts that end, and the one across the gap.
    shifts = [2 * end.offset**2 / width for end, width in zip(ends, widths, strict=True)]
    prices, errors = [], []
    for e, end in enumerate(ends):
        if math.isinf(end.x):
            prices.append(task.axis.bottom if end.x < 0 else math.inf)
            errors.append(0.0)
            continue
        across = e + (1 if e % 2 else -1)
        error = end.mesh_error + end.bracket + shifts[e] + ROUNDING * 10
        error += shifts[across] if 0 <= across < len(ends) else 0.0
        # Extrapolation may carry two ends that meet past one another.
        x = max(end.x, ends[across].x) if across == e - 1 >= 0 else end.x
        prices.append(float(task.axis.price(x)))
        errors.append(error * task.axis.stretch(prices[-1]) if settled else math.inf)
    return _paired(task, fine, prices, errors)


def raw_regions(task: Task, level: Level) -> tuple[Region, ...]:
    """The intervals of a single level. Their errors are NaN."""
    places = level.ends[:, PLACE].tolist()
    errors = [0.0 if math.isinf(place) else math.nan for place in places]
    return _paired(task, level, [max(place, task.axis.bottom) for place in places], errors)


def _paired(task: Task, level: Level, ends: list[float], errors: list[float]) -> tuple[Region, ...]:
    return tuple(
        Region(task.payoffs.names[owner], *ends[2 * k : 2 * k + 2], *errors[2 * k : 2 * k + 2])
        for k, owner in enumerate(level.runs[:, 0].tolist())
    )


def read_doubt(
    task: Task, regions: tuple[Region, ...], middle: Level, fine: Level, values: Array | None
) -> str:
    for region in regions:
        if region.upper - region.lower <= region.lower_error + region.upper_error:
            return (
                f'The interval of "{region.name}" at {region.lower:.6g} is no wider than its '
                "error, and may not exist."
            )
    if values is None:
        return ""
    stopped = middle.stopped | fine.stopped[::2]
    node = near_touch(middle.best, values, stopped, task.payoffs.noise)
    return too_close(middle.prices[node]) if node >= 0 else ""


def too_close(price: float) -> str:
    return (
        f"Near {price:.6g}, the choices are too close to call: a very narrow interval may be "
        "missing."
    )
