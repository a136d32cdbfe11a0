"""What a message or a transport frame says, in one line."""

import json
from collections.abc import Mapping
from typing import Any

from sniffer import j1939
from sniffer.decoding.layout import Layout
from sniffer.transport import wire


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return f"({' '.join(f'{key}={value_text(item)}' for key, item in value.items())})"
    if isinstance(value, str) and " " in value:
        return json.dumps(value)
    return "n/a" if value is None else str(value)


def signals_text(layout: Layout, signals: Mapping[str, Any], in_chinese: bool = False) -> str:
    shown = []
    for key, value in signals.items():
        field = layout.fields.get(key)
        # Flags at rest would bury the one that is set.
        if field and field.signal.meaning and value in (None, field.choices[0]):
            continue
        name = field.signal.chinese if field and in_chinese else key
        shown.append(f"{name}={value_text(value)}{field.unit if field and value is not None else ''}")
    return " ".join(shown) or ("no flag set" if layout.fields else "")


def note_text(note: str | None) -> str:
    """Of what is no known message; `note` is as in `decode --json`."""
    return (note or "unknown").replace("_", " ").replace("fd frame", "CAN FD frame")


def transport_text(can_id: int, data: bytes) -> str:
    if j1939.page_and_format(can_id) == wire.DATA_FORMAT and data:
        return f"packet {data[0]}"
    if len(data) == 8:
        size = f"{int.from_bytes(data[1:3], 'little')} bytes in {data[3]} packets"
        texts = {
            wire.RTS: f"RTS: {size}",
            wire.BAM: f"BAM: {size}",
            wire.CTS: f"CTS: send {data[1]} from packet {data[2]}" if data[1] else "CTS: hold",
            wire.END_ACK: "acknowledged",
            wire.ABORT: f"abort: {wire.ABORT_REASONS.get(data[1], f'reason {data[1]}')}",
        }
        if data[0] in texts:
            return texts[data[0]]
    return "invalid transport frame"
