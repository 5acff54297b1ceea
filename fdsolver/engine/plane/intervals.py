"""The intervals on a slice of the plane, with their ends placed between nodes."""

import math
from itertools import pairwise

import numpy as np

from fdsolver.engine.plane.losses import losses
from fdsolver.engine.plane.sheet import Sheet
from fdsolver.models import Region
from grids.compiled import Array, Indices

WAIT = -1
_MOST_GRAIN = 20.0  # cells
End = tuple[float, float]  # a coordinate and its error


def slice_nodes(sheet: Sheet, second: float, trusted: tuple[float, float]) -> Array:
    """Where the mesh's columns cross the slice at the coordinate `second`."""
    x = sheet.mesh.a + sheet.mesh.shear.p * second
    return x[max(np.searchsorted(x, trusted[0]) - 1, 0) : np.searchsorted(x, trusted[1]) + 1]


def read_intervals(sheet: Sheet, second: float, trusted: tuple[float, float]) -> list[Region]:
    """The intervals at the coordinate `second`, with ends that are coordinates too.

    Their errors are the least that this mesh can claim. Intervals that reach the ends of `trusted`
    are taken to go on.
    """
    if sheet.stopped is None:
        return []
    x = slice_nodes(sheet, second, trusted)
    y = np.full(x.shape, second)
    payoffs, smooth, share = sheet.payoffs(x, y), sheet.smooth(x, y), sheet.stopping(x, y)
    choice = np.where(share > 0.5, payoffs.argmax(axis=0), WAIT)
    # A slice that runs between rows sees the boundary as a staircase: skip the doubtful points.
    sure = np.flatnonzero((share == 0) | (share == 1))
    if not sure.size:
        sure = np.array([np.abs(x - sheet.rewards.factors.first.today).argmin()])
    changes = np.flatnonzero(np.diff(choice[sure]))
    runs = np.split(sure, changes + 1)
    ends: list[End] = [(-math.inf, 0.0)]  # the lower and the upper end of each run
    for below, above in pairwise(runs):
        left, right, bracket = choice[below[0]], choice[above[0]], (below[-1], above[0])
        if WAIT not in (left, right):
            if sheet.pasted:  # there is a gap here, too thin for this mesh to show
                at = _crossing(x, payoffs[left] - payoffs[right], *bracket)[0]
                hidden = _hidden_gap(sheet, at, second, left, right)
                ends += 2 * [(at, max(x[above[0]] - x[below[-1]], hidden))]
            else:
                ends += _meeting(x, smooth, payoffs[[left, right]], bracket)
            continue
        waits, stop = (below[::-1], above[0]) if left == WAIT else (above, below[-1])
        gap = smooth - payoffs[choice[stop]]
        if sheet.pasted:
            grain = grain_at(sheet, x[waits[:3][-1]], second, choice[stop])
            ends += 2 * [_tangency(x, gap, stop, waits, grain)]
        else:
            ends += 2 * [_crossing(x, gap, *bracket)]
    ends.append((math.inf, 0.0))
    names, spans = sheet.rewards.problem.names, zip(runs, ends[::2], ends[1::2], strict=True)
    return [
        Region(names[choice[run[0]]], min(low, high), max(low, high), low_error, high_error)
        for run, (low, low_error), (high, high_error) in spans
        if choice[run[0]] != WAIT
    ]


def _hidden_gap(sheet: Sheet, x: float, y: float, left: int, right: int) -> float:
    """How far a gap that holds no waiting node may reach from where two payoffs cross.

    The value rounds off their corner over a width, in their difference, of that difference's
    variance over twice the loss from waiting. A slanted gap can be several cells wide, and unseen.
    """
    factors, step = sheet.rewards.factors, 1e-3
    near = sheet.payoffs(x + step * np.array([-1, 1, 0, 0]), y + step * np.array([0, 0, -1, 1]))
    by_x, by_y = np.diff((near[right] - near[left]).reshape(2, 2)).ravel() / (2 * step)
    first, other = by_x * factors.first.variance**0.5, by_y * factors.second.variance**0.5
    variance = first**2 + other**2 + 2 * factors.correlation * first * other
    loss = losses(sheet.rewards, sheet.time, *np.array([[x], [y], [0.01]]))[[left, right]].min()
    width = variance / (2 * loss * abs(by_x)) if loss > 0 and by_x else math.inf
    across, along = sheet.mesh.cell(np.array(x), np.array(y))
    slant = abs((by_y + sheet.mesh.shear.p * by_x) * along) / (abs(by_x) + 1e-300)
    return float(min(width, 0.75 * min(slant, _MOST_GRAIN * across)))


def _meeting(x: Array, smooth: Array, payoffs: Array, bracket: tuple[int, int]) -> list[End]:
    """On a decision date, the ends of two intervals with no waiting node between them."""
    at, error = _crossing(x, payoffs[0] - payoffs[1], *bracket)
    low, high = (_crossing(x, smooth - payoff, *bracket) for payoff in payoffs)
    parted = not (low[1] or high[1]) and low[0] < at < high[0]
    return [low, high] if parted else 2 * [(at, error)]


def read_choices(sheet: Sheet, x: Array, second: float, trusted: tuple[float, float]) -> Indices:
    """The index of what to do at each of `x` on one slice."""
    choices, names = np.full(x.shape, WAIT), sheet.rewards.problem.names
    for region in read_intervals(sheet, second, trusted):
        choices[(region.lower <= x) & (x <= region.upper)] = names.index(region.name)
    return choices


def grain_at(sheet: Sheet, x: float, y: float, name: int) -> float:
    """How far along the slice a boundary near this point moves, if it moves by a cell."""
    mesh, at = sheet.mesh, (np.array(x), np.array(y))
    (a, b), (across, along) = mesh.shear.sheared(*at), mesh.cell(*at)
    sides = np.array([-0.5, 0.5])
    near = mesh.shear.straight(a + 0 * sides, b + along * sides)
    points = np.append(near[0], x + across * sides), np.append(near[1], [y, y])
    gap = sheet.smooth(*points) - sheet.payoffs(*points)[name]
    slope = abs(gap[1] - gap[0]) / (abs(gap[3] - gap[2]) + 1e-300)
    return float(across * min(max(slope, 1.0), _MOST_GRAIN))


def _tangency(x: Array, gap: Array, stop: int, waits: Indices, grain: float) -> End:
    """Where the premium of waiting has no slope. Its zero would be only first order."""
    cell = x[waits[0]] - x[stop]
    grain = max(grain, abs(cell))
    offsets = (x - x[stop]) / math.copysign(grain, cell)
    near = waits[: max(np.count_nonzero(offsets[waits] < 4.5), 4)]
    near = near if near.size > 3 else np.append(stop, near)
    if near.size > 2:
        roots = np.roots(np.polyder(np.polyfit(offsets[near], gap[near], min(near.size - 1, 3))))
        if found := [root.real for root in roots if not root.imag and abs(root.real) < 1]:
            return x[stop] + math.copysign(grain, cell) * min(found, key=abs), grain / 4.5
    return x[stop] + cell / 2, grain


def _crossing(x: Array, gap: Array, low: int, high: int) -> End:
    """Where `gap` changes sign between two points or, failing that, halfway."""
    cell, near = x[high] - x[low], slice(max(low - 1, 0), high + 2)
    offsets = (x[near] - x[low]) / cell
    for root in np.roots(np.polyfit(offsets, gap[near], min(offsets.size - 1, 3))):
        if not root.imag and -0.01 <= root.real <= 1.01:
            return x[low] + cell * root.real, 0.0
    return x[low] + cell / 2, cell / 2
