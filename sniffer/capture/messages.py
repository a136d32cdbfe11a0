"""Makes a capture of python-can's messages, which a program hands over one by one."""

import hashlib
from collections.abc import Iterator

import can

from sniffer.arrays import SECOND_US
from sniffer.capture.collector import Collector
from sniffer.capture.frames import COLUMN_TYPES, Frames
from sniffer.capture.source import Capture, ReadNotes, clock_of
from sniffer.errors import SnifferError, error_at
from sniffer.language import say

SOURCE, FORMAT = "messages", "python-can"
_BATCH_FRAMES = 1 << 16


class MessageLog:
    """Keeps messages as batches of frames, with the stamps and channels that they carry."""

    def __init__(self) -> None:
        self._collector = Collector()
        self._batches: list[Frames] = []

    def add(self, message: object) -> None:
        place = f"{SOURCE}: item {self._collector.count + 1}"
        if not isinstance(message, can.Message):
            raise SnifferError(
                say(
                    f"{place} is of type {type(message).__name__}, and no can.Message",
                    f"{place} 的类型是 {type(message).__name__}，不是 can.Message",
                )
            )
        channel = "1" if message.channel is None else str(message.channel)
        try:
            self._collector.add_message(message, round(message.timestamp * SECOND_US), channel)
        except (ValueError, OverflowError, TypeError):
            raise SnifferError(
                say(
                    f"{place} has the stamp {message.timestamp}, which is no time",
                    f"{place} 的时间戳 {message.timestamp} 不是有效时间",
                )
            ) from None
        if self._collector.waiting >= _BATCH_FRAMES:
            self._batches.append(self._collector.take())

    def batches(self, start: int = 0) -> list[Frames]:
        """Returns the batches so far, from the one with this index on."""
        if self._collector.waiting:
            self._batches.append(self._collector.take())
        return self._batches[start:]

    def capture(self, protocol: str | None) -> Capture:
        """Returns a capture of all that has been added by the time that it is read."""
        return Capture(SOURCE, FORMAT, self._read, self._sha256, protocol=protocol)

    def _read(self, notes: ReadNotes) -> Iterator[Frames]:
        if not (batches := self.batches()):
            raise error_at(
                SOURCE, "there are none, so nothing was on the bus", "一条也没有，总线上没有任何帧"
            )
        notes.clock = clock_of(int(batches[0].time_us[0]))
        yield Frames.concat(batches)

    def _sha256(self) -> str:
        digest = hashlib.sha256()
        for name in COLUMN_TYPES:
            for frames in self.batches():
                digest.update(getattr(frames, name).tobytes())
        return digest.hexdigest()
