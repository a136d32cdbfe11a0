"""What an id alone says about its frame. The reader of tables tells columns and units by it."""

from collections.abc import Iterable
from typing import NamedTuple

from sniffer import j1939
from sniffer.protocols.edition import Family
from sniffer.protocols.messages import SIDES

_TRANSPORT_FIRST_BYTES = {0xEC00: bytes([0x10, 0x11, 0x13, 0x20, 0xFF]), 0xEB00: bytes(range(1, 256))}
_TRANSPORT_PRIORITY = 7


class KnownId(NamedTuple):
    """The lengths, period, first bytes and priority that frames with one id are expected to have."""

    lengths: frozenset[int]
    period_s: float | None = None
    first_bytes: bytes | None = None
    priority: int = _TRANSPORT_PRIORITY

    def may_begin(self, data: bytes) -> bool:
        return self.first_bytes is None or (bool(data) and data[0] in self.first_bytes)


def known_ids(families: Iterable[Family]) -> dict[int, KnownId]:
    """Returns what is known of each id of these protocols, by the id without its priority."""
    found = {}
    for family in families:
        for side in SIDES:
            link = family.addresses[side.peer], family.addresses[side]
            for pgn, first_bytes in _TRANSPORT_FIRST_BYTES.items():
                found[j1939.identifier(0, pgn, *link)] = KnownId(frozenset([8]), None, first_bytes)
        for message, side in family.routes:
            readings = [
                edition.by_code[message.code]
                for edition in family.editions
                if message.code in edition.by_code
            ]
            if message.variant:
                continue
            is_open = message.is_variable or not message.is_form_known
            lengths = frozenset(
                range(1, 9) if is_open else (n for m in readings for n in (m.length, *m.other_lengths))
            )
            can_id = family.can_id(message, side) & j1939.WITHOUT_PRIORITY
            known = KnownId(
                lengths, message.period_ms / 1000 if message.period_ms else None, None, message.priority
            )
            # Protocols that share an id may differ in its period.
            if other := found.get(can_id):
                period_s = known.period_s if known.period_s == other.period_s else None
                known = other._replace(lengths=lengths | other.lengths, period_s=period_s, first_bytes=None)
            found[can_id] = known
    return found
