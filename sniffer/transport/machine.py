"""Follows the J1939-21 transport passively, one TP.CM or TP.DT frame at a time.

A tap may miss frames that both nodes received. So two questions are kept apart: were all the bytes seen, and
did the receiver confirm them?
"""

from collections.abc import Callable, Mapping

from sniffer import j1939
from sniffer.transport import j1939_tp
from sniffer.transport.connection import Connection, TpFrame
from sniffer.transport.transfers import UNKNOWN, Fate, Remark

Key = tuple[int, int]
"""The addresses of a connection's sender and receiver."""

_DUPLICATE_US = 5000


class TpStateMachine:
    """Tracks the open connections of one channel, and moves each to `closed` with its fate."""

    def __init__(self, known_sizes: Mapping[int, int], is_heard_at: Callable[[int], bool]) -> None:
        """`is_heard_at` tells whether the capture was running at a time that has passed."""
        self._known_sizes = known_sizes
        self._is_heard_at = is_heard_at
        self.open: dict[Key, Connection] = {}
        self.closed: list[Connection] = []

    def feed(self, frame: TpFrame) -> None:
        """Takes the next TP.CM or TP.DT frame."""
        outward = j1939.source(frame.can_id), j1939.destination(frame.can_id)
        inward = outward[1], outward[0]
        for key in (outward, inward):
            self._expire(key, frame.clock_us)
        control = frame.data[0] if len(frame.data) == 8 else None
        if j1939.page_and_format(frame.can_id) == j1939_tp.PF_TP_DT:
            self._packet(frame, outward)
        elif control in (j1939_tp.RTS, j1939_tp.BAM):
            self._announcement(frame, outward)
        elif control == j1939_tp.CTS:
            self._clear_to_send(frame, inward)
        elif control == j1939_tp.END_ACK:
            self._acknowledgement(frame, inward)
        elif control == j1939_tp.ABORT:
            self._abort(frame, outward, inward)
        else:
            self._lone(Connection(frame, *outward), Fate.MALFORMED)

    def advance(self, clock_us: int) -> None:
        for key in list(self.open):
            self._expire(key, clock_us)

    def finish(self) -> None:
        for key in list(self.open):
            self._abandon(key, Fate.CUT_OFF)

    def _lone(self, connection: Connection, fate: Fate) -> None:
        connection.fate, connection.turn = fate, UNKNOWN
        self.closed.append(connection)

    def _close(self, key: Key, fate: Fate) -> None:
        connection = self.open.pop(key)
        connection.fate = fate
        self.closed.append(connection)

    def _expire(self, key: Key, clock_us: int) -> None:
        if key in self.open and clock_us > (deadline := self.open[key].latest.clock_us + j1939_tp.EXPIRY_US):
            self._abandon(key, Fate.EXPIRED if self._is_heard_at(deadline) else Fate.CUT_OFF)

    def _abandon(self, key: Key, fate: Fate) -> None:
        """Close a transfer that neither node closed."""
        connection = self.open.get(key)
        if not connection:
            return
        nominal_id = j1939.identifier(0, connection.pgn, connection.destination, connection.source)
        if connection.size == UNKNOWN and nominal_id in self._known_sizes:
            connection.size = self._known_sizes[nominal_id]
            connection.assemble()
        if connection.has(Remark.BAM):
            fate = Fate.BROADCAST if connection.is_whole else fate
        elif fate is not Fate.CUT_OFF and connection.is_whole:
            fate = Fate.UNCONFIRMED
        elif fate is not Fate.CUT_OFF and not connection.packets and not connection.has(Remark.ANSWERED):
            fate = Fate.UNANSWERED
        self._close(key, fate)

    def _announcement(self, frame: TpFrame, key: Key) -> None:
        earlier = self.open.get(key)
        if earlier and _repeats(frame, earlier):
            earlier.note(Remark.DUPLICATE)
            earlier.latest = frame
            return
        self._abandon(key, Fate.SUPERSEDED)
        connection = Connection(frame, *key, frame.pgn, frame.size)
        if not 0 < frame.size <= j1939_tp.MAX_SIZE or not frame.data[3]:
            self._lone(connection, Fate.MALFORMED)
            return
        if frame.size <= 8 or frame.data[3] != j1939_tp.packets_for(frame.size):
            connection.note(Remark.ODD_SIZE)
        if frame.data[0] == j1939_tp.BAM:
            connection.note(Remark.BAM)
        self.open[key] = connection

    def _clear_to_send(self, frame: TpFrame, key: Key) -> None:
        connection = self.open.get(key)
        if not connection or connection.pgn != frame.pgn or _starts_afresh(frame, connection):
            self._abandon(key, Fate.SUPERSEDED)
            connection = self.open[key] = Connection(frame, *key, frame.pgn)
            connection.note(Remark.RECOVERED)
        connection.clear_to_send(frame)

    def _packet(self, frame: TpFrame, key: Key) -> None:
        if not frame.data:
            self._lone(Connection(frame, *key), Fate.MALFORMED)
            return
        if key in self.open and self.open[key].belongs_elsewhere(frame):
            self._abandon(key, Fate.SUPERSEDED)
        if key in self.open:
            self.open[key].add_packet(frame)
        else:
            self._lone(Connection(frame, *key), Fate.ORPHAN)

    def _acknowledgement(self, frame: TpFrame, key: Key) -> None:
        connection = self.open.get(key) or Connection(frame, *key, frame.pgn, frame.size)
        connection.note(Remark.ACKNOWLEDGED)
        if key not in self.open:
            self._lone(connection, Fate.ORPHAN)
            return
        connection.hear_receiver(frame)
        if connection.size == UNKNOWN:
            connection.size = frame.size
            connection.assemble()
        acknowledged = frame.size, frame.data[3], frame.pgn
        if acknowledged != (connection.size, connection.packet_count, connection.pgn):
            connection.note(Remark.ACK_DIFFERS)
        self._close(key, Fate.CONFIRMED if connection.is_whole else Fate.INCOMPLETE)

    def _abort(self, frame: TpFrame, outward: Key, inward: Key) -> None:
        keys = [
            key
            for key in (outward, inward)
            if key in self.open and frame.pgn in (self.open[key].pgn, j1939_tp.ANY_PGN)
        ]
        connection = self.open[keys[0]] if keys else Connection(frame, *outward, frame.pgn)
        connection.aborted_by, connection.abort_reason, connection.latest = outward[0], frame.data[1], frame
        if keys:
            self._close(keys[0], Fate.ABORTED)
        else:
            self._lone(connection, Fate.ORPHAN)


def _repeats(frame: TpFrame, earlier: Connection) -> bool:
    """Whether a TP.CM is a duplicate, such as a CAN controller sends after an error in the last bit."""
    if earlier.packets or frame.data != earlier.payload:
        return False
    elapsed = frame.clock_us - earlier.first_clock_us
    # Equal stamps may come from a clock that is coarse or stands still, and then only order tells.
    return elapsed <= _DUPLICATE_US if elapsed else frame.number == earlier.last_frame + 1


def _starts_afresh(frame: TpFrame, connection: Connection) -> bool:
    """Whether a TP.CM CTS for packet 1 comes too late to ask for a retransmission."""
    is_late = frame.clock_us - connection.latest.clock_us > j1939_tp.RESPONSE_US
    return connection.is_whole and is_late and frame.data[1] > 0 and frame.data[2] == 1
