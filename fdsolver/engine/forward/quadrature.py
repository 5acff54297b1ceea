"""Gauss-Legendre nodes where the probability goes, and its shares among them."""

import math

import numpy as np

from fdsolver.engine.forward.crossing import (
    CEILING,
    CEILING_RATE,
    DEVIATION,
    FLOOR,
    FLOOR_RATE,
    MASS,
    MEAN,
    ROW,
)
from fdsolver.engine.forward.resolution import Resolution
from grids.compiled import Array, Indices, kernel

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_SLIVER = 1e-6  # of a panel's width: a cut so near another is the same one
_UNTOUCHED = 24.0  # the exponent at which the chance of a touch is 4e-11


def panels(
    low: Array, high: Array, width: float, most: int, cuts: Array
) -> tuple[Array, Array, Indices]:
    """Nodes from `low` to `high` in each row, their weights, and their rows.

    Panels are no wider than `width`, unless a row would have over `most` nodes. None straddles one
    of the ascending `cuts[row]`, where the density may have a kink or a jump.
    """
    low, high = low[:, None], high[:, None]
    edges = np.concatenate([low, np.minimum(np.maximum(cuts, low), high), high], axis=1)
    lengths = edges[:, 1:] - edges[:, :-1]
    widths = np.maximum(width, (high - low) * (_POINTS.size / most))
    counts = np.ceil(lengths / widths - _SLIVER).astype(np.int64).ravel()
    piece = np.arange(counts.size).repeat(counts)
    order = np.arange(piece.size) - (counts.cumsum() - counts)[piece]
    half = (lengths.ravel()[piece] / (2 * counts[piece]))[:, None]
    nodes = edges[:, :-1].ravel()[piece, None] + half * (2 * order[:, None] + 1 + _POINTS)
    rows = (piece // lengths.shape[1]).repeat(_POINTS.size)
    return nodes.ravel(), (half * _WEIGHTS).ravel(), rows


def spread(
    moves: Array, cuts: Array, span: tuple[float, float], panel: float, resolution: Resolution
) -> tuple[Array, Indices, Array]:
    """Lay nodes wherever `moves` may end within `span`. Return them, their rows and their masses.

    A panel is `panel` times the moves' mean deviation.
    """
    count, tail = len(cuts), resolution.tail
    ranges = np.repeat(np.array([span[::-1]]), count, axis=0)
    _widen(moves, tail, ranges)
    low = np.maximum(ranges[:, 0], span[0])
    high = np.maximum(np.minimum(ranges[:, 1], span[1]), low)
    masses = moves[:, MASS]
    width = panel * float(masses @ moves[:, DEVIATION] / masses.sum()) if masses.size else 1.0
    nodes, weights, rows = panels(low, high, width, resolution.most_nodes // count + 1, cuts)
    firsts, result = rows.searchsorted(np.arange(count + 1)), np.zeros(nodes.size)
    _share_out(moves, nodes, weights, firsts, tail, firsts.copy(), np.empty(nodes.size), result)
    return nodes, rows, result


@kernel
def _widen(moves: Array, tail: float, ranges: Array) -> None:
    """Widen each row's lowest and highest point, `ranges[row]`, to hold its moves."""
    for i in range(len(moves)):
        row, mean, reach = int(moves[i, ROW]), moves[i, MEAN], tail * moves[i, DEVIATION]
        start, stop = max(mean - reach, moves[i, FLOOR]), min(mean + reach, moves[i, CEILING])
        if start < stop:
            ranges[row, 0], ranges[row, 1] = min(ranges[row, 0], start), max(ranges[row, 1], stop)


@kernel
def _share_out(
    moves: Array,
    nodes: Array,
    weights: Array,
    firsts: Indices,
    tail: float,
    cursors: Indices,
    shares: Array,
    result: Array,
) -> None:
    """Add each move's probability to `result`, by the density of the paths that touch nothing.

    Row `k` starts at node `firsts[k]`. `cursors`, a copy of those, and `shares` are work space.
    """
    for i in range(len(moves)):
        row, mean, deviation = int(moves[i, ROW]), moves[i, MEAN], moves[i, DEVIATION]
        floor, ceiling, begin, end = (
            moves[i, FLOOR],
            moves[i, CEILING],
            firsts[row],
            firsts[row + 1],
        )
        if begin == end:
            continue
        # Neighbouring moves end near each other, so the search starts from the last one's place.
        start, first = max(mean - tail * deviation, floor), cursors[row]
        while first > begin and nodes[first - 1] > start:
            first -= 1
        while first < end - 1 and nodes[first] <= start:
            first += 1
        cursors[row], last, total = first, first, 0.0
        stop, precision = min(mean + tail * deviation, ceiling), 0.5 / (deviation * deviation)
        while last < end and start < nodes[last] < stop:
            x = nodes[last]
            share = weights[last] * math.exp(-precision * (x - mean) * (x - mean))
            below, above = (
                moves[i, FLOOR_RATE] * (x - floor),
                moves[i, CEILING_RATE] * (ceiling - x),
            )
            if below < _UNTOUCHED:
                share *= -math.expm1(-below)
            if above < _UNTOUCHED:
                share *= -math.expm1(-above)
            shares[last] = share
            total += share
            last += 1
        if total > 1e-200:
            scale = moves[i, MASS] / total
            for j in range(first, last):
                result[j] += scale * shares[j]
            continue
        # The move is narrower than the nodes' spacing: the two around it keep its mean.
        left, weight = first - 1, 0.0
        if left >= begin and nodes[left] > floor:
            weight = (nodes[first] - mean) / (nodes[first] - nodes[left])
            weight = min(max(weight, 0.0), 1.0) if nodes[first] < ceiling else 1.0
        result[left] += weight * moves[i, MASS]
        result[first] += (1 - weight) * moves[i, MASS]
