"""The signals of one message, each with the byte and the bits where it stands."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sniffer.decoding.layout import Field, Layout
from sniffer.language import say
from sniffer.wording.frame_text import assumed_mark, value_text
from sniffer.wording.table import Row, Table

_MOST_RAW_BYTES, _MOST_BINARY_BITS = 4, 4


class SignalRow(NamedTuple):
    """One signal. Bytes and bits count from 1, and bit 1 is the lowest, as in the standard."""

    byte: str
    bits: str
    raw: str
    name: str
    value: str
    is_set: bool
    """It is a flag, and says that something has happened."""
    is_flag: bool


def _span(first: int, last: int) -> str:
    return f"{first}-{last}" if last > first else str(first)


def place(field: Field) -> tuple[str, str]:
    """Returns a signal's bytes, and its bits unless it fills them. Bits go on from 9 in a second byte."""
    if field.signal.is_derived:
        return "", ""
    first, last = field.start // 8 + 1, (field.start + field.bits - 1) // 8 + 1
    is_whole = not field.start % 8 and not field.bits % 8
    bits = "" if is_whole else _span(field.start % 8 + 1, field.start % 8 + field.bits)
    return _span(first, last) + "…" * bool(field.stride), bits


def _raw(field: Field, data: bytes, bits: str) -> str:
    if field.signal.is_derived or field.stride or field.start + field.bits > 8 * len(data):
        return ""
    if not bits:
        own = data[field.start // 8 :][: field.bits // 8]
        return own.hex(" ").upper() if len(own) <= _MOST_RAW_BYTES else f"{own[:3].hex(' ').upper()} …"
    number = int.from_bytes(data, "little") >> field.start & field.all_ones
    return f"{number:0{field.bits}b}b" if field.bits <= _MOST_BINARY_BITS else f"0x{number:X}"


def signal_rows(layout: Layout, signals: Mapping[str, Any], data: bytes) -> list[SignalRow]:
    # Bits of Motorola's byte order do not count like this.
    has_places = not layout.foreign or all(s.byte_order == "little_endian" for s in layout.foreign.signals)
    rows = []
    for key, value in signals.items():
        if not (field := layout.fields.get(key)):
            text = value if isinstance(value, str) else value_text(value)
            rows.append(SignalRow("", "", "", key.replace("_", " ").capitalize(), text, False, False))
            continue
        byte, bits = place(field) if has_places else ("", "")
        text = value if isinstance(value, str) and not field.choices else value_text(value, field)
        unit = f" {field.unit} {assumed_mark(field)}".rstrip() if value is not None else ""
        is_flag = bool(field.signal.meaning)
        is_set = is_flag and value in [field.choices.get(raw) for raw in field.signal.active]
        name = say(field.signal.name, field.signal.chinese)
        rows.append(
            SignalRow(byte, bits, _raw(field, data, bits) * has_places, name, text + unit, is_set, is_flag)
        )
    return rows


def signals_table(rows: list[SignalRow]) -> Table:
    header = say("byte|bits|raw|signal|value", "字节|位|原始值|信号|值").split("|")
    return Table(header, "<<<<<", [Row(row[:5], row.is_set) for row in rows])
