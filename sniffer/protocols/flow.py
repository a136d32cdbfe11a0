"""How a protocol table describes its dialogue: what starts and ends each message, and the timers."""

from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import NamedTuple

from sniffer.arrays import SECOND_US
from sniffer.language import Words
from sniffer.protocols.categories import FaultCategory
from sniffer.protocols.messages import Party, Phase


class Event(NamedTuple):
    """A message, or only those of it in which a signal has one raw value."""

    code: str
    key: str | None = None
    raw: int = 0
    by: Party | None = None
    """The sender, for a message that either side may send."""

    def __str__(self) -> str:
        return f"{self.code}({self.raw:02X})" if self.key else self.code

    def covers(self, other: "Event") -> bool:
        """Whether this event includes the other: CRM covers CRM(AA), but not the other way round."""
        return self in (other, other.whole)

    @property
    def words(self) -> Words:
        return Words(str(self), str(self))

    @property
    def whole(self) -> "Event":
        return Event(self.code, by=self.by)

    @property
    def events(self) -> tuple["Event", ...]:
        return (self,)


@dataclass(frozen=True)
class _Several:
    parts: tuple["Trigger", ...]

    def __str__(self) -> str:
        return str(self.words)

    @property
    def words(self) -> Words:
        raise NotImplementedError

    @property
    def events(self) -> tuple[Event, ...]:
        return tuple(event for part in self.parts for event in part.events)


class AnyOf(_Several):
    """A trigger that fires with the first of its parts."""

    @property
    def words(self) -> Words:
        english = ("both " * isinstance(part, AllOf) + part.words.english for part in self.parts)
        return Words(" or ".join(english), " 或 ".join(part.words.chinese for part in self.parts))


class AllOf(_Several):
    """A trigger that fires once all of its parts have happened."""

    @property
    def words(self) -> Words:
        return Words(" and ", " 和 ").join(part.words for part in self.parts)


class Answer(_Several):
    """A trigger that fires with the second of two parts, if the first came before it."""

    @property
    def words(self) -> Words:
        return Words("the answering {}", "对方的 {}").format(self.parts[1].words)


Trigger = Event | AnyOf | AllOf | Answer
"""What starts or ends a message or a timer."""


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


class Cue(IntEnum):
    """What a frame says about where a charge begins and ends."""

    NONE = 0
    HANDSHAKE = 1
    RESTART = 2
    SETUP = 3
    CHARGING = 4
    STOP = 5
    INTERRUPTION = 6
    """A stop after which the same charge may shake hands again."""
    OTHER = 7
    SCHEDULED = 8
    """Both sides may now be silent for any time, until a `CHARGING` cue."""


FOLLOWER = 16
"""Added to the cue of a frame that may belong to a charge, but begins none."""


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
    """A limit on how long one side, the waiter, waits for a message of the other."""

    id: str
    waiter: Party
    awaited: Event
    limit_s: float
    start: Trigger | None
    """What starts it: None if that happens off the bus, and `awaited` if each one restarts it."""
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
    is_users: bool = False
    """Whether the limit comes from the user's configuration, and not from the standard."""

    @property
    def limit_us(self) -> int:
        return round(self.limit_s * SECOND_US)

    @property
    def repeats(self) -> bool:
        """Whether it watches the gaps of a message that repeats, and not the wait for its first."""
        return self.start == self.awaited


@dataclass(frozen=True)
class Pause:
    """The rule by which the vehicle may pause the charge for a limited time."""

    id: str
    held: Event
    released: Event
    limit_s: float
    tolerance_s: float
    clause: str


@dataclass(frozen=True)
class SignalRef:
    """Names one signal of one message."""

    code: str
    key: str


class FailedCheck(NamedTuple):
    """A value by which a side says that one of its checks failed, and whose equipment that points to."""

    event: Event
    party: Party | None
    category: FaultCategory


class Interlock(NamedTuple):
    """A state that a side may not report from one message on, up to the end of the charge."""

    since: Event
    forbidden: Event


