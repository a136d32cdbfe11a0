"""Finds the SocketCAN frame in a captured packet, behind the header of the packet's link type."""

import struct
from collections.abc import Callable
from typing import NamedTuple

COOKED, _SOCKETCAN, _UPPER_PDU, _COOKED_2 = 113, 227, 252, 276
_CAN_PROTOCOL, _FD_PROTOCOL, _OUTGOING = 0x0C, 0x0D, 4
# Linux's cooked headers, as on the interface "any": packet type and protocol; protocol, index and type.
_COOKED_HEADER, _COOKED_2_HEADER = struct.Struct(">H12xH"), struct.Struct(">H2xI2xB9x")
_TAG = struct.Struct(">HH")
_END_TAG, _DISSECTOR_TAG, _DIRECTION_TAG, _SENT = 0, 12, 35, bytes(4)
# Wireshark's dissectors, each with the byte order of the id. None is that of the computer that wrote it.
_DISSECTORS = {
    b"can-hostendian": None,
    b"can-bigendian": ">",
    b"can-littleendian": "<",
    b"canfd": None,
    b"canfd-bigendian": ">",
}


class Carried(NamedTuple):
    """Holds a SocketCAN frame, and what the header before it says."""

    frame: bytes
    order: str
    """The byte order of the id, as `struct` writes it."""
    is_fd: bool = False
    is_outgoing: bool = False
    interface_index: int | None = None
    """Linux's index of the interface."""


def _cooked_frame(frame: bytes, order: str, protocol: int, kind: int, index: int | None) -> Carried | None:
    if protocol not in (_CAN_PROTOCOL, _FD_PROTOCOL):
        return None
    return Carried(frame, order, protocol == _FD_PROTOCOL, kind == _OUTGOING, index)


def _cooked(packet: bytes, order: str) -> Carried | None:
    kind, protocol = _COOKED_HEADER.unpack_from(packet.ljust(_COOKED_HEADER.size, b"\0"))
    return _cooked_frame(packet[_COOKED_HEADER.size :], order, protocol, kind, None)


def _cooked_2(packet: bytes, order: str) -> Carried | None:
    protocol, index, kind = _COOKED_2_HEADER.unpack_from(packet.ljust(_COOKED_2_HEADER.size, b"\0"))
    return _cooked_frame(packet[_COOKED_2_HEADER.size :], order, protocol, kind, index)


def _upper_pdu(packet: bytes, order: str) -> Carried | None:
    """Reads Wireshark's export, in which a list of tags names the dissector of what follows."""
    tags, start = dict[int, bytes](), 0
    while _END_TAG not in tags and start + _TAG.size <= len(packet):
        tag, size = _TAG.unpack_from(packet, start)
        start += _TAG.size + size
        tags.setdefault(tag, packet[start - size : start])
    name = tags.get(_DISSECTOR_TAG, b"").rstrip(b"\0")
    if name not in _DISSECTORS:
        return None
    is_fd, is_outgoing = name.startswith(b"canfd"), tags.get(_DIRECTION_TAG) == _SENT
    return Carried(packet[start:], _DISSECTORS[name] or order, is_fd, is_outgoing)


_LINKS: dict[int, Callable[[bytes, str], Carried | None]] = {
    _SOCKETCAN: lambda packet, _: Carried(packet, ">"),
    COOKED: _cooked,
    _COOKED_2: _cooked_2,
    _UPPER_PDU: _upper_pdu,
}


def unwrap(link: int, packet: bytes, file_order: str) -> Carried | None:
    """Returns the CAN frame in a packet, or None for other traffic."""
    return _LINKS[link](packet, file_order) if link in _LINKS else None
