"""The signals of many messages of one kind, as columns."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.arrays import Array, Floats, Ints, Mask, kept
from sniffer.decoding.converters import convert
from sniffer.decoding.foreign import foreign_columns
from sniffer.decoding.layout import Field, Layout
from sniffer.protocols.messages import Amendments
from sniffer.ragged import WORD_BYTES, Ragged


class Raw(NamedTuple):
    """The raw values of one signal in many messages."""

    values: Ints
    is_given: Mask
    """False where the message is too short for the signal, or says "not available"."""


def physical(field: Field, raw: Ints) -> Array:
    """Scales raw values to physical ones, rounded to the signal's resolution."""
    shift = 10**field.decimals
    factor, offset = round(field.scale * shift), round(field.offset * shift)
    steps: Array = raw if factor == 1 else raw * factor
    steps = steps + offset if offset else steps
    return steps / shift if field.decimals else steps


def label(field: Field, raw: int) -> str:
    return field.choices.get(raw, f"unknown_0x{raw:02X}")


def _labels(field: Field, raw: Raw) -> pa.Array:
    if len(raw.values) and raw.is_given.all() and raw.values.min() == raw.values.max():
        return arrow.constant(label(field, int(raw.values[0])), len(raw.values))
    is_seen = np.bincount(kept(raw.values, raw.is_given), minlength=1) > 0
    seen = np.flatnonzero(is_seen)
    index = (np.cumsum(is_seen) - 1).take(raw.values, mode="clip") * raw.is_given
    return arrow.labels(index, [label(field, value) for value in seen.tolist()], raw.is_given)


def _arrays(field: Field, raw: Raw) -> Iterator[tuple[str, pa.Array]]:
    label_key = field.signal.coding.label_key
    if field.choices and not label_key:
        yield field.key, _labels(field, raw)
        return
    kind = pa.float64() if field.decimals else pa.int64()
    yield field.key, arrow.numbers(physical(field, raw.values), kind, raw.is_given)
    if label_key:
        yield label_key, _labels(field, raw).cast(pa.string())


