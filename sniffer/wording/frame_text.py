"""What a message or a transport frame says, in one line."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from sniffer import j1939
from sniffer.analysis.message_list import ListedMessage
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.layout import Field, Layout
from sniffer.language import is_chinese, say
from sniffer.ragged import Ragged
from sniffer.transport import j1939_tp, long_messages
from sniffer.wording.finding_parts import NO_FLAGS
from sniffer.wording.glossary import term


def value_text(value: Any, field: Field | None = None) -> str:
    """Formats a decoded value. With its field, a label is translated; text from the bus never is."""
    if isinstance(value, list):
        return f"[{' '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return f"({' '.join(f'{key}={value_text(item)}' for key, item in value.items())})"
    if isinstance(value, str) and field and field.choices and " " not in value:
        return term(value)
    if isinstance(value, str) and " " in value:
        return json.dumps(value, ensure_ascii=False)
    return say("n/a", "无") if value is None else str(value)


def assumed_mark(field: Field) -> str:
    """The mark after a value whose coding is assumed or doubtful; else empty."""
    coding = field.signal.coding
    return f"({term('doubtful' if coding.is_doubtful else 'assumed')})" * coding.is_assumed


def _at_rest(field: Field) -> str:
    return next(label for raw, label in field.choices.items() if raw not in field.signal.active)


def _is_rare(field: Field, layout: Layout) -> bool:
    """Whether most messages lack a field: it is on one page of a multiplexed message, or in an odd form."""
    return field.signal.is_derived or bool(layout.foreign and layout.foreign.is_multiplexed())


def signals_text(layout: Layout, signals: Mapping[str, Any], is_terse: bool = False) -> str:
    """Formats a message's signals as `name=value`, without the flags that are not set.

    `is_terse` keeps only the names of flags, and the values of the rest.
    """
    shown = []
    for key, value in signals.items():
        field = layout.fields.get(key)
        # Flags at rest would bury the one that is set.
        if field and (
            (field.signal.meaning and value in (None, _at_rest(field)))
            or (value is None and _is_rare(field, layout))
        ):
            continue
        name = field.signal.chinese if field and is_chinese() else key
        unit = field.unit + assumed_mark(field) if field and value is not None else ""
        text = f"{value_text(value, field)}{unit}"
        if not is_terse:
            shown.append(f"{name}={text}")
        elif field and field.signal.meaning:
            shown.append(name if value == "yes" else f"{text}:{name}")
        else:
            shown.append(text)
    return " ".join(shown) or (str(NO_FLAGS) if layout.fields else "")


def line_text(line: ListedMessage) -> str:
    """What one line of `decode` says: its signals, or else its bytes."""
    data = line.data.hex(" ").upper()
    if not line.layout:
        return f"{data} ({term(line.note or 'unknown')})".strip()
    return signals_text(line.layout, line.signals or {}) or data * (not line.layout.foreign)


@lru_cache(1024)
def signals_of(layout: Layout, payload: bytes) -> dict[str, Any]:
    """Decodes one payload. The stop messages of a station's charges are much alike, hence the cache."""
    return {key: column[0].as_py() for key, column in Decoded(layout, Ragged.of([payload])).columns().items()}


def note_text(note: str | None) -> str:
    """Describes a frame or transfer that is no known message. `note` is as in `decode --json`."""
    return term(note or "unknown").replace("_", " ").replace("fd frame", "CAN FD frame")


def _long_message_text(is_control: bool, data: bytes) -> str | None:
    """Describes a transport frame of GB/T 27930.2."""
    size = int.from_bytes(data[2:4], "little")
    if not is_control:
        return (
            say(f"frame {data[0]}", f"第 {data[0]} 帧")
            if data[0]
            else say(f"header: {size} bytes", f"首帧：{size} 字节")
        )
    return {
        long_messages.GO_ON: say(
            f"send {data[2]} from frame {data[1]}", f"从第 {data[1]} 帧起发送 {data[2]} 帧"
        ),
        long_messages.REFUSE: say("abort", "放弃连接"),
        long_messages.END: say("acknowledged", "结束应答"),
    }.get(data[0])


def transport_text(can_id: int, data: bytes) -> str:
    """Describes a transport frame: J1939's TP.CM or TP.DT, or one of GB/T 27930.2."""
    if (page_and_format := j1939.page_and_format(can_id)) in (
        long_messages.PF_LONG,
        long_messages.PF_CONTROL,
    ):
        text = (
            _long_message_text(page_and_format == long_messages.PF_CONTROL, data) if len(data) >= 4 else None
        )
        return text or say("invalid transport frame", "无效的传输协议帧")
    if j1939.page_and_format(can_id) == j1939_tp.PF_TP_DT and data:
        return say(f"packet {data[0]}", f"第 {data[0]} 包")
    if len(data) == 8:
        size = say("{} bytes in {} packets", "{} 字节，{} 包").format(
            int.from_bytes(data[1:3], "little"), data[3]
        )
        wanted = say(f"send {data[1]} from packet {data[2]}", f"从第 {data[2]} 包起发送 {data[1]} 包")
        reason = term(j1939_tp.ABORT_REASONS.get(data[1], say(f"reason {data[1]}", f"原因 {data[1]}")))
        texts = {
            j1939_tp.RTS: f"RTS: {size}",
            j1939_tp.BAM: f"BAM: {size}",
            j1939_tp.CTS: f"CTS: {wanted if data[1] else say('hold', '暂缓')}",
            j1939_tp.END_ACK: say("acknowledged", "结束应答"),
            j1939_tp.ABORT: say(f"abort: {reason}", f"放弃连接：{reason}"),
        }
        if data[0] in texts:
            return texts[data[0]]
    return say("invalid transport frame", "无效的传输协议帧")
