"""Reads numbers from many lines of one shape, which are stored with a row for each place in the line."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Array, Bytes, Mask
from sniffer.capture.frames import CLASSIC_BYTES

_LARGEST = 2**63 - 1
ANY_VALUE, BYTE_VALUES = range(_LARGEST), range(256)


class Number(NamedTuple):
    """Says where the digits of a number stand in a line, in bytes, and which values they may spell."""

    start: int
    end: int
    base: int = 10
    values: range = ANY_VALUE

    def read(self, columns: Bytes, fits: Mask) -> Array:
        """Reads it from each line, and clears `fits` where that fails. No digits at all spell 0."""
        if self.start == self.end:
            return np.zeros(len(fits), np.uint8)
        values: Array = self._spelled(columns[self.start : self.end, None], fits)[0]
        return values

    def _spelled(self, digits: Bytes, fits: Mask) -> Array:
        """Reads several numbers of this kind. The axes of `digits` are the digit, the number and the line."""
        base = self.base
        if base == 10:
            fits &= digits.max(axis=(0, 1)) <= ord("9")
        # A letter has bit 6 set, and its low bits count from 1.
        parts: Array = digits & 15 if base == 10 else (digits & 15) + 9 * (digits >> 6)
        # Neighbours are joined in pairs, so that most of the work is done on small types.
        while len(parts) > 1:
            is_odd = len(parts) % 2
            joined = parts[1 - is_odd :: 2].astype(np.min_scalar_type(min(base * base - 1, _LARGEST)))
            joined[is_odd:] += np.multiply(parts[is_odd::2][: len(parts) // 2], base, dtype=joined.dtype)
            parts, base = joined, base * base
        if self.values.start or self.values.stop < self.base ** len(digits):
            fits &= ((parts[0] >= self.values.start) & (parts[0] <= self.values.stop - 1)).all(axis=0)
        values: Array = parts[0]
        return values


def read_data(data: Sequence[Number], length: int, columns: Bytes, fits: Mask) -> Array:
    """Reads bytes as `Frames.data`. Those past `length` are dropped, but must be readable too."""
    rows, done = np.zeros((len(fits), CLASSIC_BYTES), np.uint8), 0
    for width, run in groupby(data, lambda byte: byte.end - byte.start):
        places = np.add.outer(np.arange(width), [byte.start for byte in run])
        for values in data[done]._spelled(columns[places], fits):
            if done < length:
                rows[:, done] = values
            done += 1
    return rows.view(np.uint64)[:, 0]