class Decoded:
    """Decodes many payloads of one message, and gives each signal as a column."""

    def __init__(self, layout: Layout, payloads: Ragged) -> None:
        self.layout = layout
        self.payloads = payloads
        self.lengths = payloads.lengths.astype(np.int16)

    def __len__(self) -> int:
        return len(self.payloads)

    def raw(self, key: str) -> Raw:
        """Returns a signal's raw values: one for each message, or for a list, the entries of all in a row."""
        field = self.layout.fields[key]
        if key in self._amended:
            return self._raw_amended(field)
        return self._raw_entries(field) if field.stride else self._raw_single(field)

    def bounds(self, key: str) -> tuple[int, int]:
        """Returns bounds on a signal's raw values. They are far cheaper than the values, and often enough."""
        field = self.layout.fields[key]
        if field.stride or field.start + field.bits > 8 * WORD_BYTES or key in self._amended:
            return 0, field.all_ones
        always, ever = self.common_bits
        return always >> field.start & field.all_ones, ever >> field.start & field.all_ones

    def values(self, key: str) -> Floats:
        """Returns a signal's physical values, with NaN where one is not given."""
        raw = self.raw(key)
        values = physical(self.layout.fields[key], raw.values)
        return (
            values.astype(float, copy=False) if raw.is_given.all() else np.where(raw.is_given, values, np.nan)
        )

    def rows_of_values(self, key: str) -> Ints:
        """Returns, for each of `values`, the row of the message that it comes from."""
        rows = np.arange(len(self))
        return np.repeat(rows, self._entry_counts) if self.layout.fields[key].stride else rows

    def texts(self, key: str) -> list[str | None]:
        field = self.layout.fields[key]
        converter = field.signal.coding.converter
        assert converter
        start, size = field.start // 8, field.bits // 8
        pieces = [
            self.payloads[row][start : None if field.stride else start + size] for row in range(len(self))
        ]
        least = 1 if field.signal.coding.may_be_short else size
        readings = {piece: convert(converter, piece) for piece in set(pieces) if len(piece) >= least}
        return [readings.get(piece) for piece in pieces]

    def columns(self) -> dict[str, pa.Array]:
        """Returns every signal as an Arrow array, by key."""
        found = {}
        if self.layout.foreign:
            return foreign_columns(self.layout, self.payloads)
        if record := self.layout.message.record:
            return {record: self._records()}
        for key, field in self.layout.fields.items():
            if field.signal.coding.converter:
                found[key] = arrow.from_values(self.texts(key), pa.string())
                continue
            for name, array in _arrays(field, self.raw(key)):
                found[name] = arrow.lists(self._entry_counts, array) if field.stride else array
        return found

    @cached_property
    def _amended(self) -> Amendments:
        """For its keys, which are the same for any payload."""
        return self.layout.message.amend(b"") if self.layout.message.amend else {}

    @cached_property
    def _amendments(self) -> list[Amendments]:
        amend, payloads = self.layout.message.amend, [self.payloads[row] for row in range(len(self))]
        assert amend
        readings = {payload: amend(payload) for payload in set(payloads)}
        return [readings[payload] for payload in payloads]

    def _amended_entries(self, key: str) -> list[Sequence[int | None]]:
        values = (found[key] for found in self._amendments)
        return [value if isinstance(value, Sequence) else [value] for value in values]

    def _raw_amended(self, field: Field) -> Raw:
        values = [value for entries in self._amended_entries(field.key) for value in entries]
        return Raw(
            np.array([value or 0 for value in values], np.int64),
            np.array([value is not None for value in values], bool),
        )

    def _raw_single(self, field: Field) -> Raw:
        end = field.start + field.bits
        byte = 0 if end <= 8 * WORD_BYTES else field.start // 8
        return _given(field, self.payloads.words(byte), field.start - 8 * byte, self.lengths >= -(-end // 8))

    @cached_property
    def common_bits(self) -> tuple[int, int]:
        """Of the first eight bytes, the bits that every message sets, and those that any does."""
        words = self.payloads.words(0)
        return int(np.bitwise_and.reduce(words)), int(np.bitwise_or.reduce(words))

    @cached_property
    def _entry_bytes(self) -> int:
        return max(field.stride for field in self.layout.fields.values()) // 8

    @cached_property
    def _entry_counts(self) -> Ints:
        if key := next((key for key in self._amended if self.layout.fields[key].stride), None):
            return np.array(list(map(len, self._amended_entries(key))), np.int64)
        return self.payloads.lengths // self._entry_bytes

    @cached_property
    def _entries(self) -> Raw:
        """Each entry as one number. An entry of all ones is empty."""
        size = self._entry_bytes
        all_ones = (1 << 8 * size) - 1
        entries = Ragged.even(self.payloads.cut(self._entry_counts * size).content, size).words(0) & all_ones
        return Raw(entries, entries != all_ones)

    def _raw_entries(self, field: Field) -> Raw:
        return _given(field, self._entries.values, field.start, self._entries.is_given)

    def _records(self) -> pa.Array:
        # Entries of ones or of zeros only pad the list.
        keep = self._entries.is_given & (self._entries.values != 0)
        members = {
            name: array
            for key, field in self.layout.fields.items()
            for name, array in _arrays(field, Raw(*(column[keep] for column in self.raw(key))))
        }
        counts = np.bincount(np.repeat(np.arange(len(self)), self._entry_counts)[keep], minlength=len(self))
        return arrow.lists(counts, pa.StructArray.from_arrays(list(members.values()), names=list(members)))


def _given(field: Field, words: Ints, start: int, is_present: Mask) -> Raw:
    """Cuts a signal out of words, in which it begins at bit `start`."""
    # Processors shift several unsigned numbers at once, but no signed ones.
    shifted = (words.view(np.uint64) >> start).view(np.int64) if start else words
    values = shifted & field.all_ones
    has_meaning = field.signal.coding.all_ones_is_value or field.all_ones in field.choices
    is_given = is_present if has_meaning else is_present & (values != field.all_ones)
    return Raw(field.recode(values) if field.recode else values, is_given)
