"""The signals of a message from the user's own DBC, as columns."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from sniffer import arrow
from sniffer.arrays import Array, Bytes, Floats, Mask, is_among
from sniffer.decoding.layout import Field, Layout
from sniffer.ragged import Ragged

if TYPE_CHECKING:
    from cantools.database import can

LABEL_SUFFIX = "_label"
_EXACT_BITS, _MOST_DECIMALS = 52, 12


def _raw(signal: "can.Signal", rows: Bytes) -> tuple[Array, int]:
    """Returns a signal's bits as an unsigned number, and how many bytes a message needs to hold them."""
    is_big = signal.byte_order == "big_endian"
    # A DBC gives a big-endian signal by its highest bit, which it numbers from the other end of its byte.
    start = signal.start ^ 7 if is_big else signal.start
    first, end = start // 8, (start + signal.length + 7) // 8
    bits = np.unpackbits(rows[:, first:end], axis=1, bitorder="big" if is_big else "little")
    bits = bits[:, start % 8 : start % 8 + signal.length]
    word = np.zeros((len(rows), 64), np.uint8)
    word[:, : signal.length] = bits[:, ::-1] if is_big else bits
    return np.packbits(word, axis=1, bitorder="little").view("<u8")[:, 0], end


def _number(signal: "can.Signal", raw: Array) -> Array:
    if signal.is_float:
        return raw.astype(f"u{signal.length // 8}").view(f"f{signal.length // 8}")
    spare = 64 - signal.length
    return (raw << np.uint64(spare)).view(np.int64) >> spare if signal.is_signed else raw


def _physical(signal: "can.Signal", field: Field, number: Array, is_given: Mask) -> pa.Array:
    if not signal.is_float and (field.scale, field.offset) == (1, 0):
        kind = pa.uint64() if signal.length == 64 and not signal.is_signed else pa.int64()
        return arrow.numbers(number.view(np.int64), kind, is_given)
    with np.errstate(all="ignore"):
        values = number.astype(float) * field.scale + field.offset
        if not signal.is_float and field.decimals <= _MOST_DECIMALS:
            values = values.round(field.decimals)
    is_whole = (
        not signal.is_float
        and not field.decimals
        and abs(field.scale) * 2**signal.length + abs(field.offset) < 2**_EXACT_BITS
    )
    return arrow.numbers(values, pa.int64() if is_whole else pa.float64(), is_given & np.isfinite(values))


def _labels(field: Field, number: Array, is_given: Mask) -> pa.Array:
    seen, index = np.unique(number, return_inverse=True)
    names = [
        field.choices.get(raw, f"unknown_0x{int(raw):02X}" if raw >= 0 else f"unknown_{raw}")
        for raw in seen.tolist()
    ]
    distinct = sorted(set(names))
    return arrow.labels(np.array(list(map(distinct.index, names)), np.int64)[index], distinct, is_given)


def _reader(layout: Layout, payloads: Ragged) -> Callable[[str], tuple[Array, Mask]]:
    """Returns what gives a signal's raw numbers by its name, and where they are given."""
    assert layout.foreign
    described, rows = layout.foreign, payloads.to_rows(max(layout.foreign.length, 1))

    @cache
    def read(name: str) -> tuple[Array, Mask]:
        signal = described.get_signal_by_name(name)
        raw, needed = _raw(signal, rows)
        is_given = payloads.lengths >= needed
        if signal.multiplexer_signal and signal.multiplexer_ids is not None:
            selector, is_selected = read(signal.multiplexer_signal)
            is_given &= is_selected & is_among(selector, signal.multiplexer_ids)
        return _number(signal, raw), is_given

    return read


def foreign_values(layout: Layout, payloads: Ragged, key: str) -> Floats:
    """Returns one signal's values, or its raw numbers if it has only labels; NaN where it is not given."""
    field = layout.fields[key]
    number, is_given = _reader(layout, payloads)(field.signal.name)
    with np.errstate(all="ignore"):
        values = (number.astype(float) * field.scale + field.offset).round(_MOST_DECIMALS)
    return np.where(is_given & np.isfinite(values), values, np.nan)


def foreign_columns(layout: Layout, payloads: Ragged) -> dict[str, pa.Array]:
    assert layout.foreign
    described, read, found = layout.foreign, _reader(layout, payloads), {}
    for key, field in layout.fields.items():
        signal, (number, is_given) = described.get_signal_by_name(field.signal.name), read(field.signal.name)
        label_key = field.signal.coding.label_key
        if field.choices and not label_key:
            found[key] = _labels(field, number, is_given)
            continue
        found[key] = _physical(signal, field, number, is_given)
        if label_key:
            is_listed = is_given & is_among(number, field.choices)
            found[label_key] = _labels(field, np.where(is_listed, number, 0), is_listed)
    return found
