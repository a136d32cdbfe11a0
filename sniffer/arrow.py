"""Arrow arrays from and to numpy and Python values.

`pyarrow.array` and `to_numpy` import pandas, which costs every command a third of a second.
These go through buffers instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sniffer.arrays import Array, Mask, offsets_of
from sniffer.ragged import Ragged

LABEL = pa.dictionary(pa.int32(), pa.string())
TIMESTAMP = pa.timestamp("us", "UTC")


def _bits(mask: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def _validity(valid: Mask | None) -> pa.Buffer | None:
    return None if valid is None or valid.all() else _bits(valid)


def _numpy_type(kind: pa.DataType) -> str:
    return f"{'f' if pa.types.is_floating(kind) else 'i'}{kind.bit_width // 8}"


def numbers(values: Array, kind: pa.DataType, valid: Mask | None = None) -> pa.Array:
    """Signed integers, floats, timestamps or booleans."""
    if pa.types.is_boolean(kind):
        content = _bits(values.astype(bool, copy=False))
    else:
        content = pa.py_buffer(np.ascontiguousarray(values, _numpy_type(kind)))
    return pa.Array.from_buffers(kind, len(values), [_validity(valid), content])


def byte_strings(items: Ragged, kind: pa.DataType, valid: Mask | None = None) -> pa.Array:
    buffers = [_validity(valid), pa.py_buffer(items.offsets.astype(np.int32)), pa.py_buffer(items.content)]
    return pa.Array.from_buffers(kind, len(items), buffers)


def labels(indices: Array, names: Sequence[str], valid: Mask | None = None) -> pa.Array:
    dictionary = from_values(names or [""], pa.string())
    return pa.DictionaryArray.from_arrays(numbers(indices, pa.int32(), valid), dictionary, safe=False)


def nulls(rows: int, kind: pa.DataType) -> pa.Array:
    """Labels get a dictionary of one entry: pandas gives an empty one a type that Dask cannot join."""
    if pa.types.is_dictionary(kind):
        return labels(np.zeros(rows, np.int32), [], np.zeros(rows, bool))
    return pa.nulls(rows, kind)


def constant(name: str, rows: int) -> pa.Array:
    return labels(np.zeros(rows, np.int32), [name])


def lists(lengths: Array, items: pa.Array, valid: Mask | None = None) -> pa.Array:
    buffers = [_validity(valid), pa.py_buffer(offsets_of(lengths).astype(np.int32))]
    return pa.Array.from_buffers(pa.list_(items.type), len(lengths), buffers, children=[items])


def from_values(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """Python values, with None for null; a struct is a dict."""
    valid = np.array([value is not None for value in values], bool)
    if pa.types.is_dictionary(kind):
        index = {name: n for n, name in enumerate(sorted({value for value in values if value is not None}))}
        return labels(np.array([index.get(value, 0) for value in values]), list(index), valid)
    if pa.types.is_string(kind):
        # A file name that is not valid in the system's encoding arrives with lone surrogates.
        encoded = [(value or "").encode(errors="backslashreplace") for value in values]
        return byte_strings(Ragged.of(encoded), kind, valid)
    if pa.types.is_binary(kind):
        return byte_strings(Ragged.of([value or b"" for value in values]), kind, valid)
    if pa.types.is_list(kind):
        items = from_values([item for value in values for item in value or ()], kind.value_type)
        return lists(np.array([len(value or ()) for value in values], np.int64), items, valid)
    if pa.types.is_struct(kind):
        children = [
            from_values([value and value[field.name] for value in values], field.type) for field in kind
        ]
        return pa.Array.from_buffers(kind, len(values), [_validity(valid)], children=children)
    return numbers(np.array([value or 0 for value in values]), kind, valid)


def from_records(records: Sequence[dict[str, Any]], schema: pa.Schema) -> pa.Table:
    columns = [from_values([record[field.name] for record in records], field.type) for field in schema]
    return pa.Table.from_arrays(columns, schema=schema)


def to_numbers(array: pa.Array) -> Array:
    """The values of an array of numbers or booleans that has no nulls."""
    start, end = array.offset, array.offset + len(array)
    if pa.types.is_boolean(array.type):
        return np.unpackbits(np.frombuffer(array.buffers()[1], np.uint8), bitorder="little")[start:end].view(
            bool
        )
    return np.frombuffer(array.buffers()[1], _numpy_type(array.type), end)[start:]


def whole_numbers(table: pa.Table, name: str) -> Array:
    """Returns a column of numbers or timestamps, with 0 for null."""
    chunks = (chunk for chunk in table[name].chunks if len(chunk))
    # Arrow's own conversion would import pandas.
    parts = [np.where(to_numbers(each.is_valid()), to_numbers(each), 0) for each in chunks]
    numbers: Array = np.concatenate([np.empty(0, np.int64), *parts])
    return numbers


def to_ragged(array: pa.Array) -> Ragged:
    _, offset_buffer, content = array.buffers()
    offsets = np.frombuffer(offset_buffer, np.int32, array.offset + len(array) + 1)[array.offset :]
    used = np.frombuffer(content or b"", np.uint8)[offsets[0] : offsets[-1]]
    return Ragged(used, offsets.astype(np.int64) - offsets[0])
