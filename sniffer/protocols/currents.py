"""How a session codes its currents, for a protocol whose makers differ in that."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from sniffer.language import Words

WORD, WRAPPED_RAW = 1 << 16, 0xC000
"""A raw current from `WRAPPED_RAW` up has wrapped below zero: as a discharge it would be over 4500 A."""
RECOGNISED, RECOGNISED_FAST = 0xAA, 0xEE
SC1 = b"1CS"
"""The version that announces the SC1 coding, as it is on the bus."""


class Scheme(StrEnum):
    """The known codings of currents. docs/beyond-2015.md describes each."""

    STANDARD = "standard"
    WRAPPED = "wrapped"
    CFC = "cfc"
    SC1 = "sc1"
    FAST = "fast"
    OVERRIDE = "override"
    DOUBTFUL = "doubtful"


class CodingRemark(NamedTuple):
    """What a finding says about a coding, and the code of the message that shows it."""

    shown_by: str
    template: Words


@dataclass(frozen=True)
class Currents:
    """The coding of one session's currents."""

    scheme: Scheme = Scheme.STANDARD
    offset_a: float = 400
    """The magnitude of the current offset, in amperes."""
    doubtful: frozenset[tuple[str, str]] = frozenset()
    """The currents whose coding the traffic does not show, each as message code and signal key."""
    remark: CodingRemark | None = None
    has_open_offer: bool = False
    """Whether the charger offered another offset and got no agreement."""


STANDARD = Currents()


def overridden(offset_a: float) -> Currents:
    """The coding that the user gave with --current-offset."""
    template = Words(
        "Currents are read with an offset of {offset}, as --current-offset says.",
        "按 --current-offset 的指定，电流偏移量取 {offset}。",
    )
    return Currents(Scheme.OVERRIDE, offset_a, remark=CodingRemark("CCS", template))
