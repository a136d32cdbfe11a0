"""A column of byte strings of different lengths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sniffer.arrays import Array, Bytes, Ints, offsets_of, spans, windows


@dataclass(frozen=True)
class Ragged:
    content: Bytes
    offsets: Ints

    @classmethod
    def of(cls, items: Sequence[bytes]) -> "Ragged":
        lengths = np.fromiter(map(len, items), np.int64, len(items))
        return cls(np.frombuffer(b"".join(items), np.uint8), offsets_of(lengths))

    @classmethod
    def from_rows(cls, rows: Bytes, lengths: Array) -> "Ragged":
        """Keep the first `length` bytes of each row."""
        width = rows.shape[1]
        keep = np.tri(width + 1, width, -1, dtype=bool).take(lengths, axis=0)
        return cls(rows[keep], offsets_of(lengths))

    @classmethod
    def concat(cls, parts: Sequence["Ragged"]) -> "Ragged":
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(np.concatenate([part.content for part in parts]), offsets_of(lengths))

    @property
    def lengths(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> bytes:
        return self.content[self.offsets[row] : self.offsets[row + 1]].tobytes()

    def take(self, rows: Array | slice) -> "Ragged":
        if isinstance(rows, slice):
            start, end, _ = rows.indices(len(self))
            offsets = self.offsets[start : end + 1]
            return Ragged(self.content[offsets[0] : offsets[-1]], offsets - offsets[0])
        lengths = self.lengths[rows]
        return Ragged(self.content[spans(self.offsets[rows], lengths)], offsets_of(lengths))

    def to_rows(self, width: int) -> Bytes:
        """One row of `width` bytes per item, cut or filled with 0."""
        rows = windows(self.content, self.offsets[:-1], width)
        if (self.lengths < width).any():
            rows[np.arange(width) >= self.lengths[:, None]] = 0
        return rows
