"""Names for numpy column types, and the few operations that numpy lacks."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

NO_ROWS: Ints = np.empty(0, np.int64)
SECOND_US = 1_000_000
_FEWEST_SAMPLED_KEYS, _SAMPLE_SIZE, _COMMON_SHARE = 8192, 100, 0.12


def windows(buffer: Bytes, starts: Array, width: int) -> Bytes:
    """Copy `width` bytes from each start into a row. Bytes past the buffer's end are 0."""
    if not len(starts) or not width:
        return np.zeros((len(starts), width), np.uint8)
    missing = int(starts.max()) + width - len(buffer)
    if missing > 0:
        buffer = np.concatenate([buffer, np.zeros(missing, np.uint8)])
    # One opaque item per window makes the gather a memcpy per row.
    items: Array = np.ndarray(len(buffer) - width + 1, f"V{width}", buffer, strides=(1,))
    rows: Bytes = items[starts].view(np.uint8).reshape(len(starts), width)
    return rows


def column_at(rows: Bytes, offset: int, dtype: str) -> Array:
    """View the number that starts at byte `offset` of every row."""
    return rows[:, offset : offset + np.dtype(dtype).itemsize].view(dtype)[:, 0]


def offsets_of(lengths: Array) -> Ints:
    """Where each of some consecutive pieces starts, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def spans(starts: Array, lengths: Array) -> Ints:
    """The indices start, start + 1, ... of every span, one span after another."""
    offsets = offsets_of(lengths)
    indices: Ints = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
    return indices


def is_among(values: Array, few: Iterable[int]) -> Mask:
    """`np.isin`, which is slow to start, for a handful of candidates."""
    matches = np.zeros(len(values), bool)
    for candidate in few:
        # To compare with a member of an enum, numpy would widen all values to 64 bits.
        matches |= values == int(candidate)
    return matches


def kept(values: Array, keep: Mask) -> Array:
    """`values[keep]`, which numpy is slow at. If all are kept, it is no copy."""
    return values if keep.all() else values.compress(keep)


def median(values: Array) -> float:
    """`np.median`, which is slow to start, for one or more numbers, none of them NaN."""
    ordered = np.sort(values)
    return (float(ordered[(len(values) - 1) // 2]) + float(ordered[len(values) // 2])) / 2


def as_slice(rows: Ints) -> Ints | slice:
    """Ascending rows as a slice where they are one block, which copies nothing."""
    is_block = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    return slice(int(rows[0]), int(rows[-1]) + 1) if is_block else rows


def sliced_groups(keys: Array) -> list[tuple[int, Ints | slice]]:
    """As `groups`, but with a slice for the rows of a key that are one block."""
    if len(keys) and (keys == keys[0]).all():
        return [(int(keys[0]), slice(0, len(keys)))]
    return [(key, as_slice(rows)) for key, rows in groups(keys)]


def groups(keys: Array) -> list[tuple[int, Ints]]:
    """Each distinct key, ascending, with its rows in their original order."""
    if not len(keys):
        return []
    if (keys == keys[0]).all():
        return [(int(keys[0]), np.arange(len(keys)))]
    if len(keys) < _FEWEST_SAMPLED_KEYS:
        return _sorted_groups(keys)
    # A few messages make up most of a log, and a search for each is faster than sorting.
    sample = Counter(keys[:: len(keys) // _SAMPLE_SIZE].tolist())
    found, is_rare = [], np.ones(len(keys), bool)
    for key in (key for key, count in sample.items() if count > _COMMON_SHARE * _SAMPLE_SIZE):
        found.append((int(key), np.flatnonzero(is_own := keys == key)))
        is_rare ^= is_own
    if len(rare := np.flatnonzero(is_rare)):
        found += [(key, rare.take(rows)) for key, rows in _sorted_groups(keys.take(rare))]
    return sorted(found, key=itemgetter(0))


def _sorted_groups(keys: Array) -> list[tuple[int, Ints]]:
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    cuts = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    edges = pairwise([0, *cuts.tolist(), len(keys)])
    return [(int(ordered[start]), order[start:end]) for start, end in edges]
