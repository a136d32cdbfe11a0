"""How a protocol table describes its dialogue: what starts and ends each message, and the timers."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from sniffer.arrays import SECOND_US
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party, Phase


class Event(NamedTuple):
    """A message, or only those of it in which a signal has one raw value."""

    code: str
    key: str | None = None
    raw: int = 0
    by: Party | None = None
    """Of a message that either side may send."""

    def __str__(self) -> str:
        return f"{self.code}({self.raw:02X})" if self.key else self.code

    def covers(self, other: "Event") -> bool:
        """CRM covers CRM(AA), but not the other way round."""
        return self in (other, other.whole)

    @property
    def whole(self) -> "Event":
        return Event(self.code, by=self.by)

    @property
    def events(self) -> tuple["Event", ...]:
        return (self,)


@dataclass(frozen=True)
class _Several:
    parts: tuple["Trigger", ...]

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(event for part in self.parts for event in part.events)


class AnyOf(_Several):
    def __str__(self) -> str:
        return " or ".join(f"both {part}" if isinstance(part, AllOf) else str(part) for part in self.parts)


class AllOf(_Several):
    def __str__(self) -> str:
        return " and ".join(map(str, self.parts))


class Answer(_Several):
    """The second of two parts, if the first came before it."""

    def __str__(self) -> str:
        return f"the answering {self.parts[1]}"


Trigger = Event | AnyOf | AllOf | Answer


@dataclass(frozen=True)
class Step:
    """One message in the dialogue. A table lists its steps in the order in which they begin."""

    event: Event
    phase: Phase
    starts: Trigger | None
    ends: Trigger | None
    may_be_skipped: bool = False
    unprompted_after_s: float | None = None
    """It may also start this long after the first stop message."""
    ends_in_next_attempt: bool = False
    prepares: FaultCategory | None = None
    """What its sender does off the bus before it sends this."""


class OnExpiry(Enum):
    """What it means when a timer runs out."""

    BREAKS_CHARGE = auto()
    HARMLESS = auto()
    AFTER_STOP = auto()
    """The charge is over already."""
    AFTER_TIMEOUT = auto()
    """The charge is broken already."""
    FALLBACK = auto()
    """The waiting side goes on as for an older edition."""


@dataclass(frozen=True)
class Timer:
    id: str
    waiter: Party
    awaited: Event
    limit_s: float
    start: Trigger | None
    """None if it starts off the bus. The awaited event itself if it restarts with each one."""
    flag: str | None
    """The signal of the waiter's error message that reports it."""
    clause: str
    on_expiry: OnExpiry = OnExpiry.BREAKS_CHARGE
    ends: Trigger | None = None
    earliest_start: Trigger | None = None
    """Where the standard is silent, a start that a waiting side may rightly count from."""
    strict_limit_s: float | None = None
    """A shorter limit that the text gives but real equipment does not enforce."""
    is_strict_limit_judged: bool = True

    @property
    def limit_us(self) -> int:
        return round(self.limit_s * SECOND_US)

    @property
    def repeats(self) -> bool:
        return self.start == self.awaited


@dataclass(frozen=True)
class Pause:
    """The vehicle may hold the charge for a limited time."""

    id: str
    held: Event
    released: Event
    limit_s: float
    tolerance_s: float
    clause: str


@dataclass(frozen=True)
class SignalRef:
    """A signal of a message."""

    code: str
    key: str


@dataclass(frozen=True)
class Roles:
    """Which messages play the parts that every charge has, so that no rule names a message."""

    restart: Event
    """The first message of a new handshake after a timeout."""
    restart_answer: Event
    demand: Event
    output: Event
    """Shows that the charge is going."""
    stop: dict[Party, Event]
    errors: dict[Party, tuple[Event, ...]]
    openings: tuple[Event, ...] = ()
    """The messages with which a side takes the dialogue up again after a timeout."""
    alarms: tuple[Event, ...] = ()
    vin: SignalRef | None = None
    soc: tuple[SignalRef, ...] = ()
    stated_energy: SignalRef | None = None
    charging: dict[str, SignalRef] = field(default_factory=dict)
    """The columns of the table of a charge. Here and below, a rule or a view passes over what is missing."""
    temperatures: dict[str, SignalRef] = field(default_factory=dict)
    cell_voltages: SignalRef | None = None
    limits: dict[str, tuple[SignalRef, ...]] = field(default_factory=dict)
    """By name. Of several readings from one side, the first that is given counts."""
    identity: dict[str, SignalRef] = field(default_factory=dict)
    other_signals: dict[str, SignalRef] = field(default_factory=dict)
    """What the value rules read beyond the above."""
    ordered: tuple[tuple[SignalRef, SignalRef], ...] = ()
    """Pairs from one message, of which the first cannot be the greater."""
    forbidding: Event | None = None
    """The vehicle asks for a pause. The raw value 1 ends it."""
    refusal: Event | None = None
    """The vehicle says that it cannot charge on what the charger offers."""
    power_mode: Event | None = None
    output_paused: Event | None = None
    trouble_codes: dict[str, bool] = field(default_factory=dict)
    """The messages that list them, and whether those are still active."""

    @property
    def output_voltage(self) -> SignalRef | None:
        return self.charging.get("output_voltage")

    @property
    def output_current(self) -> SignalRef | None:
        return self.charging.get("output_current")


def usual_charging(demand: str, output: str, state: str) -> dict[str, SignalRef]:
    """From the codes of the messages that have these signals."""
    return {
        "voltage_demand": SignalRef(demand, "voltage_demand"),
        "current_demand": SignalRef(demand, "current_demand"),
        "output_voltage": SignalRef(output, "voltage"),
        "output_current": SignalRef(output, "current"),
        "measured_voltage": SignalRef(state, "voltage"),
        "measured_current": SignalRef(state, "current"),
        "soc": SignalRef(state, "soc"),
    }
