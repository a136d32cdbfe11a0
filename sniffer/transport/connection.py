"""The state of one J1939-21 transfer while it is open."""

from typing import NamedTuple

from sniffer import j1939
from sniffer.transport.j1939_tp import PACKET_BYTES, group_number, packets_for
from sniffer.transport.transfers import UNKNOWN, Fate, Remark

_MOST_PACKETS = 255


class TpFrame(NamedTuple):
    """One TP.CM or TP.DT frame. `size` and `pgn` read the fields of a TP.CM."""

    number: int
    clock_us: int
    time_us: int
    can_id: int
    data: bytes

    @property
    def size(self) -> int:
        return self.data[1] | self.data[2] << 8

    @property
    def pgn(self) -> int:
        return group_number(int.from_bytes(self.data[5:8], "little"))


class Connection:
    """One transfer that is being reassembled. Its attributes become the columns of `Transfers`."""

    def __init__(
        self, first: TpFrame, source: int, destination: int, pgn: int = UNKNOWN, size: int = UNKNOWN
    ) -> None:
        self.first_frame, self.first_clock_us, self.first_id = first.number, first.clock_us, first.can_id
        self.frame, self.clock_us, self.time_us = first.number, first.clock_us, first.time_us
        self.source, self.destination, self.pgn, self.size = source, destination, pgn, size
        self.payload = first.data
        self.is_whole = False
        self.fate = Fate.CUT_OFF
        self.remarks = 0
        self.turn = source if destination == j1939.BROADCAST else destination
        self.aborted_by = self.abort_reason = UNKNOWN
        self.sender_wait_us = self.receiver_wait_us = 0
        self.latest = first
        self.packets: dict[int, bytes] = {}
        self._latest_new_packet = first
        self._allowed = range(1, _MOST_PACKETS + 1) if destination == j1939.BROADCAST else range(0)
        self._asked_again: set[int] = set()
        self._is_held = False
        self._latest_cts = 0

    @property
    def last_frame(self) -> int:
        return self.latest.number

    @property
    def packets_seen(self) -> int:
        return len(self.packets)

    @property
    def packet_count(self) -> int:
        return _MOST_PACKETS if self.size == UNKNOWN else packets_for(self.size)

    def note(self, remark: Remark) -> None:
        self.remarks |= remark.value

    def has(self, remark: Remark) -> bool:
        return bool(self.remarks & remark.value)

    def hear_receiver(self, frame: TpFrame) -> None:
        if self.turn == self.destination and not self._is_held:
            self.receiver_wait_us = max(self.receiver_wait_us, frame.clock_us - self.latest.clock_us)
        self.latest = frame

    def clear_to_send(self, frame: TpFrame) -> None:
        """Takes a TP.CM CTS, which asks for a range of packets or holds the connection."""
        self.hear_receiver(frame)
        self.note(Remark.ANSWERED)
        count, first = frame.data[1:3]
        self._is_held, self._latest_cts = not count, frame.number
        if count and not 1 <= first <= self.packet_count:
            # The receiver still owes a CTS that can be used, though some senders carry on.
            self.note(Remark.BAD_CTS)
            self._allowed, self.turn = range(1, self.packet_count + 1), self.destination
            return
        self._allowed = range(first, min(first + count, self.packet_count + 1))
        self._asked_again.update(number for number in self._allowed if number in self.packets)
        self.turn = self.source if count else self.destination
        if not count:
            self.note(Remark.HELD)

    def belongs_elsewhere(self, frame: TpFrame) -> bool:
        """Whether a TP.DT belongs to a later transfer whose start was missed.

        It does if it repeats a packet number with other bytes, and no CTS asked for that packet again.
        """
        held = self.packets.get(frame.data[0])
        return held is not None and held != frame.data[1:] and frame.data[0] not in self._asked_again

    def add_packet(self, frame: TpFrame) -> None:
        """Takes a TP.DT, and notes anything irregular about it."""
        number, content = frame.data[0], frame.data[1:]
        if self.turn == self.source:
            self.sender_wait_us = max(self.sender_wait_us, frame.clock_us - self.latest.clock_us)
        self.latest = frame
        needed = (
            PACKET_BYTES
            if self.size == UNKNOWN
            else min(PACKET_BYTES, self.size - PACKET_BYTES * (number - 1))
        )
        if not 1 <= number <= self.packet_count or len(content) < needed:
            self.note(Remark.BAD_PACKET)
            return
        if number in self._asked_again:
            self._asked_again.remove(number)
            is_changed = content[:needed] != self.packets[number][:needed]
            self.note(Remark.RETRANSMITTED | Remark.CORRECTED if is_changed else Remark.RETRANSMITTED)
        elif number in self.packets:
            self.note(Remark.DUPLICATE)
            return
        else:
            self._note_new_packet(frame)
        self.packets[number] = content
        has_more = number + 1 in self._allowed if self._latest_cts else number < self.packet_count
        self.turn = self.source if has_more else self.destination
        self.assemble()

    def _note_new_packet(self, frame: TpFrame) -> None:
        number = frame.data[0]
        if number not in self._allowed:
            self.note(Remark.NOT_ALLOWED)
        if self.packets and number < self._latest_new_packet.data[0]:
            # A packet that the receiver missed too comes late because it was asked for.
            was_asked = number in self._allowed and self._latest_cts > self._latest_new_packet.number
            self.note(Remark.RETRANSMITTED if was_asked else Remark.OUT_OF_ORDER)
        self._latest_new_packet = frame

    def assemble(self) -> None:
        """Joins the packets into the payload once all have come. A missing packet is never filled in."""
        numbers = range(1, self.packet_count + 1)
        if self.size <= 0 or len(self.packets) < len(numbers) or any(n not in self.packets for n in numbers):
            return
        self.payload = b"".join(self.packets[number] for number in numbers)[: self.size]
        self.is_whole = True
        last = self._latest_new_packet
        self.frame, self.clock_us, self.time_us = last.number, last.clock_us, last.time_us
