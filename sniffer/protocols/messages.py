"""How a protocol table describes its messages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from functools import cached_property
from typing import NamedTuple

from sniffer.arrays import Array, Mask

_WIDEST_DBC_SIGNAL = 64


class Party(StrEnum):
    """Who sends a message or gets the blame: the charger, the vehicle's BMS, or (for blame only) the bus."""

    CHARGER = "charger"
    BMS = "bms"
    BUS = "bus"

    @property
    def peer(self) -> "Party":
        return Party.BMS if self is Party.CHARGER else Party.CHARGER


SIDES = (Party.CHARGER, Party.BMS)


class Phase(StrEnum):
    """The phases of a charge, in order."""

    HANDSHAKE = "handshake"
    RECOGNITION = "recognition"
    CONFIGURATION = "configuration"
    CHARGING = "charging"
    END = "end"


class Variant(StrEnum):
    """A maker's addition to V1.1. No governing document is known for any."""

    HIGH_CURRENT = "high_current"
    DISCHARGE = "discharge"
    MULTI_GUN = "multi_gun"
    GATEWAY = "gateway"


class Converter(Enum):
    """A way to turn whole bytes into text, which a DBC cannot express."""

    TEXT = auto()
    HEX = auto()
    VERSION = auto()
    SOFTWARE = auto()
    DATE = auto()
    BCD_DATE = auto()
    BCD_TIME = auto()


class Meaning(Enum):
    """What a state of a flag says about the charge."""

    ORDINARY_STOP = auto()
    ANSWER = auto()
    """The other side stopped first."""
    FAULT = auto()
    """A fault of the side that reports it."""
    PASSING_FAULT = auto()
    """A fault of the side that reports it, which may start again by itself."""
    SHARED_FAULT = auto()
    """A fault of the plug, or of a value that either side may have got wrong."""
    PASSING_SHARED_FAULT = auto()
    UNNAMED_FAULT = auto()
    """Says only that there is a fault."""
    TIMEOUT = auto()

    @property
    def is_fault(self) -> bool:
        return self not in (Meaning.ORDINARY_STOP, Meaning.ANSWER, Meaning.TIMEOUT)

    @property
    def is_shared(self) -> bool:
        return self in (Meaning.SHARED_FAULT, Meaning.PASSING_SHARED_FAULT)

    @property
    def allows_restart(self) -> bool:
        return self in (Meaning.PASSING_FAULT, Meaning.PASSING_SHARED_FAULT, Meaning.TIMEOUT)


@dataclass(frozen=True)
class Coding:
    """How a signal's raw value is read: its scale, offset, unit, range and labels."""

    scale: float = 1
    offset: float = 0
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: Mapping[int, str] = field(default_factory=dict)
    converter: Converter | None = None
    all_ones_is_value: bool = False
    is_often_exceeded: bool = False
    """Sound equipment is known to pass these limits, so that is only a remark."""
    label_key: str | None = None
    """Keep the number, and give its label under this key."""
    is_assumed: bool = False
    """No source gives this scale. It is marked wherever it is shown, and no rule reads it."""
    is_doubtful: bool = False
    """Assumed in one charge only, whose traffic does not show how its currents are coded."""
    has_either_sign: bool = False
    """The standard does not say which sign charges."""
    may_be_short: bool = False
    """Whether a text at the end of a message may have fewer bytes."""

    @property
    def is_charging_current(self) -> bool:
        """Whether it is a current that is coded with an offset, so that it can be negative."""
        return self.unit == "A" and self.offset < 0


