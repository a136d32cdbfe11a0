"""Turns the messages of an adapter into batches of frames."""

from dataclasses import replace

import can
import numpy as np

from sniffer.capture.frames import (
    CLASSIC_BYTES,
    ERROR,
    EXTENDED,
    FD,
    FD_BYTES,
    MAX_ID,
    REMOTE,
    TRANSMITTED,
    Frames,
)
from sniffer.capture.source import Flaw, Gap


class Collector:
    def __init__(self, channel: str) -> None:
        self.count = 0
        self._channel = channel
        self._rows: list[tuple[int, int, int, int, int]] = []
        self._tails: dict[int, bytes] = {}
        self._gaps: list[Gap] = []

    def add(self, message: can.Message, time_us: int) -> None:
        self.count += 1
        flags = (
            EXTENDED * bool(message.is_extended_id)
            | REMOTE * bool(message.is_remote_frame)
            | ERROR * bool(message.is_error_frame)
            | FD * bool(message.is_fd)
            | TRANSMITTED * (not message.is_rx)
        )
        # Some drivers give 8 bytes whatever was sent, and a classic frame may state a length above 8.
        data = message.data[: FD_BYTES if message.is_fd else min(message.dlc, CLASSIC_BYTES)]
        length = min(message.dlc, CLASSIC_BYTES) if message.is_remote_frame else len(data)
        head = int.from_bytes(data[:CLASSIC_BYTES], "little")
        self._rows.append((time_us, message.arbitration_id & MAX_ID, flags, length, head))
        if len(data) > CLASSIC_BYTES:
            self._tails[self.count] = bytes(data[CLASSIC_BYTES:])

    def add_gap(self, cause: Flaw) -> None:
        self._gaps.append(Gap(cause, self.count))

    def take(self) -> tuple[Frames, list[Gap]]:
        blank = Frames.blank(len(self._rows))
        columns = blank.time_us, blank.can_id, blank.flags, blank.length, blank.data
        for column, values in zip(columns, zip(*self._rows, strict=True), strict=False):
            column[:] = np.array(values, column.dtype)
        numbers = blank.number + self.count - len(blank) + 1
        frames = replace(blank, number=numbers, channel_names=(self._channel,), tails=self._tails)
        gaps, self._rows, self._tails, self._gaps = self._gaps, [], {}, []
        return frames, gaps
