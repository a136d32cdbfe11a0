"""The SAE J1939 identifier, as GB/T 27930 clause 6 uses it. Works on numbers and on columns."""

from typing import TypeVar

from sniffer.arrays import Array

Id = TypeVar("Id", int, Array)

BROADCAST = 0xFF
WITHOUT_PRIORITY = (1 << 26) - 1
FIRST_PDU2_FORMAT = 0xF0


def identifier(priority: int, pgn: int, destination: int, source: int) -> int:
    is_pdu2 = (pgn >> 8) & 0xFF >= FIRST_PDU2_FORMAT
    return priority << 26 | pgn << 8 | (0 if is_pdu2 else destination << 8) | source


def priority(can_id: Id) -> Id:
    return can_id >> 26


def page_and_format(can_id: Id) -> Id:
    """The PF with the two page bits above it, so that other pages never pass for page 0."""
    return (can_id >> 16) & 0x3FF


def destination(can_id: Id) -> Id:
    return (can_id >> 8) & 0xFF


def source(can_id: Id) -> Id:
    return can_id & 0xFF