@dataclass(frozen=True)
class Repeat:
    """A signal that comes again every `stride` bits, as often as the message is long."""

    item: str
    stride: int
    listed: int
    """How many of them the DBC lists."""
    spare_byte_after: int | None = None
    """The number of entries after which a spare byte follows."""

    def offset(self, entry: int) -> int:
        return entry * self.stride + (8 * (entry // self.spare_byte_after) if self.spare_byte_after else 0)


@dataclass(frozen=True, eq=False)
class Signal:
    """One signal of a message, as the standard's table gives it. `start` and `bits` count bits."""

    start: int
    bits: int
    spn: int | None
    key: str
    name: str
    chinese: str
    coding: Coding = Coding()
    is_optional: bool = False
    meaning: Meaning | None = None
    active: tuple[int, ...] = (1,)
    """The raw values for which `meaning` holds."""
    repeat: Repeat | None = None
    overlays: tuple[str, ...] = ()
    """The keys of the signals whose bits this one reads in another way. It has no bits of its own."""
    is_derived: bool = False
    """It has no place in the payload: its message's `amend` gives it."""

    @property
    def pieces(self) -> list[tuple[str, int, int]]:
        """Name, start and width of its signals in the DBC. Other tools stop at 64 bits."""
        if self.overlays or self.is_derived:
            return []
        if repeat := self.repeat:
            return [
                (f"{repeat.item}_{n + 1}", self.start + repeat.offset(n), self.bits)
                for n in range(repeat.listed)
            ]
        if self.bits <= _WIDEST_DBC_SIGNAL:
            return [(self.key, self.start, self.bits)]
        return [
            (f"{self.key}_{n}", self.start + offset, min(_WIDEST_DBC_SIGNAL, self.bits - offset))
            for n, offset in enumerate(range(0, self.bits, _WIDEST_DBC_SIGNAL), 1)
        ]


class FrameColumns(NamedTuple):
    """Frames as three columns. A frame that is no J1939 data frame has the id 0."""

    can_id: Array
    length: Array
    data: Array


Amendments = Mapping[str, int | Sequence[int | None] | None]


@dataclass(frozen=True)
class Message:
    """One message of a protocol, as the standard's table gives it."""

    code: str
    name: str
    chinese: str
    pgn: int
    priority: int
    sender: Party | None
    """None if either side may send it."""
    length: int
    """The length in bytes. For a message of variable length, it is the length that the DBC lists."""
    period_ms: int | None
    clause: str
    signals: tuple[Signal, ...] = ()
    other_lengths: tuple[int, ...] = ()
    other_periods_ms: tuple[int, ...] = ()
    other_priorities: tuple[int, ...] = ()
    doubtful_length: int | None = None
    """A length that the standard gives in one place and contradicts in another."""
    is_optional: bool = False
    may_broadcast: bool = False
    record: str | None = None
    """The key of the one list that its repeated signals form together."""
    free_bits: range = range(0)
    """Bits with no signal that need not be ones."""
    other_pgns: tuple[int, ...] = ()
    has_id: bool = True
    """False if its PGN and priority are not known. It is then never recognised."""
    pgi: int | None = None
    """In GB/T 27930.2, the first byte names the message, and the PGN only its transport."""
    is_long_only: bool = False
    variant: "Variant | None" = None
    """The maker's addition that it belongs to, if any. The user's own DBC takes precedence over it."""
    is_bound: bool = False
    """The user gave its id."""
    has_shared_id: bool = False
    """Other protocols use its id too, so by itself it begins no charge."""
    matches: Callable[[FrameColumns], Mask] | None = None
    """Marks the single frames that are this message, where something else has the same id."""
    is_form_known: bool = True
    """If False, neither its length nor its priority is judged."""
    is_period_judged: bool = True
    is_idle_when_clear: bool = False
    """An error message that says nothing unless a flag is set."""
    amend: Callable[[bytes], Amendments] | None = None
    """Reads raw values, by key, from a payload, where the text has an erratum that a DBC cannot express."""

    @cached_property
    def by_key(self) -> dict[str, Signal]:
        return {signal.key: signal for signal in self.signals}

    @cached_property
    def is_variable(self) -> bool:
        return any(signal.repeat for signal in self.signals)

    @cached_property
    def needs_transport(self) -> bool:
        return (self.length > 8 and not self.is_variable) or self.is_long_only

    @property
    def shortest(self) -> int:
        """The fewest bytes that make a whole message."""
        if self.is_variable:
            return 0
        return min(self.doubtful_length or self.length, self.length, *self.other_lengths)
