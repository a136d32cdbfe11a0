"""Finds the frames that the end of one part of a capture shares with the start of the next."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Array, Ints
from sniffer.capture.frames import TRANSMITTED, Frames

# Formats round their stamps differently.
_SAME_TIME_US = 1000
_SIFTED_FRAMES, _MOST_TRIES = 64, 256
_FEWEST_TIMED, _FEWEST_UNTIMED = 3, 8


class Overlap(NamedTuple):
    """An overlap is the first frames of a part, which the part before has too."""

    size: int
    shift_us: int = 0
    """What must be added to the later part's stamps to give those of the earlier."""
    is_sure: bool = True
    """False if the bus may just have repeated itself."""


def _contents(frames: Frames) -> Array:
    """Returns a hash of each frame's channel, id, flags and data."""
    fields = (frames.channel, frames.flags & ~np.uint8(TRANSMITTED), frames.length)
    head = frames.can_id.astype(np.uint64)
    for values in fields:
        head = head << np.uint64(8) | values.astype(np.uint64)
    hashes: Array = frames.data * np.uint64(0x9E3779B97F4A7C15) + head * np.uint64(0xC2B2AE3D27D4EB4F)
    return hashes


class Seam:
    """Compares the last frames of one part with the first of the next."""

    def __init__(self, tail: Frames, head: Frames) -> None:
        self._tail, self._head = _contents(tail), _contents(head)
        self._tail_us, self._head_us = tail.time_us, head.time_us

    def on_one_clock(self, shift_us: int) -> Overlap | None:
        """Returns the overlap of parts whose stamps differ by a known amount."""
        is_then = np.abs(self._tail_us - self._head_us[0] - shift_us) <= _SAME_TIME_US
        start = self._longest(self._starts(np.flatnonzero(is_then), is_timed=True), is_timed=True)
        if start is None:
            return None
        count = self._length(start)
        return Overlap(count, shift_us, bool(np.ptp(self._head_us[:count])) or not self._has_twins)

    def by_content(self, is_timed: bool) -> Overlap | None:
        """Returns the overlap of parts with no common clock. With clocks, the frames' spacing must agree."""
        starts = self._starts(np.arange(len(self._tail)), is_timed)
        start = self._longest(starts, is_timed)
        if start is None or (count := self._length(start)) < (_FEWEST_TIMED if is_timed else _FEWEST_UNTIMED):
            return None
        # Periodic traffic matches itself anywhere, so the shared frames must occur only once.
        rivals = [int(other) for other in starts if other != start and self._length(other) >= count]
        is_sure = len(rivals) <= _MOST_TRIES and not any(self._agrees(at, count, is_timed) for at in rivals)
        is_sure &= not self._repeats(count, is_timed and not self._has_twins)
        return Overlap(count, int(self._tail_us[start] - self._head_us[0]), is_sure)

    @cached_property
    def _has_twins(self) -> bool:
        """Whether the later part's first frame stands twice at one stamp before, as under a coarse clock."""
        return bool((np.diff(self._tail_us[self._tail == self._head[0]]) == 0).any())

    def _repeats(self, count: int, is_timed: bool) -> bool:
        """Says whether the first frames of the later part are one short pattern again and again."""
        shared, time_us = self._head[:count], self._head_us[:count]
        return any(
            (shared[step:] == shared[:-step]).all()
            and (not is_timed or np.ptp(time_us[step:] - time_us[:-step]) <= 2 * _SAME_TIME_US)
            for step in np.flatnonzero(shared[: count // 2 + 1] == shared[0])[1:_MOST_TRIES].tolist()
        )

    def _length(self, start: int) -> int:
        return min(len(self._tail) - int(start), len(self._head))

    def _starts(self, starts: Ints, is_timed: bool) -> Ints:
        """Keeps those places of the earlier part at which the first few frames of the later one stand."""
        for step in range(min(_SIFTED_FRAMES, len(self._head))):
            rows = np.minimum(starts + step, len(self._tail) - 1)
            agrees = self._tail[rows] == self._head[step]
            if is_timed:
                apart = self._tail_us[rows] - self._tail_us[starts] - (self._head_us[step] - self._head_us[0])
                agrees &= np.abs(apart) <= _SAME_TIME_US
            starts = starts[agrees | (starts + step >= len(self._tail))]
        return starts

    def _agrees(self, start: int, count: int, is_timed: bool) -> bool:
        rows = slice(start, start + count)
        if not np.array_equal(self._tail[rows], self._head[:count]):
            return False
        return not is_timed or bool(np.ptp(self._tail_us[rows] - self._head_us[:count]) <= 2 * _SAME_TIME_US)

    def _longest(self, starts: Ints, is_timed: bool) -> int | None:
        # The last frames sift out most places that the first have left.
        lengths = np.minimum(len(self._tail) - starts, len(self._head))
        for back in range(1, _SIFTED_FRAMES):
            steps = np.maximum(lengths - back, 0)
            agrees = self._tail[starts + steps] == self._head[steps]
            starts, lengths = starts[agrees], lengths[agrees]
        tries = starts[:_MOST_TRIES].tolist()
        return next((start for start in tries if self._agrees(start, self._length(start), is_timed)), None)
