"""Handles tools that stamp the frames they send by another clock than those they receive."""

from typing import NamedTuple

import numpy as np

from sniffer.arrays import Floats, Mask, median
from sniffer.capture.table.units import nearest_unit

# Sent frames are on another clock if most of them lie this many usual steps away from their neighbours.
_APART_STEPS, _APART_SHARE = 20, 0.5


class ClockFit(NamedTuple):
    """Holds the stamps of the second clock, converted to the first."""

    seconds: Floats
    """The time on the first clock of each row that the second stamped; NaN for the other rows."""
    doubt_s: float
    """How far such a time may be off: the usual gap between its neighbours on the first clock."""


def neighbours(values: Floats) -> tuple[Floats, Floats]:
    """Returns for each row the nearest value that is not NaN, at or before it and at or after it."""
    rows, is_given = np.arange(len(values)), ~np.isnan(values)
    first, last = rows[is_given][[0, -1]]
    before = np.maximum.accumulate(np.where(is_given, rows, first))
    after = np.minimum.accumulate(np.where(is_given, rows, last)[::-1])[::-1]
    return values[before], values[after]


def is_apart(values: Floats, is_sent: Mask) -> bool:
    """Says whether the sent frames are stamped by another clock than the received ones."""
    received, sent = np.where(is_sent, np.nan, values), is_sent & ~np.isnan(values)
    steps = np.diff(received[~np.isnan(received)])
    if not sent.any() or not (steps > 0).any():
        return False
    before, after = neighbours(received)
    margin = _APART_STEPS * median(steps[steps > 0])
    return bool(((values < before - margin) | (values > after + margin))[sent].mean() > _APART_SHARE)


def fitted(seconds: Floats, second: Floats) -> ClockFit | None:
    """Converts the `second` clock's stamps to the first clock, or returns None if no unit fits them.

    Each row is kept between its two neighbours on the first clock.
    """
    before, after = neighbours(seconds)
    is_between = ~np.isnan(second) & (before < after)
    middle, counted = (before + after)[is_between] / 2, second[is_between]
    if len(counted) < 2 or counted[-1] <= counted[0] or middle[-1] <= middle[0]:
        return None
    if not (unit_s := nearest_unit((middle[-1] - middle[0]) / (counted[-1] - counted[0]))):
        return None
    free = (second - counted[0]) * unit_s + np.median(middle - (counted - counted[0]) * unit_s)
    bounded = np.where(before < after, np.minimum(np.maximum(free, before), after), free)
    return ClockFit(bounded, float(np.median((after - before)[is_between])))
