"""Reads a block of log lines in bulk, with a parser that only knows single lines.

Lines that differ only in their digits have the same shape. The parser reads one line of a shape and
says where the fields stand; the other lines are then cut at the same places, as columns. A line that
does not fit goes to the parser itself, so the parser alone defines the format.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from sniffer.arrays import Array, Bytes, Ints
from sniffer.capture.frames import CLASSIC_BYTES, MAX_ID, Frames
from sniffer.capture.shapes import LineBlock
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
    units_per_s: int = 1
    """1000 if the stamp counts milliseconds."""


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


class _Block(LineBlock):
    """A block of text with a row for each line, filled in as the lines are understood."""

    def __init__(self, text: bytes) -> None:
        super().__init__(text)
        self.frames = Frames.blank(self.count)
        self.time_ns = np.zeros(self.count, np.int64)
        self.is_frame = np.zeros(self.count, bool)
        self.tails: dict[int, bytes] = {}
        self.overruns: list[int] = []

    def store(self, rows: Ints | int, line: FrameLine, channel: int) -> None:
        self.is_frame[rows] = True
        self.frames.channel[rows] = channel
        self.frames.flags[rows] = line.flags
        self.frames.length[rows] = line.length


class _Digits:
    """Reads numbers from lines of one shape, and notes the lines where that fails."""

    def __init__(self, columns: Bytes) -> None:
        self.columns, self.fits = columns, np.ones(columns.shape[1], bool)

    def number(self, span: Span, base: int, kind: type[np.integer]) -> Array:
        digits = self.columns[span[0] : span[1]]
        value = np.zeros(len(self.fits), kind)
        if base == 10 and len(digits):
            self.fits &= digits.max(axis=0) <= ord("9")
        # A letter has bit 6 set, and its low bits count from 1.
        for digit in (digits & 15) + 9 * (digits >> 6):
            value *= base
            value += digit
        return value

    def require_same(self, span: Span) -> None:
        columns = self.columns[span[0] : span[1]]
        self.fits &= (columns == columns[:, :1]).all(axis=0)


class LineReader:
    """Reads blocks of log lines as frames.

    It keeps the line count, the frame count and the channels from one block to the next.
    """

    def __init__(self, notes: ReadNotes) -> None:
        self._notes = notes
        self._channels: dict[str, int] = {}
        self._next_line = 1
        self._next_frame = 1

    def read(self, text: bytes, parse: LineParser, to_microseconds: Callable[[Ints], Ints]) -> Frames:
        """Returns the frames of one block. `to_microseconds` gets the time of every line, frame or not."""
        block = _Block(text)
        single = [self._read_shape(block, rows, parse).tolist() for _, rows in block.shapes()]
        for row in chain.from_iterable(single):
            self._read_line(block, row, parse)
        frames = replace(block.frames, time_us=to_microseconds(block.time_ns), tails=block.tails)
        if not block.is_frame.all():
            frames = frames.take(block.is_frame)
        for before in np.searchsorted(frames.number, sorted(block.overruns)).tolist():
            self._notes.add_gap(Gap(Flaw.OVERRUN, self._next_frame - 1 + before))
        frames = frames.numbered_from(self._next_frame, list(self._channels))
        self._next_line += block.count
        self._next_frame += len(frames)
        return frames

    def _channel(self, name: str) -> int:
        return self._channels.setdefault(name, len(self._channels))

    def _read_line(self, block: _Block, row: int, parse: LineParser) -> None:
        text = block.line(row)
        line = parse(text) if len(text) <= MAX_LINE_BYTES else None
        if line is None:
            self._notes.add(Flaw.UNREADABLE_LINE, self._next_line + row)
            return
        block.time_ns[row] = line.time_ns
        if isinstance(line, FrameLine):
            block.store(row, line, self._channel(line.channel))
            block.frames.can_id[row] = line.can_id
            block.frames.data[row] = int.from_bytes(line.data[:CLASSIC_BYTES], "little")
            if len(line.data) > CLASSIC_BYTES:
                block.tails[row] = line.data[CLASSIC_BYTES:]
        else:
            self._notes.other_lines += 1
            if line.is_overrun:
                block.overruns.append(row)

    def _read_shape(self, block: _Block, rows: Ints, parse: LineParser) -> Ints:
        """Reads in bulk the lines of one shape that fit, and returns the other rows."""
        refused = []
        for _ in range(MOST_BULK_PASSES):
            if len(rows) < FEWEST_BULK_LINES or len(block.line(rows[0])) > MAX_LINE_BYTES:
                break
            line = parse(block.line(rows[0]))
            if isinstance(line, FrameLine) and line.places:
                left = self._read_like(block, rows, line, line.places)
                if len(left) < len(rows):
                    rows = left
                    continue
            refused.append(rows[:1])
            rows = rows[1:]
        return np.concatenate([*refused, rows])

    def _read_like(self, block: _Block, rows: Ints, line: FrameLine, places: Places) -> Ints:
        """Reads the rows at the places of `line`, and returns those that do not fit."""
        width = max(end for _, end in (places.fraction, places.can_id, *places.data, *places.fixed))
        digits = _Digits(block.columns(rows, width))
        for span in places.fixed:
            digits.require_same(span)
        seconds = digits.number(places.seconds, 10, np.int64)
        start, end = places.fraction
        decimals = min(end - start, 9)
        fraction = digits.number((start, start + decimals), 10, np.int32) * 10 ** (9 - decimals)
        digits.number((start + decimals, end), 10, np.uint8)
        can_id = digits.number(places.can_id, places.id_base, np.int64)
        digits.fits &= (can_id >= places.ids.start) & (can_id < places.ids.stop) & (seconds <= MAX_SECONDS)
        data = np.zeros((len(rows), CLASSIC_BYTES), np.uint8)
        for position, span in enumerate(places.data):
            byte = digits.number(span, places.data_base, np.uint16)
            digits.fits &= byte <= 0xFF
            data[:, position] = byte
        fits = slice(None) if digits.fits.all() else digits.fits
        good = rows[fits]
        block.store(good, line, self._channel(line.channel))
        block.time_ns[good] = (seconds * 10**9 + fraction)[fits] // places.units_per_s
        block.frames.can_id[good] = can_id[fits]
        block.frames.data[good] = data.view(np.uint64)[fits, 0]
        return rows[~digits.fits]


def rounded_microseconds(time_ns: Ints) -> Ints:
    return (time_ns + 500) // 1000
