"""Collects simulated messages and lays them on one time axis as frames."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sniffer import j1939
from sniffer.arrays import SECOND_US, Array, Bytes, Floats, column_at
from sniffer.capture.frames import CLASSIC_BYTES, EXTENDED, LOW_BYTES, Frames
from sniffer.decoding.layout import Field, Layout, layouts
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.messages import Message, Party
from sniffer.transport import j1939_tp

Value = float | str | bytes | Array
PACKET_GAP_S, _ANSWER_S = 0.010, 0.002
_FRAME_US = 560
_JITTER_S = 0.0003
_TRANSPORT_PRIORITY = 7


def _raw(field: Field, value: Value) -> Array:
    if isinstance(value, str):
        return np.array(next(raw for raw, label in field.choices.items() if label == value))
    steps: Array = np.rint((np.asarray(value) - field.offset) / field.scale).astype(np.int64)
    return steps


def _put(bits: Bytes, start: int, width: int, raw: Array) -> None:
    bits[:, start : start + width] = raw[..., None] >> np.arange(width) & 1


def encode(layout: Layout, values: Mapping[str, Value], count: int) -> Bytes:
    """Flags default to "no" and other signals to ones. A list has a row of entries per message."""
    lists = [(field, values[key]) for key, field in layout.fields.items() if field.stride and key in values]
    size = np.shape(lists[0][1])[-1] * lists[0][0].stride // 8 if lists else layout.message.length
    bits = np.ones((count, 8 * size), np.uint8)
    for key, field in layout.fields.items():
        if field.signal.is_derived:
            continue
        value = values.get(key, 0 if field.signal.meaning and not field.signal.is_optional else None)
        if isinstance(value, bytes):
            content = np.unpackbits(np.frombuffer(value, np.uint8), bitorder="little")[: field.bits]
            bits[:, field.start : field.start + len(content)] = content
        elif value is not None and field.stride:
            for entry, raw in enumerate(_raw(field, value).T):
                _put(bits, field.start + entry * field.stride, field.bits, raw)
        elif value is not None:
            _put(bits, field.start, field.bits, _raw(field, value))
    return np.packbits(bits, axis=1, bitorder="little")


class Script:
    def __init__(self, family: Family, edition: Edition, random: np.random.Generator) -> None:
        self.family, self.edition, self.random = family, edition, random
        self._parts: list[Frames] = []

    def times(self, code: str, start_s: float, end_s: float, period_s: float | None = None) -> Floats:
        """When a message is due: at the start, and then once a period until the end."""
        step_s = period_s or (self.edition.by_code[code].period_ms or 0) / 1000
        due = np.arange(start_s, max(end_s, start_s + step_s / 2), step_s)
        jittered: Floats = due + np.abs(self.random.normal(0, _JITTER_S, len(due)))
        return jittered

    def repeat(self, code: str, start_s: float, end_s: float, **values: Value) -> None:
        self.send(code, self.times(code, start_s, end_s), **values)

    def send(self, code: str, times_s: Floats, **values: Value) -> None:
        """Values for signals that the edition lacks are passed over."""
        layout = layouts(self.edition)[code]
        self.send_bytes(layout.message, times_s, encode(layout, values, len(times_s)))

    def send_bytes(self, message: Message, times_s: Floats, payloads: Bytes, by: Party | None = None) -> None:
        sender = by or message.sender
        assert sender
        if payloads.shape[1] <= CLASSIC_BYTES:
            self._add(message.priority, message.pgn, sender, times_s, payloads)
            return
        size = payloads.shape[1]
        count = j1939_tp.packets_for(size)
        packets = np.pad(payloads, ((0, 0), (0, 7 * count - size)), constant_values=0xFF).reshape(
            -1, count, 7
        )
        self._control(sender, message.pgn, times_s, j1939_tp.RTS, size & 0xFF, size >> 8, count)
        self._control(sender.peer, message.pgn, times_s + _ANSWER_S, j1939_tp.CTS, count, 1, 0xFF)
        for number in range(1, count + 1):
            rows = np.insert(packets[:, number - 1], 0, number, axis=1)
            self._add(
                _TRANSPORT_PRIORITY, j1939_tp.PF_TP_DT << 8, sender, times_s + number * PACKET_GAP_S, rows
            )
        done_s = times_s + count * PACKET_GAP_S + _ANSWER_S
        self._control(sender.peer, message.pgn, done_s, j1939_tp.END_ACK, size & 0xFF, size >> 8, count)

    def ask_in_vain(self, code: str, start_s: float, end_s: float) -> None:
        """Requests to send a long message, which get no answer."""
        message = self.edition.by_code[code]
        assert message.sender
        content = message.length, 0, j1939_tp.packets_for(message.length)
        self._control(message.sender, message.pgn, self.times(code, start_s, end_s), j1939_tp.RTS, *content)

    def frames(self) -> Frames:
        frames = Frames.concat(self._parts)
        frames = frames.take(np.argsort(frames.time_us, kind="stable"))
        # A frame waits until the one before it has left the bus.
        slots = np.arange(len(frames)) * _FRAME_US
        return replace(frames, time_us=np.maximum.accumulate(frames.time_us - slots) + slots)

    def _control(self, sender: Party, pgn: int, times_s: Floats, *content: int) -> None:
        row = np.array([*content, 0xFF, *pgn.to_bytes(3, "little")], np.uint8)
        self._add(
            _TRANSPORT_PRIORITY, j1939_tp.PF_TP_CM << 8, sender, times_s, np.tile(row, (len(times_s), 1))
        )

    def _add(self, priority: int, pgn: int, sender: Party, times_s: Floats, rows: Bytes) -> None:
        frames, length = Frames.blank(len(times_s)), rows.shape[1]
        frames.time_us[:] = np.rint(times_s * SECOND_US)
        frames.can_id[:] = j1939.identifier(
            priority, pgn, self.family.addresses[sender.peer], self.family.addresses[sender]
        )
        frames.flags[:] = EXTENDED
        frames.length[:] = length
        frames.data[:] = (
            column_at(np.pad(rows, ((0, 0), (0, CLASSIC_BYTES - length))), 0, "<u8") & LOW_BYTES[length]
        )
        self._parts.append(frames)
