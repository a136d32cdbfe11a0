"""The standards as data: messages, signals, sequence and timers, each with its clause."""

from sniffer.protocols.gbt27930 import FAMILY as GBT27930
from sniffer.protocols.known_ids import WITHOUT_PRIORITY, KnownId, known_ids

EDITIONS = {edition.name: edition for edition in GBT27930.editions}

_KNOWN_IDS = known_ids([GBT27930])


def known_id(can_id: int) -> KnownId | None:
    return _KNOWN_IDS.get(can_id & WITHOUT_PRIORITY)


__all__ = ["EDITIONS", "GBT27930", "known_id"]
