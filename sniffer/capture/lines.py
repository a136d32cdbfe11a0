"""Reads a block of log lines in bulk, with a parser that only knows single lines.

Lines that differ only in their digits have the same shape. The parser reads one line of a shape and
says where the fields stand; the other lines are then cut at the same places, as columns. A line that
does not fit goes to the parser itself, so the parser alone defines the format.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sniffer.arrays import Ints, Mask, kept
from sniffer.capture.digits import BYTE_VALUES, Number, read_data
from sniffer.capture.frames import CLASSIC_BYTES, MAX_ID, Frames
from sniffer.capture.shapes import Alike, LineBlock
from sniffer.capture.source import Flaw, Gap, ReadNotes
from sniffer.capture.text import MAX_LINE_BYTES

Span = tuple[int, int]

FEWEST_BULK_LINES = 16
MOST_BULK_PASSES = 64
# Keeps a time in nanoseconds within 64 bits.
MAX_SECONDS = 8_000_000_000


@dataclass(frozen=True)
class Places:
    """Says where the fields of a line stand.

    Lines of the same shape are read alike if they agree in the spans `fixed` and their id is in `ids`.
    """

    seconds: Span
    fraction: Span
    can_id: Span
    id_base: int
    data: list[Span]
    data_base: int
    fixed: list[Span]
    ids: range = range(MAX_ID + 1)
    unit_decimals: int = 0
    """3 if the stamp counts milliseconds."""


@dataclass(frozen=True)
class FrameLine:
    """Holds the frame on one line. With `places`, lines of the same shape can be read in bulk."""

    time_ns: int
    channel: str
    can_id: int
    flags: int
    length: int
    data: bytes
    places: Places | None = None


@dataclass(frozen=True)
class OtherLine:
    """Stands for a line that is understood and holds no frame."""

    time_ns: int = 0
    is_overrun: bool = False
    """Whether the line says that the logger lost frames here."""


LineParser = Callable[[bytes], FrameLine | OtherLine | None]


def nanoseconds(seconds: bytes, fraction: bytes | None) -> int | None:
    """Converts the digits of a stamp to nanoseconds. Returns None if it is out of range."""
    whole = abs(int(seconds))
    size = whole * 10**9 + int((fraction or b"")[:9].ljust(9, b"0"))
    return None if whole > MAX_SECONDS else -size if seconds.startswith(b"-") else size


class _Rows:
    """Has a row for each line of a block, filled in as the lines are understood."""

    def __init__(self, count: int) -> None:
        self.frames = Frames.blank(count)
        self.time_ns = np.zeros(count, np.int64)
        self.is_frame = np.zeros(count, bool)
        self.tails: dict[int, bytes] = {}
        self.overruns: list[int] = []

    def store(self, rows: Ints | int, line: FrameLine, channel: int) -> None:
        self.is_frame[rows] = True
        self.frames.channel[rows] = channel
        self.frames.flags[rows] = line.flags
        self.frames.length[rows] = line.length


class LineReader:
    """Reads blocks of log lines as frames.

    It keeps the line count, the frame count and the channels from one block to the next.
    """

    def __init__(self, notes: ReadNotes) -> None:
        self._notes = notes
        self._channels: dict[str, int] = {}
        self._next_line = 1
        self._next_frame = 1

    def read(self, block: LineBlock, parse: LineParser, to_microseconds: Callable[[Ints], Ints]) -> Frames:
        """Returns the frames of one block. `to_microseconds` gets the time of every line, frame or not."""
        rows = _Rows(block.count)
        for alike in block.common_shapes(FEWEST_BULK_LINES):
            self._read_shape(block, rows, alike, parse)
        for row in np.flatnonzero(~rows.is_frame).tolist():
            self._read_line(block.line(row), rows, row, parse)
        frames = replace(rows.frames, time_us=to_microseconds(rows.time_ns), tails=rows.tails)
        if not rows.is_frame.all():
            frames = frames.take(rows.is_frame)
        for before in np.searchsorted(frames.number, rows.overruns).tolist():
            self._notes.add_gap(Gap(Flaw.OVERRUN, self._next_frame - 1 + before))
        frames = frames.numbered_from(self._next_frame, list(self._channels))
        self._next_line += block.count
        self._next_frame += len(frames)
        return frames

    def _channel(self, name: str) -> int:
        return self._channels.setdefault(name, len(self._channels))

    def _read_line(self, text: bytes, rows: _Rows, row: int, parse: LineParser) -> None:
        line = parse(text) if len(text) <= MAX_LINE_BYTES else None
        if line is None:
            self._notes.add(Flaw.UNREADABLE_LINE, self._next_line + row)
            return
        rows.time_ns[row] = line.time_ns
        if isinstance(line, FrameLine):
            rows.store(row, line, self._channel(line.channel))
            rows.frames.can_id[row] = line.can_id
            rows.frames.data[row] = int.from_bytes(line.data[:CLASSIC_BYTES], "little")
            if len(line.data) > CLASSIC_BYTES:
                rows.tails[row] = line.data[CLASSIC_BYTES:]
        else:
            self._notes.other_lines += 1
            if line.is_overrun:
                rows.overruns.append(row)

    def _read_shape(self, block: LineBlock, rows: _Rows, alike: Alike, parse: LineParser) -> None:
        """Reads in bulk the lines of one shape that fit."""
        for _ in range(MOST_BULK_PASSES):
            if len(alike.rows) < FEWEST_BULK_LINES:
                break
            line = parse(block.line(alike.rows[0]))
            if isinstance(line, FrameLine) and line.places:
                alike = alike.without(self._read_like(rows, alike, line, line.places))
            else:
                alike = alike.without_first()

    def _read_like(self, rows: _Rows, alike: Alike, line: FrameLine, places: Places) -> Mask:
        """Reads lines at the places of the first, and marks that one and those that fit."""
        columns, (start, end) = alike.columns, places.fraction
        fixed = columns[[place for span in places.fixed for place in range(*span)]]
        fits: Mask = (fixed == fixed[:, :1]).all(axis=0) & (columns[start:end] <= ord("9")).all(axis=0)
        unit_digits = 9 - places.unit_decimals
        decimals = min(end - start, unit_digits)
        seconds = Number(*places.seconds, 10, range(MAX_SECONDS + 1)).read(columns, fits).astype(np.int64)
        fraction = Number(start, start + decimals).read(columns, fits).astype(np.int64)
        time_ns = seconds * 10**unit_digits + fraction * 10 ** (unit_digits - decimals)
        can_id = Number(*places.can_id, places.id_base, places.ids).read(columns, fits)
        data_bytes = [Number(*span, places.data_base, BYTE_VALUES) for span in places.data]
        data = read_data(data_bytes, CLASSIC_BYTES, columns, fits)
        good = kept(alike.rows, fits)
        rows.store(good, line, self._channel(line.channel))
        rows.time_ns[good] = kept(time_ns, fits)
        rows.frames.can_id[good], rows.frames.data[good] = kept(can_id, fits), kept(data, fits)
        fits[0] = True
        return fits


def rounded_microseconds(time_ns: Ints) -> Ints:
    return (time_ns + 500) // 1000
