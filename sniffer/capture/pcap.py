"""Reads SocketCAN frames from the pcap and pcapng files of Wireshark and tcpdump.

The libraries for these either read one interface only or bring a whole packet dissector.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from sniffer.arrays import SECOND_US
from sniffer.capture.binary import Window
from sniffer.capture.collector import Collector
from sniffer.capture.frames import (
    CLASSIC_BYTES,
    ERROR,
    EXTENDED,
    FD,
    FD_BYTES,
    MAX_ID,
    REMOTE,
    TRANSMITTED,
    Frames,
)
from sniffer.capture.pcap_links import COOKED, Carried, unwrap
from sniffer.capture.source import Clock, Flaw, Gap, Options, ReadNotes, UnreadableError
from sniffer.capture.text import Read
from sniffer.language import Words, say

# The byte order, and the ticks in a second.
_CLASSIC = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
NG_SIGNATURE, CLASSIC_SIGNATURES = b"\x0a\x0d\x0d\x0a", tuple(_CLASSIC)
MAX_PACKET_BYTES = 1 << 24
_INTERFACE_BLOCK, _PACKET_BLOCK = 1, 6
_NAME_OPTION, _RESOLUTION_OPTION, _OFFSET_OPTION = 2, 9, 14
_FLAGS_OPTION, _DROP_COUNT_OPTION = 2, 4
_DIRECTION_BITS, _OUTBOUND = 3, 2
_FRAME_HEADER, _FD_SIZE, _FD_FLAG, _XL_FLAG = 8, 72, 0x04, 0x80
_BATCH_FRAMES, _MOST_INTERFACES = 1 << 16, 256
# An interface without a name is numbered, and may be "any" too.
_ANY_NAMES = ("any", "1")
_NO_INTERFACE = Words(
    "The capture does not say on which interface a frame came. If there were several CAN buses, they are "
    "merged: capture on one interface, or with tcpdump -y LINUX_SLL2.",
    "抓包文件未记录各帧来自哪个接口。如有多条 CAN 总线，它们已被合并："
    "请只在一个接口上抓包，或使用 tcpdump -y LINUX_SLL2。",
)


class _Interface(NamedTuple):
    link: int
    ticks_per_s: int
    name: str
    order: str
    offset_s: int = 0


class _Packet(NamedTuple):
    interface: _Interface
    ticks: int
    content: bytes
    is_outgoing: bool = False
    follows_loss: bool = False


def _classic_packets(file: Window, notes: ReadNotes) -> Iterator[_Packet]:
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
        yield _Packet(interface, seconds * ticks_per_s + ticks, packet)


def _options(body: bytes, start: int, order: str) -> dict[int, bytes]:
    """Returns the options that end the body of a pcapng block, by their codes."""
    options = {}
    while start + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, start)
        options[code] = body[start + 4 : start + 4 + size]
        start += 4 + size + -size % 4
    return options


def _number(value: bytes, order: str) -> int:
    return int.from_bytes(value[:8], "little" if order == "<" else "big", signed=True)


def _described(body: bytes, order: str, earlier: list[_Interface]) -> _Interface:
    """Reads the body of a pcapng Interface Description Block."""
    options, number = _options(body, 8, order), len(earlier) + 1
    power = (options.get(_RESOLUTION_OPTION) or b"\x06")[0]
    name = options.get(_NAME_OPTION, b"").rstrip(b"\0")[:64].decode(errors="replace") or str(number)
    # Captures of two computers that were merged each have their can0.
    if any(name == other.name for other in earlier):
        name = f"{name}#{number}"
    link, ticks_per_s = (
        struct.unpack_from(f"{order}H", body)[0],
        (2 if power & 0x80 else 10) ** (power & 0x7F),
    )
    return _Interface(link, ticks_per_s, name, order, _number(options.get(_OFFSET_OPTION, b""), order))


def _enhanced_packet(body: bytes, order: str, interfaces: list[_Interface]) -> _Packet | None:
    """Reads the body of a pcapng Enhanced Packet Block. Returns None if it is damaged."""
    number, high, low, length = struct.unpack_from(f"{order}4I", body.ljust(20, b"\0"))
    if number >= len(interfaces) or (end := 20 + length) > len(body):
        return None
    options = _options(body, end + -end % 4, order)
    is_outgoing = _number(options.get(_FLAGS_OPTION, b""), order) & _DIRECTION_BITS == _OUTBOUND
    follows_loss = any(options.get(_DROP_COUNT_OPTION, b""))
    return _Packet(interfaces[number], high << 32 | low, body[20:end], is_outgoing, follows_loss)


def _ng_packets(file: Window, notes: ReadNotes) -> Iterator[_Packet]:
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
            interfaces.append(_described(body, order, interfaces))
        elif kind == _PACKET_BLOCK:
            if packet := _enhanced_packet(body, order, interfaces):
                yield packet
            else:
                notes.add(Flaw.DAMAGED, file.position - size)


def _channel(interface: _Interface, index: int | None) -> str:
    """Names a bus by the interface of the capture, and by Linux's index of it if the packet has one."""
    if index is None:
        return interface.name
    return f"if{index}" if interface.name in _ANY_NAMES else f"{interface.name}:if{index}"


