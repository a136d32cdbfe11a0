"""The standards as data: messages, signals, sequence and timers, each with its clause."""

from sniffer import j1939
from sniffer.protocols import draft, qct, szdb, v2
from sniffer.protocols.edition import Family
from sniffer.protocols.gbt27930 import FAMILY as GBT27930
from sniffer.protocols.known_ids import KnownId, known_ids
from sniffer.protocols.qct.binding import Binding


def families(bindings: tuple[Binding, ...] = ()) -> tuple[Family, ...]:
    """Returns every protocol that sniffer knows. `bindings` are the ids that a user gave for QC/T 842."""
    return GBT27930, v2.FAMILY, szdb.FAMILY, qct.family(bindings), draft.FAMILY


FAMILIES = families()
DEFAULT_FAMILY = GBT27930
"""The protocol that traffic is read in unless it shows another."""
EDITIONS = {edition.name: edition for family in FAMILIES for edition in family.editions}
FAMILY_OF = {edition.name: family for family in FAMILIES for edition in family.editions}

_KNOWN_IDS = known_ids(FAMILIES)


def known_id(can_id: int) -> KnownId | None:
    """Looks up a CAN id in all protocols, ignoring its priority."""
    return _KNOWN_IDS.get(can_id & j1939.WITHOUT_PRIORITY)


__all__ = ["DEFAULT_FAMILY", "EDITIONS", "FAMILIES", "FAMILY_OF", "GBT27930", "families", "known_id"]
