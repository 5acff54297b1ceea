"""Rows laid out on a regular grid of steps."""

from dataclasses import dataclass

import numpy as np

from fdsolver.errors import InputError
from fdsolver.files.cells.records import MAX_ROWS
from fdsolver.files.tables.dates import DAY, HOUR, Integers
from fdsolver.files.tables.table import Table
from fdsolver.files.tables.timeline import Timeline

_RUN = 12  # so many equal distances in a row are a step, not a chance of gaps


@dataclass
class Steps:
    """For each step: its start, the row at or before it, and the time that this row covers."""

    starts: Integers
    rows: Integers
    covered: Integers  # seconds, or 0 in a gap
    step: int


def lay_out(table: Table, line: Timeline) -> Steps:
    """Lay a timeline on a grid of its shortest step. Steps of a day or more stay as they are."""
    starts, step = line.starts, line.step
    if step >= DAY or len(starts) < 2:
        return Steps(starts, line.rows, np.full(len(starts), step), step)
    if line.ending:  # each row reaches back to the one before, so measure with time reversed
        lengths = _lengths(-starts[::-1], step)[::-1]
        starts = starts + step - lengths
    else:
        lengths = _lengths(starts, step)
    step, distances = int(lengths.min()), np.diff(starts)
    if np.any(lengths > step):
        line.notes.append(f"The step varies. Longer steps are cut into {step / 60:g} minutes.")

    phases = starts % step
    if (astray := phases != np.bincount(phases).argmax()).any():
        raise InputError(
            f"{table.place(line.rows[astray.argmax()])}: this time is off the file's step of "
            f"{step / 60:g} minutes. Correct it, or average the series to a regular step."
        )
    if (starts[-1] - starts[0]) // step >= MAX_ROWS:
        raise InputError(
            f"{table.place(line.rows[distances.argmax() + 1])}: the gap before this time takes the "
            f"series over the limit of {MAX_ROWS:,} steps. Is its date right?"
        )
    grid = np.arange(starts[0], starts[-1] + lengths[-1], step)
    before = np.searchsorted(starts, grid, side="right") - 1
    covered = np.where(grid - starts[before] < lengths[before], lengths[before], 0)
    return Steps(grid, line.rows[before], covered, step)


def _lengths(starts: Integers, usual: int) -> Integers:
    """The seconds that each row covers. Markets have gone from hours to quarters in mid-year."""
    distances = np.diff(starts)
    edges = np.flatnonzero(np.diff(distances, prepend=-1, append=-1))
    steady = (np.repeat(np.diff(edges), np.diff(edges)) >= _RUN) & (distances <= HOUR)
    step = int(distances[steady].min(initial=usual))
    lengths = np.where(steady, distances, step)
    lengths = np.append(lengths, lengths[-1])
    # The last of a run of long steps is long too, if the next row leaves room for it.
    before = np.append(step, lengths[:-1])
    room = np.append(distances, step) >= before
    return np.where((lengths == step) & (before > step) & room, before, lengths)
