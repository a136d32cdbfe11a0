"""Holds CAN frames in columns, the form that every source produces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sniffer import j1939
from sniffer.arrays import Array, Bytes, Ints, Mask
from sniffer.ragged import Ragged

EXTENDED, REMOTE, ERROR, FD, TRANSMITTED = 1, 2, 4, 8, 16
MAX_ID, MAX_STANDARD_ID = 0x1FFFFFFF, 0x7FF
EXTENDED_BIT = 1 << 31
"""Marks a 29-bit id where one number holds both, as in a DBC file."""
CLASSIC_BYTES = 8
FD_BYTES = 64
FD_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64)
"""The number of data bytes for each DLC."""

COLUMN_TYPES = {
    "number": np.int64,
    "time_us": np.int64,
    "channel": np.int32,
    "can_id": np.uint32,
    "flags": np.uint8,
    "length": np.uint8,
    "data": np.uint64,
}
LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(CLASSIC_BYTES + 1)], np.uint64)


def written_id(can_id: int, is_extended: bool) -> str:
    return f"{can_id:08X}" if is_extended else f"{can_id:03X}"


@dataclass(frozen=True)
class Frames:
    """A batch of CAN frames is a set of numpy columns, with one row for each frame."""

    number: Ints
    """Position in the capture, from 1."""
    time_us: Ints
    """Microseconds since 1970 UTC, or since the logger's own zero if the capture has no date."""
    channel: Array
    """Index into `channel_names`."""
    can_id: Array
    flags: Bytes
    length: Bytes
    """The number of data bytes; for a remote frame, the number that it asks for."""
    data: Array
    """The first 8 bytes as one little-endian number, filled with 0."""
    channel_names: tuple[str, ...] = ()
    """The names of the channels. From one batch of a capture to the next, names are only added."""
    tails: Mapping[int, bytes] = field(default_factory=dict)
    """The bytes past the eighth of CAN FD frames, by frame number."""

    @classmethod
    def blank(cls, count: int) -> "Frames":
        """Returns zeroed columns for a reader to fill."""
        columns = {name: np.zeros(count, kind) for name, kind in COLUMN_TYPES.items()}
        return replace(cls(*columns.values()), number=np.arange(count))  # type: ignore[arg-type]

    @classmethod
    def concat(cls, parts: Sequence["Frames"]) -> "Frames":
        """Joins batches. Empty ones are left out, since they may not know all channels."""
        parts = [part for part in parts if len(part)] or parts[-1:] or [NO_FRAMES]
        if len(parts) == 1:
            return parts[0]
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in COLUMN_TYPES}
        tails = {number: tail for part in parts for number, tail in part.tails.items()}
        return replace(parts[-1], tails=tails, **columns)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.number)

    def take(self, rows: Array | slice) -> "Frames":
        columns = [getattr(self, name) for name in COLUMN_TYPES]
        if isinstance(rows, slice):
            if rows.indices(len(self)) == (0, len(self), 1):
                return self
            columns = [column[rows] for column in columns]
        else:
            # `take` is faster than indexing, and a mask is searched only once.
            places = np.flatnonzero(rows) if rows.dtype == bool else rows
            columns = [column.take(places) for column in columns]
        taken = Frames(*columns, channel_names=self.channel_names)  # type: ignore[misc]
        if not self.tails:
            return taken
        long_frames = taken.number[taken.length > CLASSIC_BYTES].tolist()
        return replace(taken, tails={n: self.tails[n] for n in long_frames if n in self.tails})

    def rows_of(self, numbers: Ints) -> Ints:
        """Finds the rows of some of these frames. An earlier frame gets row 0."""
        is_gapless = len(self) and self.number[-1] - self.number[0] == len(self) - 1
        rows: Ints = (
            np.maximum(numbers - self.number[0], 0) if is_gapless else self.number.searchsorted(numbers)
        )
        return rows

    def numbered_from(self, first: int, channel_names: Sequence[str]) -> "Frames":
        """Gives a reader's batch its frame numbers and channel names in the capture."""
        tails = {first + int(np.searchsorted(self.number, old)): tail for old, tail in self.tails.items()}
        numbers = np.arange(first, first + len(self))
        return replace(self, number=numbers, tails=tails, channel_names=tuple(channel_names))

    @cached_property
    def is_j1939(self) -> Mask:
        """Marks the classic data frames with a 29-bit identifier."""
        matches: Mask = self.flags & (EXTENDED | REMOTE | ERROR | FD) == EXTENDED
        return matches

    @cached_property
    def page_and_format(self) -> Array:
        """Returns `j1939.page_and_format` of each id."""
        return j1939.page_and_format(self.can_id).astype(np.uint16)

    @property
    def marked_ids(self) -> Ints:
        """Returns the ids, with `EXTENDED_BIT` in those of 29 bits."""
        return self.can_id.astype(np.int64) | np.where(self.flags & EXTENDED, EXTENDED_BIT, 0)

    @property
    def byte_rows(self) -> Bytes:
        return np.ascontiguousarray(self.data).view(np.uint8).reshape(-1, CLASSIC_BYTES)

    def payloads(self) -> Ragged:
        """Returns all data bytes of each frame, also those past the eighth."""
        lengths = self.length
        if ((lengths > CLASSIC_BYTES) | (self.flags & REMOTE)).any():
            lengths = np.minimum(lengths, CLASSIC_BYTES) * (self.flags & REMOTE == 0)
        heads = Ragged.from_words(self.data, lengths)
        if not self.tails:
            return heads
        return Ragged.of([heads[row] + self.tails.get(n, b"") for row, n in enumerate(self.number.tolist())])


NO_FRAMES = Frames.blank(0)
