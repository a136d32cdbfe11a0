"""A protocol family and its editions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sniffer import j1939
from sniffer.arrays import Mask
from sniffer.protocols.cases import CaseList
from sniffer.protocols.faults import FaultTable
from sniffer.protocols.flow import Event, Pause, Roles, Step, Timer
from sniffer.protocols.messages import SIDES, FrameColumns, Message, Party, Phase, Variant
from sniffer.ragged import Ragged


@dataclass(frozen=True, eq=False)
class Edition:
    name: str
    title: str
    version: str
    messages: tuple[Message, ...]
    steps: tuple[Step, ...]
    timers: tuple[Timer, ...]
    sequence_clause: str | None = None
    """None if its clause numbers are not known: then a finding cites only its title."""
    fill_clause: str | None = None
    """None if it leaves padding open: then any length up to 8 and any unused bits are right."""
    is_sequence_binding: bool = True
    pause: Pause | None = None
    most_retries: int | None = None
    fault_clause: str | None = None
    """Where it classes faults. Without one, it prescribes no reaction to an alarm either."""
    conformance: CaseList | None = None
    hole_s: float | None = None
    """Both sides may be silent for this long, if that is longer than usual."""
    are_reasons_known: bool = True
    is_class_a: bool = False

    @property
    def full_title(self) -> str:
        return f"{self.title} ({self.version})" if self.version else self.title

    @cached_property
    def by_code(self) -> dict[str, Message]:
        return {message.code: message for message in self.messages}


# From the payloads of a session by message code, and whether its log pads every frame to 8 bytes.
Detect = Callable[[Mapping[str, Ragged], bool], dict[Party, Edition]]


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    addresses: Mapping[Party, int]
    editions: tuple[Edition, ...]
    """Oldest first. The last has every message, and is assumed for a side that shows no edition."""
    roles: Roles
    faults: FaultTable = field(default_factory=FaultTable)
    detect: Detect | None = None
    """Where it has several editions."""
    fingerprint: Callable[[FrameColumns], Mask] | None = None
    """Where it shares its addresses: the frames that only it would send."""
    has_own_transport: bool = False
    variants: Callable[[Mapping[str, Ragged], bool], set[Variant]] | None = None
    """Takes what `detect` does. A family that has variants also has other codings of its currents."""

    @property
    def latest(self) -> Edition:
        return self.editions[-1]

    @cached_property
    def side_at(self) -> dict[int, Party]:
        return {address: side for side, address in self.addresses.items()}

    def possible_editions(self, shown: Edition | None) -> tuple[Edition, ...]:
        """A side whose edition is unknown may go by any."""
        return (shown,) if shown else self.editions

    def sender_of(self, event: Event) -> Party:
        sender = event.by or self.latest.by_code[event.code].sender
        assert sender, "a step of the dialogue has one sender"
        return sender

    @cached_property
    def endings(self) -> list[Event]:
        return [step.event for step in self.latest.steps if step.phase is Phase.END]

    @cached_property
    def routes(self) -> list[tuple[Message, Party]]:
        """Every message with each side that may send it."""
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
        return [phase for phase in Phase if any(step.phase is phase for step in self.latest.steps)]

    def can_id(self, message: Message, sender: Party) -> int:
        return j1939.identifier(
            message.priority, message.pgn, self.addresses[sender.peer], self.addresses[sender]
        )

    @cached_property
    def fixed_sizes(self) -> dict[int, int]:
        """By their id with priority 0, the long messages that have one length in every edition."""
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
