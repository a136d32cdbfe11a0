"""Detects tables that are not stored in the order of the bus, and finds that order."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sniffer.arrays import SECOND_US, Array, Floats, Ints

# A longer step cuts a ring buffer into pieces, and a longer gap keeps two pieces from joining.
_JUMP_US = _JOINT_US = 2 * SECOND_US
_MOST_PIECES, _FEWEST_SORTING_JUMPS = 100, 3
# A few steps back may be wraps of a counter. In a reversed table they far outnumber those forward.
_MOST_STRAY_STEPS, _BACK_PER_FORWARD = 3, 10


def is_newest_first(stamps: Sequence[Floats]) -> bool:
    """Says whether the stamps run backwards through the table."""
    steps = [np.diff(values[~np.isnan(values)]) for values in stamps]
    back, forward = (sum(int((sign * step > 0).sum()) for step in steps) for sign in (-1, 1))
    return back > _MOST_STRAY_STEPS and back > _BACK_PER_FORWARD * forward


def in_time_order(time_us: Ints) -> Ints | None:
    """Returns the row order that undoes a ring buffer written out from its middle.

    Returns None unless the pieces fit together exactly. A clock that was set back also makes time jump, but
    then the pieces overlap or do not meet.
    """
    steps = np.diff(time_us)
    edges = [0, *(np.flatnonzero(np.abs(steps) > _JUMP_US) + 1).tolist(), len(time_us)]
    if not 0 < (steps < -_JUMP_US).sum() <= _MOST_PIECES:
        return None
    pieces = sorted(pairwise(edges), key=lambda piece: time_us[piece[0]])
    joints = [(one, other, time_us[other[0]] - time_us[one[1] - 1]) for one, other in pairwise(pieces)]
    if any(gap_us < 0 for _, _, gap_us in joints):
        return None
    if any(gap_us > _JOINT_US for one, other, gap_us in joints if other[0] < one[0]):
        return None
    return np.concatenate([np.arange(*piece) for piece in pieces])


def unsorted_by_id(can_id: Array, time_us: Ints) -> Ints | None:
    """Returns the row order that undoes a sorting by id, or None if the table was not sorted so."""
    changes = np.flatnonzero(can_id[1:] != can_id[:-1])
    jumps = np.flatnonzero(np.diff(time_us) < 0)
    jumps_at_changes = len(jumps) >= _FEWEST_SORTING_JUMPS and np.isin(jumps, changes).all()
    is_sorted = jumps_at_changes and len(changes) < len(np.unique(can_id))
    return np.argsort(time_us, kind="stable") if is_sorted else None
