"""Reads the CRTD logs of the Open Vehicle Monitoring System: `1700000000.123 2R29 181056F4 a5 10`."""

import re
from collections.abc import Iterator

from sniffer.capture.epoch_lines import read_epoch_lines
from sniffer.capture.frames import EXTENDED, MAX_ID, MAX_STANDARD_ID, TRANSMITTED, Frames
from sniffer.capture.lines import FrameLine, OtherLine, Places, nanoseconds
from sniffer.capture.source import Options, ReadNotes
from sniffer.capture.text import Read

_FRAME = re.compile(
    rb"""(?:\xef\xbb\xbf)?\s*(?P<seconds>\d{1,12})[.,]?(?P<fraction>(?<=[.,])\d{1,18}|)
    \s+(?P<bus>\d{0,3})(?P<direction>[RT])(?P<bits>11|29)
    \s+(?P<id>[0-9A-F]{1,8})(?P<data>(?:\s+[0-9A-F]{1,2}){0,8})\s*""",
    re.VERBOSE | re.IGNORECASE,
)
# The type of every comment and command is C and two more letters.
_OTHER = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:$|#|\d+(?:[.,]\d*)?\s+\d*C[A-Z]{2}(?:\s|$))", re.IGNORECASE)
_BYTE = re.compile(rb"\S+")


def recognises(lines: list[bytes]) -> bool:
    return any(_FRAME.fullmatch(line) for line in lines)


def parse_line(text: bytes) -> FrameLine | OtherLine | None:
    """Parses one line of the log. Returns None if it is unreadable."""
    line = _FRAME.fullmatch(text)
    if not line:
        return OtherLine() if _OTHER.match(text) else None
    time_ns, can_id = nanoseconds(line["seconds"], line["fraction"]), int(line["id"], 16)
    is_extended = line["bits"] == b"29"
    ids = range((MAX_ID if is_extended else MAX_STANDARD_ID) + 1)
    spans = [byte.span() for byte in _BYTE.finditer(text, *line.span("data"))]
    # Numbers need no leading zeros, so a file that ends on the id or on one digit may be cut there.
    may_be_cut = line.end("data") == len(text) and (not spans or spans[-1][0] == len(text) - 1)
    if time_ns is None or can_id not in ids or may_be_cut:
        return None
    flags = EXTENDED * is_extended | TRANSMITTED * (line["direction"] in b"Tt")
    data = bytes(int(text[start:end], 16) for start, end in spans)
    stamp, fixed = (line.span("seconds"), line.span("fraction")), [line.span("bus"), line.span("bits")]
    places = Places(*stamp, line.span("id"), 16, spans, 16, fixed, ids)
    return FrameLine(time_ns, str(int(line["bus"] or 1)), can_id, flags, len(data), data, places)


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of a CRTD log in batches."""
    return read_epoch_lines(read_bytes, notes, parse_line)
