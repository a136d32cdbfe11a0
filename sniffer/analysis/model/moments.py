"""When things happened. Frame numbers give the order, which holds even where the clock does not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sniffer.arrays import NO_ROWS, Array, Ints, as_slice
from sniffer.transport.transfers import Transfers

LAST_FRAME = 2**62


class Moment(NamedTuple):
    """A frame's number and its time on the steady clock. Moments are ordered by the number."""

    frame: int
    clock_us: int


def earliest(moments: Iterable[Moment | None]) -> Moment | None:
    """The first of the moments that are not None."""
    return min(filter(None, moments), default=None)


@dataclass(frozen=True)
class FrameTimes:
    """The numbers and times of some frames, such as all of one message, in frame order."""

    frame: Ints
    clock_us: Ints

    @classmethod
    def of(cls, moment: Moment) -> "FrameTimes":
        return cls(np.array([moment.frame]), np.array([moment.clock_us]))

    @classmethod
    def of_openings(cls, transfers: Transfers) -> "FrameTimes":
        """The first frame of each transfer."""
        return cls(transfers.first_frame, transfers.first_clock_us)

    @classmethod
    def merged(cls, parts: Iterable["FrameTimes"]) -> "FrameTimes":
        """Joins several into one, in frame order."""
        filled = [times for times in parts if len(times)]
        if len(filled) < 2:
            return filled[0] if filled else NEVER
        frame = np.concatenate([times.frame for times in filled])
        joined = cls(frame, np.concatenate([times.clock_us for times in filled]))
        is_in_order = all(one.frame[-1] <= other.frame[0] for one, other in pairwise(filled))
        return joined if is_in_order else joined.take(np.argsort(frame, kind="stable"))

    def distinct(self) -> "FrameTimes":
        return self.take(np.unique(self.frame, return_index=True)[1])

    def __len__(self) -> int:
        return len(self.frame)

    def at(self, row: int) -> Moment:
        return Moment(self.frame.item(row), self.clock_us.item(row))

    def take(self, rows: Array | slice) -> "FrameTimes":
        if not isinstance(rows, slice) and rows.dtype == bool:
            if rows.all():
                return self
            # numpy is slow with a mask that changes often.
            rows = as_slice(rows.nonzero()[0])
        return FrameTimes(self.frame[rows], self.clock_us[rows])

    def latest_rows(self, other: "FrameTimes") -> Ints:
        """At each frame of the other, the latest row of this one; -1 before the first."""
        # The rules hold many signals of the same few messages against each other.
        for frames, rows in self._merges:
            if np.array_equal(frames, other.frame):
                return rows
        # A stable sort merges two sorted runs, at twice the speed of a binary search for each frame.
        order = np.argsort(np.concatenate([self.frame, other.frame]), kind="stable")
        self._merges.append((other.frame, np.flatnonzero(order >= len(self)) - np.arange(1, len(other) + 1)))
        return self._merges[-1][1]

    @cached_property
    def _merges(self) -> list[tuple[Ints, Ints]]:
        return []

    @cached_property
    def steps_us(self) -> Ints:
        """The time from each frame to the next."""
        return self.clock_us[1:] - self.clock_us[:-1]

    def counts_in_steps(self, frames: Sequence[int] | Ints) -> Ints:
        """How many of some other frames lie in each step, from one frame up to the next."""
        return np.bincount(self.frame.searchsorted(frames, "right"), minlength=len(self))[1 : len(self)]

    @cached_property
    def longest_step_us(self) -> int:
        return int(self.steps_us.max(initial=0))

    @cached_property
    def first(self) -> Moment | None:
        return self.at(0) if len(self) else None

    @property
    def last(self) -> Moment | None:
        return self.at(-1) if len(self) else None

    def within(self, first_frame: int, end_frame: int = LAST_FRAME) -> "FrameTimes":
        """Keeps the frames from `first_frame` up to, but not including, `end_frame`."""
        rows = self.rows_within(first_frame, end_frame)
        return self if rows is None else self.take(rows)

    def rows_within(self, first_frame: int, end_frame: int) -> slice | None:
        """The rows that `within` keeps; None if that is all of them."""
        frame = self.frame
        if not frame.size or (frame.item(0) >= first_frame and frame.item(-1) < end_frame):
            return None
        return slice(*frame.searchsorted((first_frame, end_frame)).tolist())

    def after(self, moment: Moment) -> "FrameTimes":
        return self.within(moment.frame + 1)

    def before(self, moment: Moment | None) -> "FrameTimes":
        """Keeps the frames before a moment, or all of them for None."""
        return self.within(0, moment.frame) if moment else self

    def between(self, start: Moment, end: Moment) -> "FrameTimes":
        """Keeps the frames between two moments, without either."""
        return self.within(start.frame + 1, end.frame)


NEVER = FrameTimes(NO_ROWS, NO_ROWS)
