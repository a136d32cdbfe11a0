"""Folds a message that repeats into runs, for the screen and the report alike."""

from functools import cache

import numpy as np

from sniffer.arrays import SECOND_US, Array, Ints, column_at
from sniffer.capture.frames import CLASSIC_BYTES
from sniffer.decoding.layout import Layout
from sniffer.protocols.messages import Message
from sniffer.ragged import Ragged

_PAUSE_PERIODS, _SHORTEST_PAUSE_US, _UNKNOWN_PAUSE_US = 3, SECOND_US, 30 * SECOND_US


def pause_us(message: Message | None) -> int:
    """The gap beyond which a message has paused."""
    period_us = 1000 * (message.period_ms or 0) if message else 0
    return max(_PAUSE_PERIODS * period_us, _SHORTEST_PAUSE_US) if period_us else _UNKNOWN_PAUSE_US


@cache
def _state_bits(layout: Layout) -> int:
    fields = (field for field in layout.fields.values() if field.choices and not field.stride)
    bits = sum(field.all_ones << field.start for field in fields if not field.signal.is_derived)
    return bits & (1 << 8 * CLASSIC_BYTES) - 1


def states_of(layout: Layout | None, payloads: Ragged) -> Array:
    """The first eight bytes of each payload, with only the bits that hold a code or a flag."""
    return column_at(payloads.to_rows(CLASSIC_BYTES), 0, "<u8") & np.uint64(
        _state_bits(layout) if layout else 0
    )


def run_starts(time_us: Ints, states: Array, pause_us: int, before: tuple[int, int] | None = None) -> Ints:
    """The rows at which a message begins, goes on after a pause, or changes its state.

    `before` is the time and the state of the message ahead of these, if there is one.
    """
    before_us, state = before or (0, 0)
    begins = np.abs(np.diff(time_us, prepend=before_us)) > pause_us
    begins |= np.diff(states, prepend=np.uint64(state)) != 0
    begins[0] |= not before
    return np.flatnonzero(begins)
