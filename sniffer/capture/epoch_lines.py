"""Reads logs whose lines have a Unix time and state no length, as candump's and CRTD's do."""

from collections.abc import Iterator

from sniffer.capture.frames import Frames
from sniffer.capture.lines import FrameLine, LineParser, LineReader, rounded_microseconds
from sniffer.capture.shapes import LineBlock
from sniffer.capture.source import ReadNotes, clock_of
from sniffer.capture.text import Read, line_blocks


def _is_cut(last_line: bytes, parse: LineParser, before: Frames) -> bool:
    """Says whether a last line without a line end is shorter than all earlier frames of its id."""
    line = parse(last_line)
    if not isinstance(line, FrameLine):
        return False
    lengths = before.length[before.can_id == line.can_id]
    return bool(len(lengths)) and line.length < int(lengths.min())


def read_epoch_lines(read_bytes: Read, notes: ReadNotes, parse: LineParser) -> Iterator[Frames]:
    """Yields the frames in batches, and tells by the first stamp whether the log has a date."""
    reader = LineReader(notes)
    frames = Frames.blank(0)
    for block in line_blocks(read_bytes):
        is_cut = not block.endswith(b"\n") and _is_cut(block, parse, frames)
        frames = reader.read(LineBlock(block), (lambda _: None) if is_cut else parse, rounded_microseconds)
        if len(frames) and frames.number[0] == 1:
            notes.clock = clock_of(int(frames.time_us[0]))
        yield frames
