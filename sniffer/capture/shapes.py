"""Sorts the lines of a block of text by shape: that is the line without the values of its hex digits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sniffer.arrays import NO_ROWS, Bytes, Ints, Mask, groups, windows
from sniffer.ragged import WORD_BYTES

_LONGEST_SHAPE = 4096


def _is_hex_digit(text: Bytes) -> Mask:
    """`bytes.translate` is slower, and holds up the other threads."""
    is_digit: Mask = (text - ord("0") < 10) | ((text | 0x20) - ord("a") < 6)
    return is_digit


def _without_digits(text: Bytes) -> Bytes:
    """Replaces each hex digit with 0."""
    shapes: Bytes = text - (text - ord("0")) * _is_hex_digit(text)
    return shapes


def _by_shape(differing: Bytes) -> list[Ints | slice]:
    """Groups lines of one length, given a row for each place at which they differ."""
    not_decimal = differing[(differing.min(axis=1) < ord("0")) | (differing.max(axis=1) > ord("9"))]
    telling = _without_digits(not_decimal[~_is_hex_digit(not_decimal).all(axis=1)])
    if not len(telling):
        return [slice(None)]
    order = np.lexsort(telling)
    ordered = telling.take(order, axis=1)
    return [*np.split(order, np.flatnonzero((ordered[:, 1:] != ordered[:, :-1]).any(axis=0)) + 1)]


class Alike(NamedTuple):
    """Some lines of a block that have one shape."""

    shape: bytes
    rows: Ints
    columns: Bytes
    """Their bytes, with a row for each place in the line."""

    def without(self, is_read: Mask) -> "Alike":
        left = NO_ROWS if is_read.all() else np.flatnonzero(~is_read)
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
            first = self.bytes[self.offsets[rows[0]] :][:length]
            places, differing = self._differences(rows, length)
            for own in _by_shape(differing):
                if len(alike := rows[own]) >= fewest:
                    columns = np.empty((length, len(alike)), np.uint8)
                    columns[:] = first[:, None]
                    columns[places] = differing if isinstance(own, slice) else differing.take(own, axis=1)
                    yield Alike(_without_digits(columns[:, 0]).tobytes(), alike, columns)

    def _differences(self, rows: Ints, length: int) -> tuple[Ints, Bytes]:
        """Returns the places at which some lines of one length differ, and a row of their bytes for each.

        numpy transposes bytes one by one. So whole words are moved first, then only the bytes that differ.
        """
        width = -(-length // WORD_BYTES) * WORD_BYTES
        words = windows(self.bytes, self.offsets[rows], width).view(np.uint64).T.copy()
        changing_bits = np.bitwise_or.reduce(words, axis=1) ^ np.bitwise_and.reduce(words, axis=1)
        places = np.flatnonzero(changing_bits.view(np.uint8)[:length])
        by_word = words.view(np.uint8).reshape(len(words), len(rows), WORD_BYTES)
        return places, by_word[places // WORD_BYTES, :, places % WORD_BYTES]
