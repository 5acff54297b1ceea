"""Sample many payoffs a stretch of the mesh at a time.

Each interval adds nodes, so a table of every payoff at every node grows like the square of the
number of projects.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fdsolver.engine.task import Payoffs
from grids.compiled import Array, Flags, Indices

_FEW = 16  # payoffs, whose table is no larger than the rest of a solve's arrays
_ENTRIES = 100_000  # of one window's table, which then stays in the processor's cache

Intervals = tuple[Indices, Array]
"""`runs` and `ends`, as `boundaries` lays them out."""


def windows(payoffs: Payoffs, nodes: int, overlap: int = 0) -> list[slice]:
    """Stretches that cover the nodes, each reaching `overlap` nodes into the next."""
    count = len(payoffs.names)
    width = nodes if count <= _FEW else max(_ENTRIES // count, 256)
    return [slice(start, start + width + overlap) for start in range(0, nodes - overlap, width)]


def read_in_windows(
    read: Callable[[slice], Intervals], parts: list[slice], stopped: Flags
) -> Intervals:
    """What `read` would find on the whole mesh, from stretches about as long as `parts`.

    Neighbours share a node inside an interval, so that each gap is seen whole.
    """
    inside = np.flatnonzero(stopped[:-2] & stopped[1:-1] & stopped[2:]) + 1
    places = np.unique(np.searchsorted(inside, [part.start for part in parts[1:]]))
    cuts = inside[places[places < inside.size]].tolist()

    def piece(start: int, stop: int) -> tuple[int, Indices, Array]:
        runs, ends = read(slice(start, stop + 1))
        runs[:, 1:] += start
        return start, runs, ends

    pieces: list[tuple[int, Indices, Array]] = []
    for start, stop in pairwise([0, *cuts, stopped.size - 1]):
        latest = piece(start, stop)
        while pieces and not _continues(pieces[-1][1][-1], latest[1][0], latest[0]):
            latest = piece(pieces.pop()[0], stop)
        pieces.append(latest)

    _, runs, ends = pieces[0]
    for _, more_runs, more_ends in pieces[1:]:
        runs[-1, 2] = more_runs[0, 2]
        runs, ends = np.vstack([runs, more_runs[1:]]), np.vstack([ends[:-1], more_ends[1:]])
    return runs, ends


def _continues(before: Indices, after: Indices, cut: int) -> bool:
    """Whether one payoff holds both sides of the cut. Near ties need a longer view."""
    return bool(before[0] == after[0] and before[1] < cut < after[2])
