"""Sorts the lines of a block of text by shape: that is the line without the values of its hex digits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.arrays import Bytes, Ints, Mask, groups, windows
from sniffer.ragged import Ragged

# So many lines stay in the processor's cache.
_CACHED_LINES = 256
_LONGEST_SHAPE = 4096


def _without_digits(text: Bytes) -> Bytes:
    """Replaces each hex digit with 0. `bytes.translate` is slower, and holds up the other threads."""
    above_zero = text - ord("0")
    is_digit = (above_zero < 10) | ((text | 0x20) - ord("a") < 6)
    above_zero *= is_digit.view(np.uint8)
    shapes: Bytes = np.subtract(text, above_zero, above_zero)
    return shapes


def _transposed(lines: Bytes) -> Bytes:
    count, width = lines.shape
    whole = count - count % _CACHED_LINES
    columns = np.empty((width, count), np.uint8)
    tiles = lines[:whole].reshape(-1, _CACHED_LINES, width).transpose(0, 2, 1).copy()
    columns[:, :whole].reshape(width, -1, _CACHED_LINES)[:] = tiles.transpose(1, 0, 2)
    columns[:, whole:] = lines[whole:].T
    return columns


def _by_shape(columns: Bytes) -> list[Ints | slice]:
    """Groups lines of one length. Only the places at which they differ need a closer look."""
    shapes = _without_digits(columns[columns.min(axis=1) != columns.max(axis=1)])
    telling = shapes[shapes.min(axis=1) != shapes.max(axis=1)]
    if not len(telling):
        return [slice(None)]
    keys = Ragged(telling.T.ravel(), np.arange(0, telling.size + 1, len(telling)))
    encoded = arrow.byte_strings(keys, pa.binary()).dictionary_encode()
    indices = arrow.to_numbers(encoded.indices).astype(np.min_scalar_type(len(encoded.dictionary)))
    return [rows for _, rows in groups(indices)]


class Alike(NamedTuple):
    """Some lines of a block that have one shape."""

    shape: bytes
    rows: Ints
    columns: Bytes
    """Their bytes, with a row for each place in the line."""

    def without(self, is_read: Mask) -> "Alike":
        left = np.flatnonzero(~is_read)
        return Alike(self.shape, self.rows[left], self.columns.take(left, axis=1))

    def without_first(self) -> "Alike":
        return Alike(self.shape, self.rows[1:], self.columns[:, 1:])


class LineBlock:
    """Holds a block of text, and knows where each of its lines begins."""

    def __init__(self, text: bytes) -> None:
        self.text, self.bytes = text, np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(self.bytes == ord("\n")) + 1
        self.offsets = np.concatenate([[0], ends if text.endswith(b"\n") else [*ends, len(text)]])
        self.count = len(self.offsets) - 1

    def line(self, row: int) -> bytes:
        return self.text[self.offsets[row] : self.offsets[row + 1]]

    def common_shapes(self, fewest: int) -> Iterator[Alike]:
        """Yields the lines of each shape that at least so many have."""
        for length, rows in groups(np.minimum(np.diff(self.offsets), _LONGEST_SHAPE + 1).astype(np.uint16)):
            if len(rows) < fewest or length > _LONGEST_SHAPE:
                continue
            columns = _transposed(windows(self.bytes, self.offsets[rows], length))
            for own in _by_shape(columns):
                if len(rows[own]) >= fewest:
                    alike = columns if isinstance(own, slice) else columns.take(own, axis=1)
                    yield Alike(_without_digits(alike[:, 0]).tobytes(), rows[own], alike)
