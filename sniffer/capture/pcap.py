"""Reads SocketCAN frames from the pcap and pcapng files of Wireshark and tcpdump.

The libraries for these either read one interface only or bring a whole packet dissector.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from sniffer.arrays import SECOND_US
from sniffer.capture.binary import Window
from sniffer.capture.collector import Collector
from sniffer.capture.frames import CLASSIC_BYTES, ERROR, EXTENDED, FD, FD_BYTES, MAX_ID, REMOTE, Frames
from sniffer.capture.source import Clock, Flaw, Options, ReadNotes
from sniffer.capture.text import Read

# The byte order, and the ticks in a second.
_CLASSIC = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
NG_SIGNATURE, CLASSIC_SIGNATURES = b"\x0a\x0d\x0d\x0a", tuple(_CLASSIC)
MAX_PACKET_BYTES = 1 << 24
_SOCKETCAN = 227
# Linux's cooked headers, as on the interface "any": their size, and where the protocol stands.
_COOKED = {113: (16, 14), 276: (20, 0)}
_CAN_PROTOCOLS = (b"\x00\x0c", b"\x00\x0d")
_INTERFACE_BLOCK, _PACKET_BLOCK, _NAME_OPTION, _RESOLUTION_OPTION = 1, 6, 2, 9
_FRAME_HEADER, _FD_SIZE, _FD_FLAG, _XL_FLAG = 8, 72, 0x04, 0x80
_BATCH_FRAMES, _MOST_INTERFACES = 1 << 16, 256


class _Interface(NamedTuple):
    link: int
    ticks_per_s: int
    name: str
    order: str


Packet = tuple[_Interface, int, bytes]
"""A packet's interface, its time in that interface's ticks, and its bytes."""


def _classic_packets(file: Window, notes: ReadNotes) -> Iterator[Packet]:
    if len(header := file.take(24)) < 24:
        notes.add(Flaw.TRUNCATED, file.position)
        return
    order, ticks_per_s = _CLASSIC[header[:4]]
    interface = _Interface(struct.unpack_from(f"{order}I", header, 20)[0] & 0xFFFF, ticks_per_s, "1", order)
    while record := file.take(16):
        seconds, ticks, size, _ = struct.unpack(f"{order}4I", record.ljust(16, b"\0"))
        if size > MAX_PACKET_BYTES or (len(record) == 16 and not size):
            notes.add(Flaw.DAMAGED, file.position)
            return
        if len(record) < 16 or len(packet := file.take(size)) < size:
            notes.add(Flaw.TRUNCATED, file.position)
            return
        yield interface, seconds * ticks_per_s + ticks, packet


def _described(body: bytes, order: str, number: int) -> _Interface:
    """Reads the body of a pcapng Interface Description Block."""
    options, start = {}, 8
    while start + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, start)
        options[code] = body[start + 4 : start + 4 + size]
        start += 4 + size + -size % 4
    power = (options.get(_RESOLUTION_OPTION) or b"\x06")[0]
    name = options.get(_NAME_OPTION, b"").rstrip(b"\0")[:64].decode(errors="replace") or str(number + 1)
    return _Interface(
        struct.unpack_from(f"{order}H", body)[0], (2 if power & 0x80 else 10) ** (power & 0x7F), name, order
    )


def _ng_packets(file: Window, notes: ReadNotes) -> Iterator[Packet]:
    order, interfaces = "<", list[_Interface]()
    while head := file.peek(12):
        if head.startswith(NG_SIGNATURE):
            order, interfaces = "<" if head[8:9] == b"\x4d" else ">", []
        kind, size = struct.unpack_from(f"{order}II", head.ljust(12, b"\0"))
        block = file.take(size) if 12 <= size <= MAX_PACKET_BYTES else b""
        if len(head) < 12 or 0 < len(block) < size:
            notes.add(Flaw.TRUNCATED, file.position)
            return
        if not block or block[-4:] != block[4:8]:
            notes.add(Flaw.DAMAGED, file.position - len(block))
            return
        body = block[8:-4]
        if kind == _INTERFACE_BLOCK and len(body) >= 8 and len(interfaces) < _MOST_INTERFACES:
            interfaces.append(_described(body, order, len(interfaces)))
        elif kind == _PACKET_BLOCK:
            number, high, low, length = struct.unpack_from(f"{order}4I", body.ljust(20, b"\0"))
            if number < len(interfaces) and 20 + length <= len(body):
                yield interfaces[number], high << 32 | low, body[20 : 20 + length]
            else:
                notes.add(Flaw.DAMAGED, file.position - size)


def _frame_in(interface: _Interface, packet: bytes) -> tuple[bytes, str] | None:
    """Returns the CAN frame in a packet and the byte order of its id, or None for other traffic."""
    if interface.link in _COOKED:
        size, place = _COOKED[interface.link]
        return (packet[size:], interface.order) if packet[place : place + 2] in _CAN_PROTOCOLS else None
    return (packet, ">") if interface.link == _SOCKETCAN else None


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the CAN frames of a pcap or pcapng file in batches."""
    file, collector = Window(read_bytes), Collector()
    notes.clock = Clock.UTC
    packets = _ng_packets if file.peek(4) == NG_SIGNATURE else _classic_packets
    for interface, ticks, packet in packets(file, notes):
        if not (found := _frame_in(interface, packet)) or found[0][4:5] >= bytes([_XL_FLAG]):
            notes.other_lines += 1
            continue
        frame, order = found
        raw_id, length, fd_flags = struct.unpack_from(f"{order}IBB", frame.ljust(_FRAME_HEADER, b"\0"))
        flags = ERROR if raw_id >> 29 & 1 else EXTENDED * (raw_id >> 31) | REMOTE * (raw_id >> 30 & 1)
        flags |= FD * (len(frame) == _FD_SIZE or length > CLASSIC_BYTES or (fd_flags & ~3 == _FD_FLAG))
        data = b"" if flags & REMOTE else frame[_FRAME_HEADER : _FRAME_HEADER + length]
        time_us = (2 * ticks * SECOND_US // interface.ticks_per_s + 1) // 2
        if (
            len(frame) < _FRAME_HEADER + length * (not flags & REMOTE)
            or length > FD_BYTES
            or time_us >= 2**53
        ):
            notes.add(Flaw.DAMAGED, file.position)
            continue
        collector.add(
            time_us,
            interface.name,
            raw_id & MAX_ID,
            flags,
            min(length, CLASSIC_BYTES) if flags & REMOTE else length,
            data,
        )
        if collector.waiting >= _BATCH_FRAMES:
            yield collector.take()
    yield collector.take()
