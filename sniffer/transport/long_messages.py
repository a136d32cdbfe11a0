"""Reassembles the long messages of GB/T 27930.2, which has a transport of its own."""

from copy import deepcopy

import numpy as np

from sniffer import j1939
from sniffer.arrays import SECOND_US, Ints, Mask
from sniffer.capture.frames import Frames
from sniffer.transport.connection import Connection, TpFrame
from sniffer.transport.j1939_tp import PACKET_BYTES, packets_for
from sniffer.transport.transfers import Fate, Remark, Transfers

PF_LONG, PF_RELIABLE, PF_UNRELIABLE, PF_CONTROL = 0x34, 0x35, 0x36, 0x37
GO_ON, REFUSE, END = 1, 2, 3
_LONGEST, _EXPIRY_US = 1785, 10 * SECOND_US


def is_transport(frames: Frames) -> Mask:
    """Marks the frames of long messages. The acknowledgement of a short message is not one of them."""
    formats = frames.page_and_format
    is_control = (formats == PF_CONTROL) & (frames.data & 0xFF != 0)
    matches: Mask = frames.is_j1939 & ((formats == PF_LONG) | is_control)
    return matches


def is_packet(frames: Frames) -> Mask:
    matches: Mask = (frames.page_and_format == PF_LONG) & (frames.data & 0xFF != 0)
    return matches & frames.is_j1939


def has_pgi(frames: Frames) -> Mask:
    """Marks the short messages, and their acknowledgements, whose first byte is 0."""
    formats, is_zero = frames.page_and_format, frames.data & 0xFF == 0
    is_short = (formats == PF_RELIABLE) | (formats == PF_UNRELIABLE)
    matches: Mask = np.where(is_zero, (formats == PF_CONTROL) & (frames.length > 0), is_short)
    return matches


class LongMessages:
    """The reassembler of this transport."""

    def __init__(self) -> None:
        self._open: dict[tuple[int, int], Connection] = {}
        self._closed: list[Connection] = []

    @property
    def open_since(self) -> list[int]:
        return [connection.first_frame for connection in self._open.values()]

    def feed(self, frames: Frames, clock_us: Ints) -> Transfers:
        """Takes the frames of GB/T 27930.2 charges, and returns the transfers that have ended."""
        rows = np.flatnonzero(is_transport(frames))
        own, payloads = frames.take(rows), frames.take(rows).payloads()
        columns = (column.tolist() for column in (own.number, clock_us[rows], own.time_us, own.can_id))
        for row, (number, now_us, time_us, can_id) in enumerate(zip(*columns, strict=True)):
            self._expire(now_us)
            self._take(TpFrame(number, now_us, time_us, can_id, payloads[row]))
        if len(clock_us):
            self._expire(int(clock_us[-1]))
        closed, self._closed = self._closed, []
        return Transfers.merged([Transfers.of(closed)])

    def cut_off(self) -> Transfers:
        """The open transfers, as they would be if the capture ended here. They stay open."""
        ended = deepcopy(list(self._open.values()))
        for connection in ended:
            unfinished = Fate.ABORTED if connection.aborted_by >= 0 else Fate.CUT_OFF
            connection.fate = Fate.UNCONFIRMED if connection.is_whole else unfinished
        return Transfers.merged([Transfers.of(ended)])

    def _close(self, link: tuple[int, int], fate: Fate) -> None:
        if not (connection := self._open.pop(link, None)):
            return
        if fate in (Fate.SUPERSEDED, Fate.EXPIRED) and connection.is_whole:
            fate = Fate.UNCONFIRMED
        elif fate in (Fate.SUPERSEDED, Fate.EXPIRED) and not connection.packets and not connection.remarks:
            fate = Fate.UNANSWERED
        # A refusal does not say which direction it means, so it counts only if nothing followed it.
        connection.fate = Fate.ABORTED if connection.aborted_by >= 0 and not connection.is_whole else fate
        self._closed.append(connection)

    def _expire(self, now_us: int) -> None:
        for link in [link for link, own in self._open.items() if now_us - own.first_clock_us > _EXPIRY_US]:
            self._close(link, Fate.EXPIRED)

    def _alone(self, frame: TpFrame, fate: Fate) -> None:
        connection = Connection(frame, j1939.source(frame.can_id), j1939.destination(frame.can_id))
        connection.fate = fate
        self._closed.append(connection)

    def _take(self, frame: TpFrame) -> None:
        link = j1939.source(frame.can_id), j1939.destination(frame.can_id)
        if not frame.data:
            self._alone(frame, Fate.MALFORMED)
        elif j1939.page_and_format(frame.can_id) == PF_CONTROL:
            self._control(frame, link)
        elif frame.data[0]:
            self._packet(frame, link)
        elif 1 <= (size := int.from_bytes(frame.data[2:4], "little")) <= _LONGEST:
            # Makers disagree on whether the count of frames includes this one, so only the size is read.
            self._close(link, Fate.SUPERSEDED)
            self._open[link] = Connection(frame, *link, PF_LONG << 8, size)
        else:
            self._alone(frame, Fate.MALFORMED)

    def _packet(self, frame: TpFrame, link: tuple[int, int]) -> None:
        connection, number = self._open.get(link), frame.data[0]
        if not connection or number > packets_for(connection.size):
            self._alone(frame, Fate.ORPHAN)
            return
        if number in connection.packets:
            connection.note(Remark.RETRANSMITTED)
        connection.latest, connection.aborted_by, connection.turn = frame, -1, connection.source
        connection.packets[number] = frame.data[1:].ljust(PACKET_BYTES, b"\xff")
        if len(connection.packets) == packets_for(connection.size):
            connection.payload = b"".join(part for _, part in sorted(connection.packets.items()))[
                : connection.size
            ]
            if not connection.is_whole:
                connection.frame, connection.clock_us, connection.time_us = frame[:3]
            connection.is_whole, connection.turn = True, connection.destination

    def _control(self, frame: TpFrame, link: tuple[int, int]) -> None:
        answered, code = (link[1], link[0]), frame.data[0]
        meant = [
            own
            for key in ((answered, link) if code == REFUSE else (answered,))
            if (own := self._open.get(key))
        ]
        if not meant or code > END:
            self._alone(frame, Fate.MALFORMED if code > END else Fate.ORPHAN)
            return
        for connection in meant:
            connection.latest = frame
            if code == REFUSE:
                connection.aborted_by = link[0]
            else:
                connection.note(Remark.ANSWERED if code == GO_ON else Remark.ACKNOWLEDGED)
                connection.turn = connection.source
        if code == END:
            self._close(answered, Fate.CONFIRMED if meant[0].is_whole else Fate.INCOMPLETE)
