"""The transports behind one interface, by the name that a protocol gives its own."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from sniffer.arrays import Ints, Mask
from sniffer.capture.frames import Frames
from sniffer.protocols.edition import TransportName
from sniffer.transport import j1939_tp, long_messages
from sniffer.transport.transfers import Transfers


class Reassembling(Protocol):
    """Turns the frames of one channel into transfers, batch by batch."""

    @property
    def open_since(self) -> list[int]:
        """The first frame of each transfer that is not finished."""

    def feed(self, frames: Frames, clock_us: Ints) -> Transfers:
        """Takes the next frames, and returns the transfers that they finish."""

    def cut_off(self) -> Transfers:
        """The open transfers, as they would be if the capture ended here. They stay open."""


class Transport(NamedTuple):
    """One way of sending messages of more than one frame."""

    is_transport: Callable[[Frames], Mask]
    """Marks the frames that belong to a transfer, and are no message by themselves."""
    is_packet: Callable[[Frames], Mask]
    """Marks those that carry seven bytes of a message, after their sequence number."""
    reassembler: Callable[[], Reassembling] | None = None
    """Makes what runs beside J1939's reassembler, which sees all traffic."""
    has_pgi: Callable[[Frames], Mask] | None = None
    """Marks the single frames that are named by their first byte (PGI). Long messages then are too."""
    pgi_pgn: int | None = None
    """The PGN of the transfers that carry such messages."""


TRANSPORTS = {
    TransportName.J1939: Transport(j1939_tp.is_transport, j1939_tp.is_packet),
    TransportName.LONG_MESSAGES: Transport(
        lambda frames: j1939_tp.is_transport(frames) | long_messages.is_transport(frames),
        lambda frames: j1939_tp.is_packet(frames) | long_messages.is_packet(frames),
        long_messages.LongMessages,
        long_messages.has_pgi,
        long_messages.PF_LONG << 8,
    ),
}
