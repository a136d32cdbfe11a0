"""Matches regular transfers with array operations: TP.CM RTS, one CTS, every TP.DT in order, EndOfMsgAck.

It takes only what the state machine would read the same way, and leaves the rest to it.
"""

import numpy as np

from sniffer import j1939
from sniffer.arrays import Ints, Mask, kept, offsets_of, spans
from sniffer.capture.frames import Frames
from sniffer.ragged import Ragged
from sniffer.transport import j1939_tp
from sniffer.transport.transfers import REGULAR_REMARKS, UNKNOWN, Fate, Transfers


def _regular_starts(frames: Frames, clock_us: Ints) -> Ints:
    """Returns the row of the TP.CM RTS of each regular transfer."""
    first_byte, route = frames.data.astype(np.uint8), frames.can_id.astype(np.uint16)
    is_full, is_tp_cm = frames.length == 8, frames.page_and_format == j1939_tp.PF_TP_CM
    control, is_tp_dt = first_byte * (is_full & is_tp_cm), is_full & ~is_tp_cm

    # After an acknowledgement the machine holds nothing for this direction, whatever came before.
    rts = np.flatnonzero((control[1:] == j1939_tp.RTS) & (control[:-1] == j1939_tp.END_ACK)) + 1
    ack = rts + (frames.data[rts] >> 24).astype(np.uint8) + 2
    rts, ack = kept(rts, ack < len(frames)), kept(ack, ack < len(frames))
    cts, count = rts + 1, ack - rts - 2
    opening, answer, way = frames.data[rts], frames.data[cts], route[rts]
    size, back = (opening >> 8).astype(np.uint16).astype(np.int32), way >> 8 | way << 8
    fits = (size > 8) & (count == j1939_tp.packets_for(size))
    fits &= (back != way) & (way >> 8 != j1939.BROADCAST)
    fits &= (route[rts - 1] == back) & (route[cts] == back) & (route[ack] == back)
    granted, next_packet = (answer >> 8).astype(np.uint8), (answer >> 16).astype(np.uint8)
    fits &= (control[cts] == j1939_tp.CTS) & (granted >= count) & (next_packet == 1)
    fits &= (control[ack] == j1939_tp.END_ACK) & ((answer ^ opening) >> 40 == 0)
    fits &= (frames.data[ack] ^ opening) & 0xFFFFFF00FFFFFF00 == 0
    first = cts + 1
    fits &= is_tp_dt[first] & (first_byte[first] == 1) & (route[first] == way)

    continues = is_tp_dt[1:] & (first_byte[1:] == first_byte[:-1] + 1) & (route[1:] == route[:-1])
    breaks = offsets_of(~continues)
    fits &= breaks[ack - 1] == breaks[first]
    if len(delays := np.flatnonzero(np.diff(clock_us) > j1939_tp.EXPIRY_US)):
        fits &= delays.searchsorted(ack) == delays.searchsorted(rts)
    return kept(rts, fits)


def match(frames: Frames, clock_us: Ints) -> tuple[Transfers, Mask]:
    """Finds the regular transfers in the TP.CM and TP.DT frames of two nodes, and marks the rest."""
    rts = _regular_starts(frames, clock_us)
    opening = (frames.data[rts] >> 8).astype(np.int64)
    size = opening & 0xFFFF
    count = j1939_tp.packets_for(size)
    last, ack = rts + count + 1, rts + count + 2
    packets = spans(rts + 2, count)
    first_packets = offsets_of(count)[:-1]
    used = np.minimum(np.repeat(size + first_packets * 7, count) - np.arange(len(packets)) * 7, 7)
    content = Ragged.from_words(frames.data[packets] >> 8, used).content
    can_id = frames.can_id[rts].astype(np.int64)

    def same(value: int) -> Ints:
        return np.full(len(rts), value, np.int64)

    transfers = Transfers(
        first_frame=frames.number[rts],
        first_clock_us=clock_us[rts],
        first_id=can_id,
        last_frame=frames.number[ack],
        frame=frames.number[last],
        clock_us=clock_us[last],
        time_us=frames.time_us[last],
        source=j1939.source(can_id),
        destination=j1939.destination(can_id),
        pgn=j1939_tp.group_number(opening >> 32),
        size=size,
        packets_seen=count,
        is_whole=same(True),
        fate=same(Fate.CONFIRMED),
        remarks=same(REGULAR_REMARKS),
        turn=j1939.destination(can_id),
        aborted_by=same(UNKNOWN),
        abort_reason=same(UNKNOWN),
        sender_wait_us=np.maximum.reduceat(clock_us[packets] - clock_us[packets - 1], first_packets),
        receiver_wait_us=np.maximum(clock_us[rts + 1] - clock_us[rts], clock_us[ack] - clock_us[last]),
        payload=Ragged(content, offsets_of(size)),
    )
    is_left = np.ones(len(frames), bool)
    for rows in (rts, rts + 1, packets, ack):
        is_left[rows] = False
    return transfers, is_left
