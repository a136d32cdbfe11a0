"""How a protocol table says what its fault flags mean for the equipment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.flow import Event
from sniffer.protocols.messages import Party

Handling = Literal["a", "b", "c"]
"""a: out of service until repaired. b: plug in again. c: resumes by itself once the fault is gone."""


class Fault(NamedTuple):
    """What one fault flag means: its category, its class and its State Grid code."""

    category: FaultCategory | None = None
    level: int | None = None
    """1 is personal safety, 2 that of the equipment, 3 a warning."""
    handling: Handling | None = None
    stop_code: str | None = None
    start_code: str | None = None
    """The code that replaces `stop_code` if charging never began."""


@dataclass(frozen=True)
class FaultTable:
    """The fault flags of a protocol, and the State Grid codes for its stops."""

    flags: Mapping[Event, Fault] = field(default_factory=dict)
    ordinary_codes: Mapping[Party, str] = field(default_factory=dict)
    """The code of an ordinary stop, by the side that stopped."""
    vehicle_stop_code: str | None = None
    """The vehicle stopped on a fault."""
    vehicle_fault_code: str | None = None
    """The charger stopped on a fault that it found in the vehicle."""

    def of(self, flag: Event) -> Fault:
        return self.flags.get(flag, Fault())
