"""What a ladder of nested solves says about the limit, and how sure it is."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdsolver.engine.boundaries import BLUR, BRACKET, DIP, HEIGHT, NODE, PLACE, near_touch
from fdsolver.engine.extrapolation import extrapolate, largest_change, richardson
from fdsolver.engine.level import Level
from fdsolver.engine.task import Goal, Task
from fdsolver.models import Region
from grids.compiled import Array, Indices
from grids.interpolation import interpolate

STENCIL = 9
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


def read_ends(task: Task, levels: list[Level]) -> list[End]:
    """Extrapolate each end over levels that agree on the structure."""
    tables = [level.ends.tolist() for level in levels]
    smooth = _pinned(tables)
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


def _pinned(tables: list[list[list[float]]]) -> bool:
    """Whether every end keeps its stopping node, without which errors jump from mesh to mesh."""
    return all(
        first[NODE] == last[NODE] and not last[BRACKET]
        for first, last in zip(tables[-3:][0], tables[-1], strict=True)
    )


def read(
    task: Task, levels: list[Level], agreeing: int, cells: int, ends: list[End], widths: list[float]
) -> Reading:
    """The reading from four levels, the finest with `cells` to a panel.

    The last `agreeing` have one structure. `widths` are those of the panels beside the ends.
    """
    *_, coarse, middle, fine = levels
    values = extrapolate(middle.values, fine.values)
    earlier = extrapolate(coarse.values, middle.values)
    change = largest_change(middle.x, earlier, values, task.floor, *task.trusted)
    regions = _regions(task, fine, ends, widths, settled=agreeing == len(levels))

    here = np.array([task.price.current])
    sequence = []
    for k, level in enumerate(levels):
        breaks = np.arange(0, level.x.size, cells >> (len(levels) - 1 - k))
        sequence.append(float(interpolate(level.prices, level.values, breaks, STENCIL, here, 0)[0]))
    smooth = agreeing == len(levels) and _pinned([level.ends.tolist() for level in levels])
    value, error = richardson(sequence, smooth)
    # Every level shares the error of a stopping node that is off the boundary.
    dips = [(end[DIP], end[HEIGHT]) for end in fine.ends.tolist() if end[DIP]]
    if not any(task.price.current in region for region in regions):
        error += 2 * max(
            (dip * abs(value) / max(top, abs(value), dip) for dip, top in dips), default=0
        )
    dip = max((dip / max(top, task.floor) for dip, top in dips), default=0)
    error += ROUNDING * abs(value)

    doubt = _doubt(task, regions, middle, fine, values)
    breaks = np.arange(0, middle.x.size, cells // 2)
    np.maximum(values, middle.best, out=values)
    return Reading(
        middle.x, middle.prices, values, breaks, regions, value, error, change / 8 + dip, doubt
    )


def _regions(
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
    return tuple(
        Region(task.payoffs.names[owner], *prices[2 * k : 2 * k + 2], *errors[2 * k : 2 * k + 2])
        for k, owner in enumerate(fine.runs[:, 0].tolist())
    )


def _doubt(
    task: Task, regions: tuple[Region, ...], middle: Level, fine: Level, values: Array
) -> str:
    for region in regions:
        if region.upper - region.lower <= region.lower_error + region.upper_error:
            return (
                f'The interval of "{region.name}" at {region.lower:.6g} is no wider than its '
                "error, and may not exist."
            )
    stopped = middle.stopped | fine.stopped[::2]
    node = near_touch(middle.best, values, stopped, task.payoffs.noise)
    if node >= 0:
        return (
            f"Near {middle.prices[node]:.6g}, waiting and acting are too close to call: a very "
            "narrow interval may be missing."
        )
    return ""
