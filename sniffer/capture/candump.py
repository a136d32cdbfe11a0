"""Reads the log format of can-utils' `candump -l`."""

import re
from collections.abc import Iterator

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import ERROR, EXTENDED, FD, MAX_ID, REMOTE, TRANSMITTED, Frames
from sniffer.capture.lines import FrameLine, LineReader, OtherLine, Places, nanoseconds, rounded_microseconds
from sniffer.capture.source import Clock, Options, ReadNotes
from sniffer.capture.text import Read, decode_header, line_blocks

_ERROR_FLAG = 0x20000000
# A stamp before this (1973) counts from boot or from the start of the recording.
_EARLIEST_DATE_US = 10**8 * SECOND_US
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
    return any(_LINE.fullmatch(line) for line in lines)


def parse_line(text: bytes) -> FrameLine | OtherLine | None:
    """Parses one line of the log. Returns None if it is unreadable."""
    line = _LINE.fullmatch(text)
    if not line:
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


def _is_cut(last_line: bytes, before: Frames) -> bool:
    """Says whether a last line without a line end has lost bytes.

    The format states no length, so it is compared with earlier frames of the same id.
    """
    line = parse_line(last_line)
    if not isinstance(line, FrameLine):
        return False
    lengths = before.length[before.can_id == line.can_id]
    return bool(len(lengths)) and line.length < int(lengths.min())


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of a candump log in batches."""
    reader = LineReader(notes)
    frames = Frames.blank(0)
    for block in line_blocks(read_bytes):
        is_cut = not block.endswith(b"\n") and _is_cut(block, frames)
        frames = reader.read(block, (lambda _: None) if is_cut else parse_line, rounded_microseconds)
        if len(frames) and frames.number[0] == 1:
            notes.clock = Clock.UTC if frames.time_us[0] >= _EARLIEST_DATE_US else Clock.RELATIVE
        yield frames
