"""Where each signal stands and how it is scaled, as the shipped DBC files say."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property
from typing import TYPE_CHECKING

from sniffer.arrays import Ints
from sniffer.dbc_folder import DBC_FOLDER
from sniffer.decoding.shipped_dbc import DbcSignal, signals_by_message
from sniffer.errors import READING, naming_os_errors
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Message, Party, Signal

if TYPE_CHECKING:
    from cantools.database import can

_TRANSPORT_NAMES = {0x3400: "LM", 0x3500: "RSM", 0x3600: "URSM", 0x3700: "CONTROL"}


@dataclass(frozen=True)
class Field:
    """The position and scaling of one signal in a payload."""

    signal: Signal
    start: int
    bits: int
    stride: int
    """The distance from one entry of a list to the next; 0 if the signal is not a list."""
    scale: float
    offset: float
    unit: str
    choices: Mapping[int, str]
    recode: Callable[[Ints], Ints] | None = None
    """Turns the bits as sent into the raw value, where a charge does not use the standard's coding."""

    @cached_property
    def key(self) -> str:
        return self.signal.key

    @cached_property
    def is_charging_current(self) -> bool:
        return self.signal.coding.is_charging_current

    @property
    def is_number(self) -> bool:
        """Says whether each message gives one number for it, and not a text or a list."""
        return not self.stride and not self.signal.coding.converter

    @cached_property
    def all_ones(self) -> int:
        return (1 << self.bits) - 1

    @cached_property
    def decimals(self) -> int:
        exponents = (
            Decimal(str(number)).normalize().as_tuple().exponent for number in (self.scale, self.offset)
        )
        return max(0, *(-int(exponent) for exponent in exponents))


@dataclass(frozen=True, eq=False)
class Layout:
    """All that is needed to decode one message: a field for each of its signals."""

    message: Message
    fields: Mapping[str, Field]
    foreign: "can.Message | None" = None
    """The message in the user's own DBC, if it is from there. It may have any byte order and multiplexing."""

    @cached_property
    def assumed(self) -> list[str]:
        return [
            key
            for key, field in self.fields.items()
            if field.signal.coding.is_assumed and key not in self.doubtful
        ]

    @cached_property
    def doubtful(self) -> list[str]:
        return [key for key, field in self.fields.items() if field.signal.coding.is_doubtful]


def dbc_message_name(message: Message, sender: Party) -> str:
    if message.pgi is not None:
        return f"{_TRANSPORT_NAMES[message.pgn]}_{(message.sender or sender).name}"
    return message.code if message.sender else f"{message.code}_{sender.name}"


def dbc_signal_prefix(message: Message) -> str:
    """Returns the prefix of a message's DBC signals. Messages that share an id are pages of one there."""
    return "" if message.pgi is None else f"{message.code.lower()}_"


def tabled_field(signal: Signal) -> Field:
    coding, stride = signal.coding, signal.repeat.stride if signal.repeat else 0
    return Field(
        signal, signal.start, signal.bits, stride, coding.scale, coding.offset, coding.unit, coding.choices
    )


def _field(signal: Signal, described: Mapping[str, DbcSignal] | None, prefix: str) -> Field:
    """Builds a signal's field.

    It comes from the tables if the DBC lacks it: a message without an id, a maker's addition, or a signal
    without bits.
    """
    if described is None or signal.is_derived:
        return tabled_field(signal)
    names = signal.overlays or [name for name, _, _ in signal.pieces]
    pieces = [described[prefix + name] for name in (names[:2] if signal.repeat else names)]
    first = pieces[0]
    return Field(
        signal,
        first.start,
        bits=first.length if signal.repeat else sum(piece.length for piece in pieces),
        stride=pieces[1].start - first.start if signal.repeat else 0,
        scale=first.scale,
        offset=first.offset,
        unit=first.unit,
        choices=first.choices,
    )


@cache
def layouts(edition: Edition) -> Mapping[str, Layout]:
    """Returns the layout of each message of an edition, by its code."""
    if not any(message.has_id for message in edition.messages):
        return {}
    with naming_os_errors(path := DBC_FOLDER / f"{edition.name}.dbc", READING):
        found, by_name = {}, signals_by_message(path.read_text("ascii"))
    for message in edition.messages:
        described = by_name.get(dbc_message_name(message, Party.BMS))
        found[message.code] = Layout(
            message,
            {signal.key: _field(signal, described, dbc_signal_prefix(message)) for signal in message.signals},
        )
    return found
