"""Sorts the lines of a block of text by shape: that is the line without the values of its hex digits."""

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.arrays import Bytes, Ints, groups, windows
from sniffer.capture.text import CACHED_BYTES
from sniffer.ragged import Ragged

# So many lines stay in the processor's cache.
_CACHED_LINES = 512


def _without_digits(text: Bytes) -> Bytes:
    """Replaces each hex digit with 0. `bytes.translate` is slower, and holds up the other threads."""
    shapes = np.empty_like(text)
    for start in range(0, len(text), CACHED_BYTES):
        piece = text[start : start + CACHED_BYTES]
        is_digit = (piece - ord("0") < 10) | ((piece | 0x20) - ord("a") < 6)
        np.subtract(piece, (piece - ord("0")) * is_digit.view(np.uint8), shapes[start : start + CACHED_BYTES])
    return shapes


class LineBlock:
    """Holds a block of text, and knows where each of its lines begins."""

    def __init__(self, text: bytes) -> None:
        self.text, self.bytes = text, np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(self.bytes == ord("\n")) + 1
        self.offsets = np.concatenate([[0], ends if text.endswith(b"\n") else [*ends, len(text)]])
        self.count = len(self.offsets) - 1

    def line(self, row: int) -> bytes:
        return self.text[self.offsets[row] : self.offsets[row + 1]]

    def shapes(self) -> list[tuple[bytes, Ints]]:
        """Returns each shape with the rows of its lines."""
        content = Ragged(_without_digits(self.bytes), self.offsets)
        encoded = arrow.byte_strings(content, pa.binary()).dictionary_encode()
        shapes = encoded.dictionary.to_pylist()
        indices = arrow.to_numbers(encoded.indices).astype(np.min_scalar_type(len(shapes)))
        return [(shapes[index], rows) for index, rows in groups(indices)]

    def columns(self, rows: Ints, width: int) -> Bytes:
        """Returns the first bytes of some lines, with a row for each place in the line."""
        lines = windows(self.bytes, self.offsets[rows], width)
        columns = np.empty(lines.shape[::-1], np.uint8)
        for start in range(0, len(lines), _CACHED_LINES):
            columns[:, start : start + _CACHED_LINES] = lines[start : start + _CACHED_LINES].T
        return columns
