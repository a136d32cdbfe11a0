"""Turns the frames of one channel into transfers, batch by batch."""

from collections.abc import Mapping
from copy import deepcopy

import numpy as np

from sniffer import j1939
from sniffer.arrays import NO_ROWS, Ints, sliced_groups
from sniffer.capture.frames import Frames
from sniffer.transport import bulk, j1939_tp
from sniffer.transport.connection import TpFrame
from sniffer.transport.machine import TpStateMachine
from sniffer.transport.transfers import Transfers

HOLE_US = 600_000
"""A charge is never silent for this long: two of its slowest messages would be missing."""
FEWEST_BULK_FRAMES = 32
# A connection takes ten times the memory of its row in `Transfers`.
_MACHINE_FRAMES = 4096


class Reassembler:
    """Reassembles the J1939-21 transfers of one channel: regular ones in bulk, the rest frame by frame."""

    def __init__(self, known_sizes: Mapping[int, int]) -> None:
        """`known_sizes`, by id with priority 0, completes a transfer that shows no RTS and no answer."""
        self._known_sizes = known_sizes
        self._machine = TpStateMachine(known_sizes, self._is_heard_at)
        self._clock_us = NO_ROWS

    @property
    def open_since(self) -> list[int]:
        """The first frame of each transfer that is not finished."""
        return [connection.first_frame for connection in self._machine.open.values()]

    def feed(self, frames: Frames, clock_us: Ints) -> Transfers:
        """Returns the transfers that these frames finish. `clock_us` must never run backwards."""
        self._clock_us = np.concatenate([self._clock_us[-1:], clock_us])
        rows = np.flatnonzero(j1939_tp.is_transport(frames))
        addresses = frames.can_id[rows].astype(np.uint16)
        source, destination = j1939.source(addresses), j1939.destination(addresses)
        pairs = np.minimum(source, destination) << 8 | np.maximum(source, destination)
        parts = []
        for _, members in sliced_groups(pairs):
            pair = rows[members]
            if len(pair) >= FEWEST_BULK_FRAMES:
                transfers, is_left = bulk.match(frames.take(pair), clock_us[pair])
                parts.append(transfers)
                pair = pair[is_left]
            for start in range(0, len(pair), _MACHINE_FRAMES):
                some = pair[start : start + _MACHINE_FRAMES]
                self._run_machine(frames.take(some), clock_us[some])
                if len(self._machine.closed) >= _MACHINE_FRAMES:
                    parts.append(self._take_closed())
        self._machine.advance(int(clock_us[-1]))
        return Transfers.merged([*parts, self._take_closed()])

    def cut_off(self) -> Transfers:
        """The open transfers, as they would be if the capture ended here. They stay open."""
        machine = TpStateMachine(self._known_sizes, self._is_heard_at)
        machine.open = deepcopy(self._machine.open)
        machine.finish()
        return Transfers.merged([Transfers.of(machine.closed)])

    def _run_machine(self, frames: Frames, clock_us: Ints) -> None:
        columns = (frames.number, clock_us, frames.time_us, frames.can_id, frames.data, frames.length)
        for number, clock, time, can_id, data, length in zip(*(c.tolist() for c in columns), strict=True):
            self._machine.feed(TpFrame(number, clock, time, can_id, data.to_bytes(8, "little")[:length]))

    def _take_closed(self) -> Transfers:
        closed, self._machine.closed = self._machine.closed, []
        return Transfers.of(closed)

    def _is_heard_at(self, clock_us: int) -> bool:
        after = int(np.searchsorted(self._clock_us, clock_us, "right"))
        return bool(self._clock_us[after] - self._clock_us[after - 1] <= HOLE_US)
