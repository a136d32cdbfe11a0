"""A column of byte strings of different lengths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from sniffer.arrays import Array, Bytes, Ints, column_at, offsets_of, spans, windows
from sniffer.caching import cached_method

WORD_BYTES = 8


def _common(lengths: Array) -> int:
    """The one length that all have, as those of one message mostly do; else 0."""
    return int(lengths[0]) if len(lengths) and (lengths == lengths[0]).all() else 0


def _steps(count: int, size: int) -> Ints:
    return np.arange(0, count * size + 1, size)


@dataclass(frozen=True)
class Ragged:
    content: Bytes
    offsets: Ints
    """From 0 to the end of `content`."""
    size: int = 0
    """The length of every item, where it is known that all have the same; else 0."""

    @classmethod
    def even(cls, content: Bytes, size: int) -> "Ragged":
        """Divides bytes into items of one size."""
        return cls(content, _steps(len(content) // size, size), size)

    @classmethod
    def of(cls, items: Sequence[bytes]) -> "Ragged":
        lengths = np.fromiter(map(len, items), np.int64, len(items))
        return cls(np.frombuffer(b"".join(items), np.uint8), offsets_of(lengths))

    @classmethod
    def from_words(cls, words: Array, lengths: Array) -> "Ragged":
        """Keeps the first `length` bytes of each little-endian number of 8 bytes."""
        size = _common(lengths)
        offsets = _steps(len(words), size) if size else offsets_of(lengths)
        content = np.empty(offsets[-1] + WORD_BYTES, np.uint8)
        # Each word is written whole, and the next one over what was too much.
        at_each_byte: Array = np.ndarray(offsets[-1] + 1, "<u8", content, strides=(1,))
        at_each_byte[slice(0, -1, size) if size else offsets[:-1]] = words
        return cls(content[: offsets[-1]], offsets, size)

    @classmethod
    def concat(cls, parts: Sequence["Ragged"]) -> "Ragged":
        content = np.concatenate([part.content for part in parts])
        if parts[0].size and all(part.size == parts[0].size for part in parts):
            return cls.even(content, parts[0].size)
        starts = accumulate((len(part.content) for part in parts), initial=0)
        ends = [part.offsets[1:] + start for part, start in zip(parts, starts, strict=False)]
        return cls(content, np.concatenate([[0], *ends]))

    @cached_property
    def lengths(self) -> Ints:
        return np.full(len(self), self.size) if self.size else self.offsets[1:] - self.offsets[:-1]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> bytes:
        return self.content[self.offsets[row] : self.offsets[row + 1]].tobytes()

    def take(self, rows: Array | slice) -> "Ragged":
        if isinstance(rows, slice):
            start, end, _ = rows.indices(len(self))
            if end - start == len(self):
                return self
            offsets = self.offsets[start : end + 1]
            return Ragged(self.content[offsets[0] : offsets[-1]], offsets - offsets[0], self.size)
        starts = self.offsets[:-1][rows]
        lengths = self.offsets[1:][rows] - starts
        if size := _common(lengths):
            return self.even(windows(self.content, starts, size).ravel(), size)
        return Ragged(self.content[spans(starts, lengths)], offsets_of(lengths))

    def cut(self, lengths: Ints) -> "Ragged":
        """Keeps so many bytes at the start of each item."""
        if np.array_equal(lengths, self.lengths):
            return self
        return Ragged(self.content[spans(self.offsets[:-1], lengths)], offsets_of(lengths))

    @cached_method
    def words(self, byte: int) -> Ints:
        """Eight bytes of each item from `byte` on, as one number. Past its end they are the next item's."""
        if size := self.size or _common(self.lengths):
            padded = np.concatenate([self.content[byte:], np.zeros(byte + WORD_BYTES, np.uint8)])
            return np.ndarray(len(self), "<i8", padded, strides=(size,)).copy()
        return column_at(windows(self.content, self.offsets[:-1] + byte, WORD_BYTES), 0, "<i8")

    def to_rows(self, width: int) -> Bytes:
        """One row of `width` bytes per item, cut or filled with 0."""
        rows = windows(self.content, self.offsets[:-1], width)
        if (self.lengths < width).any():
            rows[np.arange(width) >= self.lengths[:, None]] = 0
        return rows
