"""Points for the mean of a function over the cells of a plane that a break cuts."""

import numpy as np

from grids.breaks import mark_rough
from grids.compiled import Array, Flags, Indices, kernel
from grids.plane import PlaneMesh

# A Fibonacci lattice on the unit square: no two points share a line along or across its diagonals.
_POINTS = np.arange(13)
_ACROSS, _ALONG = (_POINTS + 0.5) / 13, (_POINTS * 8 % 13 + 0.5) / 13
_WIDEST = 0.5  # in wider cells, far out, even a smooth function's mean is far from its middle
_NOISE = 1e-9  # of a value


def rough_nodes(mesh: PlaneMesh, values: Array) -> Indices:
    """The nodes near which the mesh does not resolve some row of `values`."""
    found = np.zeros(mesh.shape, dtype=np.bool_)
    for table in values.reshape(-1, *mesh.shape):
        found |= _along_rows(table) | _along_rows(table.T.copy()).T
    narrow = [np.pad(z[2:] - z[:-2] < 2 * _WIDEST, 1) for z in (mesh.b, mesh.a)]
    return np.flatnonzero(found & np.outer(*narrow))


def cell_points(mesh: PlaneMesh, nodes: Indices) -> tuple[Array, Array, Array]:
    """Both coordinates of the points in each node's cell, and their shares, as `[node, point]`.

    Each quarter of the cell has points of its own, so a jump along the mesh's lines is exact.
    """
    rows, columns = np.divmod(nodes, mesh.a.size)
    widths = (mesh.a[columns[:, None] + [-1, 1, -1, 1]] - mesh.a[columns, None]) / 2
    heights = (mesh.b[rows[:, None] + [-1, -1, 1, 1]] - mesh.b[rows, None]) / 2
    a = mesh.a[columns, None, None] + widths[..., None] * _ACROSS
    b = mesh.b[rows, None, None] + heights[..., None] * _ALONG
    x, y = mesh.shear.straight(a.reshape(nodes.size, -1), b.reshape(nodes.size, -1))
    areas = np.repeat(np.abs(widths * heights), _POINTS.size, axis=1)
    return x, y, areas / areas.sum(axis=1, keepdims=True)


@kernel
def _along_rows(table: Array) -> Flags:
    """The entries that their neighbours in the row do not resolve."""
    rough = np.empty(table.shape, dtype=np.bool_)
    for row in range(len(table)):
        mark_rough(table[row], _NOISE, 0.0, rough[row])
    return rough
