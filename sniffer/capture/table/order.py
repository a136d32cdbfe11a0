"""Detects tables that are not stored in the order of the bus, and finds that order."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sniffer.arrays import SECOND_US, Array, Floats, Ints
from sniffer.capture.table.layout import TimeColumn
from sniffer.capture.table.stamps import DAY_S, HOUR_S, StampForm
from sniffer.capture.table.timeline import StampedFrames

# A longer step cuts a ring buffer into pieces, and a longer gap keeps two pieces from joining.
_JUMP_US = _JOINT_US = 2 * SECOND_US
_MOST_PIECES, _FEWEST_SORTING_JUMPS = 100, 3
# A few steps back may be wraps of a counter. In a reversed table they far outnumber those forward.
_MOST_STRAY_STEPS, _BACK_PER_FORWARD = 3, 10
# In a table that was sorted by content, time still mostly rises, and its order has far more changes of id.
_FORWARD_PER_BACK, _MORE_CHANGES = 2, 2
_GAPLESS_SHARE = 0.99
_CYCLES_S = {StampForm.OF_DAY: DAY_S, StampForm.OF_HOUR: HOUR_S}


def _is_newest_first(stamps: Sequence[Floats]) -> bool:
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


def _disorder(column: TimeColumn, values: Floats) -> float:
    """Adds up all steps of a time column, either way. It is least when the rows are in the order of time."""
    steps = np.abs(np.diff(values[~np.isnan(values)]))
    cycle_s = _CYCLES_S.get(column.coding.form)
    return float((np.minimum(steps, np.abs(cycle_s - steps)) if cycle_s else steps).sum())


def _by_row_number(numbers: Floats, times: Sequence[tuple[TimeColumn, Floats]]) -> Ints | None:
    """A number that wrapped, or that counts something else, shows by making the times worse."""
    order = np.argsort(numbers, kind="stable")
    steps_back = np.count_nonzero(np.diff(numbers) < 0)
    if not steps_back or not (np.diff(numbers[order]) > 0).all():
        return None
    gains = [_disorder(column, values) - _disorder(column, values[order]) for column, values in times]
    is_telling = [gain > 0 for gain in gains if gain]
    is_whole_count = np.ptp(numbers) + 1 == len(numbers)
    return order if (any(is_telling) if is_telling else steps_back > 1 or is_whole_count) else None


def _by_time(column: TimeColumn, values: Floats, can_id: Array) -> Ints | None:
    """Rows that were sorted by their content stand in runs of one id, and the order of time breaks these up.

    Logs that were joined go back in time too, but have no such runs.
    """
    if np.isnan(values).any() or np.count_nonzero(np.diff(values) < 0) < _FEWEST_SORTING_JUMPS:
        return None
    order = np.argsort(values, kind="stable")
    if cycle_s := _CYCLES_S.get(column.coding.form):
        # The log began after the longest pause on the clock's dial.
        order = np.roll(order, -int(np.diff(values[order], prepend=values.max() - cycle_s).argmax()))
    before, after = (np.count_nonzero(ids[1:] != ids[:-1]) for ids in (can_id, can_id[order]))
    return order if _MORE_CHANGES * before < after else None


def recorded_order(columns: Sequence[TimeColumn], rows: StampedFrames) -> Ints | None:
    """Returns the row order that undoes a sorting or a reversal, or None if the rows stand as recorded."""
    pairs = list(zip(columns, rows.stamps, strict=True))
    numbers = [(column.column, values) for column, values in pairs if column.is_row_number]
    times = [pair for pair in pairs if pair[0].column not in dict(numbers)]
    for _, values in numbers:
        if (order := _by_row_number(values, times)) is not None:
            # Some tools number their rows from the newest.
            return order[::-1] if _is_newest_first([values[order] for _, values in times]) else order
    if _is_newest_first([values for _, values in times]):
        return np.arange(len(rows.frames))[::-1]
    # A column of gaps between rows, or of anything else, cannot be sorted into a time.
    orders = (_by_time(*pair, rows.frames.can_id) for pair in times if _mostly_rises(pair[1]))
    return next((order for order in orders if order is not None), None)


def _mostly_rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.count_nonzero(steps > 0) > _FORWARD_PER_BACK * np.count_nonzero(steps < 0))


def may_be_sorted(columns: Sequence[TimeColumn], rows: StampedFrames) -> bool:
    """Says whether the first rows of a long table may not be in the order of the bus."""
    numbers = (values for column, values in zip(columns, rows.stamps, strict=True) if column.is_row_number)
    # A log that begins in the middle of a count has gaps only where rows were lost.
    is_gapless = all((np.diff(values) == 1).mean() > _GAPLESS_SHARE for values in numbers)
    ids = rows.frames.can_id
    is_one_run = np.count_nonzero(ids[1:] != ids[:-1]) < _MOST_PIECES
    return not is_gapless or bool(is_one_run) or recorded_order(columns, rows) is not None
