"""The frames of a capture as ASC or BLF, through python-can's writers."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import can

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE, TRANSMITTED, Frames

# Both formats need a date. sniffer reads one in 1970 as none, and Windows cannot convert its first day.
_NO_DATE = datetime(1970, 1, 3)
_FIRST_YEAR, _MOST_CHANNELS = 1971, 255


def _start(first_us: int, zone: tzinfo | None, is_dated: bool) -> datetime:
    """Returns the log's start as a wall clock, in the whole milliseconds that a header holds."""
    if not is_dated or first_us < (datetime(_FIRST_YEAR, 1, 1, tzinfo=UTC)).timestamp() * SECOND_US:
        return _NO_DATE
    wall = datetime.fromtimestamp(first_us // SECOND_US, zone)
    return wall.replace(tzinfo=None, microsecond=first_us % SECOND_US // 1000 * 1000)


class VectorLog:
    """Writes the frames of one capture as an ASC or BLF file."""

    def __init__(self, kind: str, zone: tzinfo | None) -> None:
        self._kind, self._zone = kind, zone
        self._channels: list[int] = []
        self.early_frames = 0
        """Those stamped before the first, which neither format can express. They get its time."""

    def _number(self, names: tuple[str, ...]) -> None:
        """Numbers the channels. One keeps its own number if Vector's tools accept it."""
        for name in names[len(self._channels) :]:
            own = [int(name)] if name.isdecimal() and 1 <= int(name) <= _MOST_CHANNELS else []
            free = (n for n in (*own, *range(1, len(names) + 2)) if n not in self._channels)
            self._channels.append(next(free))

    def _messages(self, frames: Frames, first_us: int, start_s: float) -> Iterator[can.Message]:
        self._number(frames.channel_names)
        self.early_frames += int((frames.time_us < first_us).sum())
        payloads, columns = frames.payloads(), (frames.time_us, frames.can_id, frames.flags, frames.length)
        rows = zip(*(column.tolist() for column in (*columns, frames.channel)), strict=True)
        for row, (time_us, can_id, flags, length, channel) in enumerate(rows):
            yield can.Message(
                start_s + max(time_us - first_us, 0) / SECOND_US,
                can_id,
                is_extended_id=bool(flags & EXTENDED),
                is_remote_frame=bool(flags & REMOTE),
                is_error_frame=bool(flags & ERROR),
                is_fd=bool(flags & FD),
                is_rx=not flags & TRANSMITTED,
                channel=self._channels[channel] - 1,
                dlc=length,
                data=payloads[row],
            )

    def write(self, path: Path, batches: Iterable[tuple[Frames, bool]]) -> None:
        """Writes the file. Each batch comes with a flag that says whether the capture has a date."""
        first_us = None
        with (can.BLFWriter if self._kind == "blf" else can.ASCWriter)(path) as writer:
            for frames, is_dated in batches:
                if first_us is None:
                    first_us = int(frames.time_us[0])
                    start = _start(first_us, self._zone, is_dated)
                    # The header holds whole milliseconds, so the stamps carry the rest.
                    start_s = _begin(writer, start) + (start != _NO_DATE) * (first_us % 1000) / SECOND_US
                for message in self._messages(frames, first_us, start_s):
                    writer(message)


def _begin(writer: can.Listener, start: datetime) -> float:
    """Dates the file by the log's start, and returns the timestamp that stands for it."""
    if not isinstance(writer, can.ASCWriter):
        # python-can puts UTC in a BLF's header, where Vector's tools expect the wall clock.
        return start.replace(tzinfo=UTC).timestamp()
    # python-can would put the time of writing on the first line, and write 5 ms as ".5" on the fourth.
    date = f"{start:%a %b %d %H:%M:%S}.{start.microsecond // 1000:03} {start:%Y}"
    writer.file.seek(0)
    writer.file.truncate()
    writer.file.write(f"date {date}\nbase hex  timestamps absolute\ninternal events logged\n")
    writer.file.write(f"Begin Triggerblock {date}\n")
    writer.header_written = True
    writer.log_event("Start of measurement")
    return 0.0