SIGNAL_ROLES = frozenset(
    """voltage_demand current_demand power_demand output_voltage output_current measured_voltage
    measured_current soc highest lowest battery_voltage nominal_energy min_current available_current
    cell_voltage stated_minutes elapsed_minutes""".split()  # noqa: SIM905
)
LIMIT_ROLES = frozenset(("max_voltage", "min_voltage", "max_current", "max_cell_voltage", "max_temperature"))
"""The names by which rules ask for a signal or a limit, whatever message carries it."""


@dataclass(frozen=True)
class Roles:
    """Which messages play the parts that every charge has, so that no rule names a message."""

    restart: Event
    """The first message of a new handshake after a timeout."""
    restart_answer: Event
    demand: Event
    output: Event
    """The message that shows that the charge is running."""
    stop: dict[Party, Event]
    errors: dict[Party, tuple[Event, ...]]
    """The error messages of each side."""
    openings: tuple[Event, ...] = ()
    """The messages with which a side takes the dialogue up again after a timeout."""
    alarms: tuple[Event, ...] = ()
    vin: SignalRef | None = None
    charger_clock: SignalRef | None = None
    soc: tuple[SignalRef, ...] = ()
    stated_energy: SignalRef | None = None
    charging: dict[str, SignalRef] = field(default_factory=dict)
    """The columns of the table of a charge. Here and below, a rule or a view passes over what is missing."""
    temperatures: dict[str, SignalRef] = field(default_factory=dict)
    cell_voltages: SignalRef | None = None
    limits: dict[str, tuple[SignalRef, ...]] = field(default_factory=dict)
    """The signals that state each limit, by its role. Of several from one side, the first given counts."""
    identity: dict[str, SignalRef] = field(default_factory=dict)
    other_signals: dict[str, SignalRef] = field(default_factory=dict)
    """What the value rules read beyond the above."""
    ordered: tuple[tuple[SignalRef, SignalRef], ...] = ()
    """Pairs from one message, of which the first cannot be the greater."""
    forbidding: Event | None = None
    """The vehicle asks for a pause. The raw value 1 ends it."""
    refusal: Event | None = None
    """The vehicle says that it cannot charge on what the charger offers."""
    offered_offset: SignalRef | None = None
    """The current offset that the charger offers in place of the standard's."""
    negotiation: tuple[Event, ...] = ()
    """The messages that negotiate a later version, with the offer first."""
    power_mode: Event | None = None
    output_paused: Event | None = None
    replies: tuple[tuple[Event, Event], ...] = ()
    """Requests, each with its reply, where the steps do not say what starts a message."""
    rests: tuple[Event, ...] = ()
    """The messages after which both sides may be silent, until that message comes with another value."""
    module: SignalRef | None = None
    """The signal that opens each function module. Their codes rise in the order in which they run."""
    failed_checks: tuple[FailedCheck, ...] = ()
    interlocks: tuple[Interlock, ...] = ()
    trouble_codes: dict[str, bool] = field(default_factory=dict)
    """The messages that list trouble codes, and whether those codes are still active."""

    def __post_init__(self) -> None:
        assert self._signals.keys() <= SIGNAL_ROLES and self.limits.keys() <= LIMIT_ROLES

    @cached_property
    def _signals(self) -> dict[str, SignalRef]:
        return self.charging | self.temperatures | self.other_signals

    def signal(self, role: str) -> SignalRef | None:
        """The signal that plays a role; None if this protocol has none."""
        assert role in SIGNAL_ROLES, role
        return self._signals.get(role)

    def limit(self, role: str) -> tuple[SignalRef, ...]:
        """The signals in which either side states a limit."""
        assert role in LIMIT_ROLES, role
        return self.limits.get(role, ())

    @property
    def output_voltage(self) -> SignalRef | None:
        return self.charging.get("output_voltage")

    @property
    def output_current(self) -> SignalRef | None:
        return self.charging.get("output_current")


def usual_charging(demand: str, output: str, state: str) -> dict[str, SignalRef]:
    """The roles of the charging signals, from the codes of the three messages that carry them."""
    return {
        "voltage_demand": SignalRef(demand, "voltage_demand"),
        "current_demand": SignalRef(demand, "current_demand"),
        "output_voltage": SignalRef(output, "voltage"),
        "output_current": SignalRef(output, "current"),
        "measured_voltage": SignalRef(state, "voltage"),
        "measured_current": SignalRef(state, "current"),
        "soc": SignalRef(state, "soc"),
    }