def _collect(collector: Collector, packet: _Packet, carried: Carried) -> bool:
    """Adds the frame in a packet. Returns False if it is damaged."""
    frame, interface = carried.frame, packet.interface
    raw_id, length, fd_flags = struct.unpack_from(f"{carried.order}IBB", frame.ljust(_FRAME_HEADER, b"\0"))
    flags = ERROR if raw_id >> 29 & 1 else EXTENDED * (raw_id >> 31) | REMOTE * (raw_id >> 30 & 1)
    flags |= FD * (
        carried.is_fd or len(frame) == _FD_SIZE or length > CLASSIC_BYTES or fd_flags & ~3 == _FD_FLAG
    )
    flags |= TRANSMITTED * (packet.is_outgoing or carried.is_outgoing)
    size = 0 if flags & REMOTE else length
    time_us = (
        2 * packet.ticks * SECOND_US // interface.ticks_per_s + 1
    ) // 2 + interface.offset_s * SECOND_US
    if len(frame) < _FRAME_HEADER + size or length > FD_BYTES or abs(time_us) >= 2**53:
        return False
    length = min(length, CLASSIC_BYTES) if flags & REMOTE else length
    data = frame[_FRAME_HEADER : _FRAME_HEADER + size]
    collector.add(time_us, _channel(interface, carried.interface_index), raw_id & MAX_ID, flags, length, data)
    return True


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the CAN frames of a pcap or pcapng file in batches."""
    file, collector, other_links = Window(read_bytes), Collector(), set[int]()
    notes.clock = Clock.UTC
    packets = _ng_packets if file.peek(4) == NG_SIGNATURE else _classic_packets
    for packet in packets(file, notes):
        interface = packet.interface
        carried = unwrap(interface.link, packet.content, interface.order)
        if not carried or carried.frame[4:5] >= bytes([_XL_FLAG]):
            notes.other_lines += 1
            other_links.add(interface.link)
            continue
        if packet.follows_loss:
            notes.add_gap(Gap(Flaw.OVERRUN, collector.count))
        if interface.link == COOKED and interface.name in _ANY_NAMES:
            notes.remark(_NO_INTERFACE)
        if not _collect(collector, packet, carried):
            notes.add(Flaw.DAMAGED, file.position)
        if collector.waiting >= _BATCH_FRAMES:
            yield collector.take()
    if other_links and not collector.count and not notes.flaws:
        links = ", ".join(map(str, sorted(other_links)))
        raise UnreadableError(
            say(
                f"this capture holds no CAN frames, only other packets of link type {links}",
                f"此抓包文件中没有 CAN 帧，只有链路类型为 {links} 的其他数据包",
            )
        )
    yield collector.take()
