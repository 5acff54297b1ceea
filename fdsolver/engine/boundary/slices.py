"""One regime's values along a line of prices."""

from typing import NamedTuple

import numpy as np

from fdsolver.engine.iteration.values import ModeValues
from fdsolver.engine.payoffs import Payoffs, best_payoffs
from fdsolver.engine.scales import Span
from fdsolver.engine.spaces.coupled import local_space
from fdsolver.engine.spaces.line import Line
from fdsolver.engine.spaces.plane import Plane
from fdsolver.engine.spaces.space import SMOOTH, Points
from grids.compiled import Array, Flags

_STEEPEST = 20.0  # cells along the slice for each cell across it


class Slice(NamedTuple):
    """The arrays of `ModeValues` at the ascending coordinates `x`, or `prices`.

    In the plane a boundary is a staircase of nodes, and `stairs` is the length of its steps along
    the slice, near each node. `tied` is as in `FreeLoops`.
    """

    x: Array
    prices: Array
    values: Array
    best: Array
    stopped: Flags
    payoffs: Payoffs
    pasted: bool
    stairs: Array | None = None
    tied: Flags | None = None


def take_slice(state: ModeValues, regime: int, span: Span | None, second: float | None) -> Slice:
    """The nodes within the coordinates `span`, or all; in the plane, at the level `second`."""
    space, problem = local_space(state.space), state.problem
    if loops := state.free_loops:
        state = state._replace(payoffs=loops.payoffs, best=best_payoffs(loops.payoffs)[0])
    if isinstance(space, Plane):
        assert span is not None
        assert second is not None
        line = _across_plane(state, space, regime, span, second)
    else:
        assert isinstance(space, Line)
        line = _along_line(state, space, regime, span)
    if loops:
        at = Points(line.prices, None if second is None else np.full(line.x.size, second))
        line = line._replace(tied=space.share(loops.tied[[regime]], state.on_nodes(at))[0] > 0.5)
    if problem.roughness is not SMOOTH and state.mode.idle:
        nothing = line.best <= 0  # such a payoff ties with a value of nothing, and is no interval
        line.stopped[nothing] = False
        line = line._replace(best=line.best - problem.floor * nothing)
    if problem.dynamics.corridor:  # at a barrier alone there is nothing left to decide
        line.stopped[[0, -1]] &= line.stopped[[1, -2]]
    return line


def _along_line(state: ModeValues, space: Line, regime: int, span: Span | None) -> Slice:
    """The slice of a line."""
    x, prices, payoffs = space.x, space.nodes.prices, state.payoffs[regime]
    at: int | tuple[int, slice] = regime
    if span is not None:
        part = slice(x.searchsorted(span[0] - 1e-12), x.searchsorted(span[1] + 1e-12))
        x, prices, payoffs, at = x[part], prices[part], payoffs.on(part), (regime, part)
    if moved := space.speed * (state.time - space.start):
        x, prices = x + moved, prices * np.exp(moved)
    return Slice(
        x, prices, state.values[at], state.best[at], state.stopped[at], payoffs, state.pasted
    )


def _across_plane(state: ModeValues, plane: Plane, regime: int, span: Span, second: float) -> Slice:
    """The slice where the mesh's columns cross it. Those of nested meshes are nested too."""
    mesh, y, stride = plane.mesh, plane.axes[1].at(second), plane.refinement
    x = mesh.a + mesh.shear.p * y
    first, last = x[::stride].searchsorted(span).tolist()
    x = x[max(first - 1, 0) * stride : last * stride + 1]

    def premium(along_x: Array, along_y: Array) -> tuple[Points, Array, Payoffs, Array]:
        points = Points(plane.axes[0].price(along_x), plane.axes[1].price(along_y))
        payoffs = state.payoffs_at(points, regime)
        values = plane.interpolate(state.values[regime], points)[0]
        return points, values, payoffs, best_payoffs([payoffs])[0, 0]

    level = np.full(x.size, y)
    points, values, payoffs, best = premium(x, level)
    if not state.pasted:
        stopped = state.allowed & (best - values > 1e-9 * np.abs(best))
        return Slice(x, points.prices, values, best, stopped, payoffs, False)
    stopped = plane.share(state.stopped[regime], points)[0] > 0.5
    across, along = mesh.cell(x, level)
    below, above = (premium(x + k * mesh.shear.p * along, level + k * along) for k in (-0.5, 0.5))
    rise = np.abs((above[1] - above[3]) - (below[1] - below[3]))
    run = np.maximum(np.abs(np.gradient(values - best, x) * across), rise / _STEEPEST) + 1e-300
    stairs = across * np.maximum(rise / run, 1.0)
    values = np.where(stopped, best, np.maximum(values, best))
    return Slice(x, points.prices, values, best, stopped, payoffs, True, stairs)
