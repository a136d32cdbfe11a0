"""Finds the frames that a logger recorded twice, such as a sent frame and its echo."""

import numpy as np

from sniffer import j1939
from sniffer.analysis.sessions.clock import resolution_us
from sniffer.arrays import Ints, Mask, groups
from sniffer.capture.frames import TRANSMITTED, Frames

# No message repeats within 10 ms. An echo may come through another queue, and so later.
_TWICE_US, _ECHO_US, _FINEST_COARSE_US = 4000, 40_000, 10_000
_FEWEST_DOUBLES, _LEAST_SHARE, _LEAST_COARSE_SHARE = 4, 0.1, 0.45
# A controller that gets no acknowledgement repeats its frame far more often than this.
_MOST_COPIES, _NEAR_ROWS = 3, 2


def _may_have_doubles(frames: Frames) -> bool:
    """A quick look, since nearly every log has none."""
    is_sent = frames.flags & TRANSMITTED != 0
    if is_sent.any() and np.isin(np.unique(frames.can_id[is_sent]), frames.can_id[~is_sent]).any():
        return True
    for rows in range(1, _NEAR_ROWS + 1):
        is_near = np.abs(frames.time_us[rows:] - frames.time_us[:-rows]) <= _TWICE_US
        for column in (frames.can_id, frames.data):
            is_near &= column[rows:] == column[:-rows]
        if np.count_nonzero(is_near) >= _FEWEST_DOUBLES:
            return True
    return False


def originals(frames: Frames, is_double: Mask) -> Ints:
    """The number of the frame that each double copies: the latest one like it that is no double."""
    order = np.lexsort((frames.data, frames.length, frames.can_id))
    latest = np.empty(len(order), np.int64)
    latest[order] = order[np.maximum.accumulate(np.where(is_double[order], 0, np.arange(len(order))))]
    return frames.number[latest[is_double]]


def doubles(frames: Frames) -> Mask:
    """Marks the second copy of each frame that stands twice, if that is usual for its sender."""
    is_double = np.zeros(len(frames), bool)
    if not _may_have_doubles(frames):
        return is_double
    order = np.lexsort((frames.data, frames.length, frames.can_id))
    alike = frames.take(order)
    is_same = (np.diff(alike.can_id) == 0) & (np.diff(alike.data) == 0) & (np.diff(alike.length) == 0)
    gaps_us, is_turned = np.abs(np.diff(alike.time_us)), np.diff(alike.flags & TRANSMITTED) != 0
    is_coarse = (resolution_us(frames.time_us) or _FINEST_COARSE_US) >= _FINEST_COARSE_US
    is_near = np.diff(order) <= _NEAR_ROWS if is_coarse else gaps_us <= _TWICE_US
    is_repeat = np.append(False, is_same & (is_near | (is_turned & (is_coarse or gaps_us <= _ECHO_US))))
    starts, runs = np.flatnonzero(~is_repeat), np.cumsum(~is_repeat) - 1
    lengths, places = np.diff(starts, append=len(order))[runs], np.arange(len(order)) - starts[runs]
    # Where true repeats run together with their copies, every second frame is a copy.
    is_paired = (lengths % 2 == 0) & (np.append(False, is_turned) | is_coarse)
    is_double[order] = np.where(
        is_paired, places % 2 == 1, is_repeat & (lengths <= _MOST_COPIES) & (not is_coarse)
    )
    for _, rows in groups(j1939.source(frames.can_id)):
        own, ids = is_double[rows], frames.can_id[rows]
        is_rule = own.sum() >= max(
            _FEWEST_DOUBLES, (_LEAST_COARSE_SHARE if is_coarse else _LEAST_SHARE) * len(rows)
        )
        # Late stamps may bunch up the frames of one fast message, but not those of all.
        is_double[rows] &= is_rule and 2 * len(np.unique(ids[own])) > len(np.unique(ids)) - (not is_coarse)
    return is_double
