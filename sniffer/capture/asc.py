"""Reads Vector ASC files: their header, and the stamps that count from its date."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from itertools import pairwise

import numpy as np

from sniffer.arrays import Ints
from sniffer.capture.asc_bases import HEX, find_bases
from sniffer.capture.asc_lines import TIMED, Bases, parse_line, written_numbers
from sniffer.capture.frames import Frames
from sniffer.capture.lines import FrameLine, LineReader, rounded_microseconds
from sniffer.capture.shapes import LineBlock
from sniffer.capture.source import Clock, Options, ReadNotes
from sniffer.capture.text import Read, decode_header, line_blocks
from sniffer.capture.wallclock import parse_date, to_epoch_us

_BASE = re.compile(rb"\s*base\s+(hex|dec)\b(?:\s+timestamps\s+(absolute|relative))?", re.IGNORECASE)
_DATE = re.compile(rb"\s*(?:date|begin\s+triggerblock)\s(.{0,200})", re.IGNORECASE)


def recognises(lines: list[bytes]) -> bool:
    bases = find_bases(lines, None, ReadNotes()) or HEX
    return any(_BASE.match(line) or isinstance(parse_line(line, bases), FrameLine) for line in lines)


@dataclass
class _Measurement:
    """A measurement is one header and the lines under it. Files that were joined hold several."""

    stated_base: int | None = None
    bases: Bases | None = None
    """None until a frame has been seen."""
    is_relative: bool = False
    start_us: int | None = None
    elapsed_ns: int = 0
    in_header: bool = True

    def read_header(self, text: bytes, zone: tzinfo | None) -> None:
        for line in io.BytesIO(text):
            if TIMED.match(line) and (written_numbers(line) or parse_line(line, HEX)):
                self.in_header = False
                return
            if base := _BASE.match(line):
                self.stated_base = 16 if base[1].lower() == b"hex" else 10
                self.is_relative = (base[2] or b"").lower() == b"relative"
            # The trigger block's date wins: converters put the time of conversion on the date line.
            elif (date := _DATE.match(line)) and (wall := parse_date(decode_header(date[1]))):
                self.start_us = to_epoch_us(wall, zone) or self.start_us

    def to_microseconds(self, time_ns: Ints) -> Ints:
        if self.is_relative:
            time_ns = np.cumsum(time_ns) + self.elapsed_ns
            self.elapsed_ns = int(time_ns[-1])
        return rounded_microseconds(time_ns) + (self.start_us or 0)


def _split_at_headers(block: LineBlock) -> list[LineBlock]:
    starts = block.offsets[1:-1]
    cuts = [
        at for at in starts[block.bytes[starts] == ord("d")].tolist() if block.text.startswith(b"date ", at)
    ]
    return (
        [LineBlock(block.text[start:end]) for start, end in pairwise([0, *cuts, None])] if cuts else [block]
    )


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of an ASC file in batches."""
    reader = LineReader(notes)
    measurement = _Measurement()
    for whole in map(LineBlock, line_blocks(read_bytes)):
        for block in _split_at_headers(whole):
            text = block.text
            if text.startswith(b"date ") and not measurement.in_header:
                measurement = _Measurement()
            if measurement.in_header:
                measurement.read_header(text, options.zone)
            if measurement.bases is None:
                measurement.bases = find_bases(io.BytesIO(text), measurement.stated_base, notes)
            parse = partial(parse_line, bases=measurement.bases or HEX)
            frames = reader.read(block, parse, measurement.to_microseconds)
            if len(frames) and frames.number[0] == 1 and measurement.start_us is not None:
                notes.clock = Clock.WALL
            yield frames
