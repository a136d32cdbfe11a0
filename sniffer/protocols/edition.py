"""What the rest of sniffer needs to know of a protocol. Each package beside this file fills it in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

from sniffer import j1939
from sniffer.arrays import Array, Ints, Mask
from sniffer.language import Words
from sniffer.protocols.cases import CaseList
from sniffer.protocols.currents import Currents
from sniffer.protocols.faults import FaultTable
from sniffer.protocols.flow import Event, Pause, Roles, Step, Timer
from sniffer.protocols.messages import SIDES, FrameColumns, Message, Party, Phase, Variant
from sniffer.ragged import Ragged

RULE_GROUPS = ("timeout", "period", "sequence", "format", "transport", "value", "fault", "capture")
"""The first part of every rule's id."""


class TransportName(Enum):
    """The ways to send a message of more than one frame. `sniffer.transport` implements each."""

    J1939 = auto()
    LONG_MESSAGES = auto()


@dataclass(frozen=True, eq=False)
class Edition:
    """One published text of a protocol, such as GB/T 27930-2015: its messages, their order and timers."""

    name: str
    title: str
    version: str
    messages: tuple[Message, ...]
    steps: tuple[Step, ...]
    timers: tuple[Timer, ...]
    sequence_clause: str | None = None
    """The clause that gives the order of messages. Without one, a finding cites only the title."""
    fill_clause: str | None = None
    """The clause on unused bits. Without one, any length up to 8 and any unused bits are right."""
    is_sequence_binding: bool = True
    pause: Pause | None = None
    most_retries: int | None = None
    fault_clause: str | None = None
    """The clause that classes faults. Without one, no reaction to an alarm is prescribed either."""
    conformance: CaseList | None = None
    hole_s: float | None = None
    """For how long both sides may be silent in a sound charge, if that is longer than usual."""
    rule_groups: tuple[str, ...] = RULE_GROUPS
    """The groups of rules that enough is known of it to judge."""
    has_stop_reasons: bool = True
    """False if the codes in its stop messages are not known."""
    remark: Words | None = None
    """What a finding says of a side that speaks it, where its name does not tell."""

    @property
    def full_title(self) -> str:
        return f"{self.title} ({self.version})" if self.version else self.title

    @cached_property
    def by_code(self) -> dict[str, Message]:
        return {message.code: message for message in self.messages}

    @cached_property
    def steps_before_end(self) -> list[Step]:
        return [step for step in self.steps if step.phase is not Phase.END]

    @cached_property
    def owed_at_end(self) -> list[Step]:
        """The steps that no ordinary end of a charge may lack."""
        return [step for step in self.steps if step.phase is Phase.END and not step.may_be_skipped]


# From the payloads of a session by message code, and whether its log pads every frame to 8 bytes.
Detect = Callable[[Mapping[str, Ragged], bool], dict[Party, Edition]]


class Detector(Protocol):
    """Tells whether one session on the default protocol's addresses speaks another protocol."""

    since: int | None
    """The number of the first frame that surely belongs to the other protocol."""

    @property
    def family(self) -> "Family | None":
        """The protocol by the frames so far; None for the default one."""

    @property
    def is_final(self) -> bool:
        """Whether later frames can no longer change `family`."""

    def count(self, frames: FrameColumns, numbers: Ints, is_default: Mask) -> None:
        """Takes the next frames. `is_default` marks those that only the default protocol sends."""


@dataclass(frozen=True, eq=False)
class Family:
    """A protocol: the editions that share its ids, and how it is carried and recognised."""

    name: str
    addresses: Mapping[Party, int]
    editions: tuple[Edition, ...]
    """Oldest first. The last has every message, and is assumed for a side that shows no edition."""
    roles: Roles
    faults: FaultTable = field(default_factory=FaultTable)
    transport: TransportName = TransportName.J1939
    tag: Words = Words("legacy", "旧协议")  # noqa: RUF009
    """Stands in brackets in the title of a rule that the default protocol lacks."""
    why_raw: Words | None = None
    """Set only for the stand-in of a protocol that is not known: why its traffic is shown raw."""
    detect: Detect | None = None
    """Tells each side's edition, if it has several."""
    fingerprint: Callable[[FrameColumns], Mask] | None = None
    """Finds the frames that only it would send, if it shares the addresses 0xE5 and 0xF4."""
    detector: Callable[[], Detector] | None = None
    """Makes its detector, if it shares the addresses of the default protocol."""
    cues: Callable[[FrameColumns], Array] | None = None
    """Gives the `Cue` of each frame, if that does not follow from its steps."""
    variants: Callable[[Mapping[str, Ragged], bool], set[Variant]] | None = None
    """Finds the makers' additions that a session uses. It takes what `detect` does."""
    currents: Callable[["Family", Mapping[str, Ragged], set[Variant]], Currents] | None = None
    """Finds how a session codes its currents, if makers differ in that."""
    unbound_timers: tuple[Timer, ...] = ()
    """Timers that run only once the user has given the ids of their messages."""

    @property
    def every_timer(self) -> tuple[Timer, ...]:
        return tuple(dict.fromkeys((*self.unbound_timers, *self.latest.timers)))

    @cached_property
    def latest(self) -> Edition:
        return self.editions[-1]

    @cached_property
    def side_at(self) -> dict[int, Party]:
        return {address: side for side, address in self.addresses.items()}

    def possible_editions(self, shown: Edition | None) -> tuple[Edition, ...]:
        """Returns the editions that a side may follow: the one that it has shown, or else all."""
        return (shown,) if shown else self.editions

    def sender_of(self, event: Event) -> Party:
        sender = event.by or self.latest.by_code[event.code].sender
        assert sender, "a step of the dialogue has one sender"
        return sender

    def events_in(self, *phases: Phase) -> list[Event]:
        return [step.event for step in self.latest.steps if step.phase in phases]

    @cached_property
    def endings(self) -> list[Event]:
        """The stop, statistics and error messages."""
        return self.events_in(Phase.END)

    @cached_property
    def routes(self) -> list[tuple[Message, Party]]:
        """Every message with each side that may send it. A route is an index into this list."""
        return [
            (message, side)
            for message in self.latest.messages
            for side in SIDES
            if message.has_id and message.sender in (side, None)
        ]

    @cached_property
    def lacks_ids(self) -> bool:
        return not all(message.has_id for message in self.latest.messages)

    @cached_property
    def phases(self) -> list[Phase]:
        return [phase for phase in Phase if self.events_in(phase)]

    def can_id(self, message: Message, sender: Party) -> int:
        return j1939.identifier(
            message.priority, message.pgn, self.addresses[sender.peer], self.addresses[sender]
        )

    @cached_property
    def fixed_sizes(self) -> dict[int, int]:
        """The size of each long message that has one size in every edition, by its id with priority 0."""
        long = [message for message in self.latest.messages if message.needs_transport]
        return {
            self.can_id(message, message.sender) & j1939.WITHOUT_PRIORITY: message.length
            for message in long
            if message.sender
            and not message.other_lengths
            and all(
                edition.by_code.get(message.code, message).length == message.length
                for edition in self.editions
            )
        }
