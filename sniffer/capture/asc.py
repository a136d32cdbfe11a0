"""Reads Vector ASC files: their header, and the stamps that count from its date."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial

import numpy as np

from sniffer.arrays import Ints
from sniffer.capture.asc_lines import TIMED, parse_line
from sniffer.capture.frames import Frames
from sniffer.capture.lines import FrameLine, LineReader, rounded_microseconds
from sniffer.capture.source import Clock, Options, ReadNotes
from sniffer.capture.text import Read, decode_header, line_blocks
from sniffer.capture.wallclock import parse_date, to_epoch_us

_BASE = re.compile(rb"\s*base\s+(hex|dec)\b(?:\s+timestamps\s+(absolute|relative))?", re.IGNORECASE)
_DATE = re.compile(rb"\s*(?:date|begin\s+triggerblock)\s(.{0,200})", re.IGNORECASE)


def recognises(lines: list[bytes]) -> bool:
    return any(_BASE.match(line) or isinstance(parse_line(line, 16), FrameLine) for line in lines)


@dataclass
class _Measurement:
    """A measurement is one header and the lines under it. Files that were joined hold several."""

    base: int = 16
    is_relative: bool = False
    start_us: int | None = None
    elapsed_ns: int = 0
    in_header: bool = True

    def read_header(self, text: bytes, zone: tzinfo | None) -> None:
        for line in io.BytesIO(text):
            if TIMED.match(line) and parse_line(line, self.base):
                self.in_header = False
                return
            if base := _BASE.match(line):
                self.base = 16 if base[1].lower() == b"hex" else 10
                self.is_relative = (base[2] or b"").lower() == b"relative"
            # The trigger block's date wins: converters put the time of conversion on the date line.
            elif (date := _DATE.match(line)) and (wall := parse_date(decode_header(date[1]))):
                self.start_us = to_epoch_us(wall, zone) or self.start_us

    def to_microseconds(self, time_ns: Ints) -> Ints:
        if self.is_relative:
            time_ns = np.cumsum(time_ns) + self.elapsed_ns
            self.elapsed_ns = int(time_ns[-1])
        return rounded_microseconds(time_ns) + (self.start_us or 0)


def _split_at_headers(block: bytes) -> Iterator[bytes]:
    start = 0
    while end := block.find(b"\ndate ", start) + 1:
        yield block[start:end]
        start = end
    yield block[start:]


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of an ASC file in batches."""
    reader = LineReader(notes)
    measurement = _Measurement()
    for block in line_blocks(read_bytes):
        for text in _split_at_headers(block):
            if text.startswith(b"date ") and not measurement.in_header:
                measurement = _Measurement()
            if measurement.in_header:
                measurement.read_header(text, options.zone)
            frames = reader.read(
                text, partial(parse_line, base=measurement.base), measurement.to_microseconds
            )
            if len(frames) and frames.number[0] == 1 and measurement.start_us is not None:
                notes.clock = Clock.WALL
            yield frames
