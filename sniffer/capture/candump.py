"""Reads the log format of can-utils' `candump -l`."""

import re
from collections.abc import Iterator

from sniffer.capture.epoch_lines import read_epoch_lines
from sniffer.capture.frames import ERROR, EXTENDED, FD, MAX_ID, REMOTE, TRANSMITTED, Frames
from sniffer.capture.lines import FrameLine, OtherLine, Places, nanoseconds
from sniffer.capture.source import Options, ReadNotes
from sniffer.capture.text import Read, decode_header

_ERROR_FLAG, _FEWEST_TELLING_LINES = 0x20000000, 50
_DROP_COUNT = re.compile(rb"\s*DROPCOUNT:\s+dropped\s", re.IGNORECASE)
_LINE = re.compile(
    rb"""\s*\((?P<seconds>\d{1,12})(?:[.,](?P<fraction>\d{1,18}))?\)
    \s+(?P<channel>\S{1,64})
    \s+(?P<id>[0-9A-F]{1,8})\#
    (?: (?P<data>(?:[0-9A-F]{2}){0,8}) (?:_[0-9A-F])?
      | \#[0-9A-F] (?P<fd_data>(?:[0-9A-F]{2}){0,64})
      | R(?P<asked>[0-8]?) (?:_[0-9A-F])? )
    (?:\s+(?P<direction>[RT]))?\s*""",
    re.VERBOSE | re.IGNORECASE,
)


def recognises(lines: list[bytes]) -> bool:
    """Says whether these are candump's lines. Fractions of uneven width are left to the table reader."""
    fractions = [found["fraction"] or b"" for found in map(_LINE.fullmatch, lines) if found]
    # Of so many true fractions, some would begin with a zero.
    is_unpadded = len(set(map(len, fractions))) > 1 and not any(
        digits[:-1].startswith(b"0") for digits in fractions
    )
    return bool(fractions) and not (is_unpadded and len(fractions) >= _FEWEST_TELLING_LINES)


def parse_line(text: bytes) -> FrameLine | OtherLine | None:
    """Parses one line of the log. Returns None if it is unreadable."""
    line = _LINE.fullmatch(text)
    if not line:
        if _DROP_COUNT.match(text):
            return OtherLine(is_overrun=True)
        return OtherLine() if text.strip()[:1] in (b"", b"#") else None
    time_ns = nanoseconds(line["seconds"], line["fraction"])
    if time_ns is None:
        return None
    can_id = int(line["id"], 16)
    flags = ERROR if can_id & _ERROR_FLAG else EXTENDED if len(line["id"]) > 3 else 0
    flags |= TRANSMITTED if line["direction"] in (b"T", b"t") else 0
    data = bytes.fromhex((line["data"] or line["fd_data"] or b"").decode())
    length, places = len(data), None
    if line["asked"] is not None:
        flags, length = flags | REMOTE, int(line["asked"] or 0)
    elif line["fd_data"] is not None:
        flags |= FD
    elif can_id <= MAX_ID and line["fraction"]:
        data_spans = [(start, start + 2) for start in range(*line.span("data"), 2)]
        stamp = line.span("seconds"), line.span("fraction")
        places = Places(*stamp, line.span("id"), 16, data_spans, 16, [line.span("channel")])
    return FrameLine(time_ns, decode_header(line["channel"]), can_id & MAX_ID, flags, length, data, places)


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of a candump log in batches."""
    return read_epoch_lines(read_bytes, notes, parse_line)
