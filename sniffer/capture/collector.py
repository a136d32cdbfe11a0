"""Gathers frames that come one by one into batches."""

from dataclasses import replace
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    import can


class Collector:
    """Collects single frames, numbers them, and hands them out as batches."""

    def __init__(self) -> None:
        self.count = 0
        self._channels: dict[str, int] = {}
        self._rows: list[tuple[int, ...]] = []
        self._tails: dict[int, bytes] = {}

    @property
    def waiting(self) -> int:
        return len(self._rows)

    def add(self, time_us: int, channel: str, can_id: int, flags: int, length: int, data: bytes) -> None:
        self.count += 1
        index, head = self._channels.setdefault(channel, len(self._channels)), data[:CLASSIC_BYTES]
        self._rows.append((time_us, index, can_id, flags, length, int.from_bytes(head, "little")))
        if len(data) > CLASSIC_BYTES:
            self._tails[self.count] = data[CLASSIC_BYTES:]

    def add_message(self, message: "can.Message", time_us: int, channel: str) -> None:
        """Adds a python-can message. Raises ValueError if its stamp is out of range."""
        if abs(time_us) >= 2**53:
            raise ValueError(f"the stamp {message.timestamp} is no time")
        flags = (
            EXTENDED * bool(message.is_extended_id)
            | REMOTE * bool(message.is_remote_frame)
            | ERROR * bool(message.is_error_frame)
            | FD * bool(message.is_fd)
            | TRANSMITTED * (not message.is_rx)
        )
        # Some drivers give 8 bytes whatever was sent, and a classic frame may state a length above 8.
        data = bytes(message.data[: FD_BYTES if message.is_fd else min(message.dlc, CLASSIC_BYTES)])
        length = min(message.dlc, CLASSIC_BYTES) if message.is_remote_frame else len(data)
        self.add(time_us, channel, message.arbitration_id & MAX_ID, flags, length, data)

    def take(self) -> Frames:
        """Returns the waiting frames as one batch, and starts the next."""
        blank = Frames.blank(len(self._rows))
        columns = [
            getattr(blank, name) for name in ("time_us", "channel", "can_id", "flags", "length", "data")
        ]
        for column, values in zip(columns, zip(*self._rows, strict=True), strict=False):
            column[:] = np.array(values, column.dtype)
        numbers = blank.number + self.count - len(blank) + 1
        frames = replace(blank, number=numbers, channel_names=tuple(self._channels), tails=self._tails)
        self._rows, self._tails = [], {}
        return frames
