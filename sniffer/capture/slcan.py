"""Reads raw slcan text, as a serial terminal saves it: `T181056F45A510580E021F40`."""

import io
from collections.abc import Iterator
from dataclasses import replace

from sniffer.capture.binary import spooled
from sniffer.capture.frames import Frames
from sniffer.capture.numbering import Numbering
from sniffer.capture.slcan_text import Transcript
from sniffer.capture.slcan_time import frame_times
from sniffer.capture.source import Flaw, Options, ReadNotes
from sniffer.capture.text import Read, line_blocks, text_blocks
from sniffer.language import say

MAX_TEXT_BYTES = 256 << 20
_SAMPLE_BYTES, _BATCH_FRAMES = 1 << 14, 1 << 16
_MOST_PROSE_LINES_A_FRAME, _LEAD_LINES = 4, 200


def recognises(sample: bytes) -> bool:
    """Says whether a file starts with more whole frames than other numbers, which any table has."""
    seen = Transcript(b"".join(text_blocks(io.BytesIO(sample[:_SAMPLE_BYTES]).read)))
    others = len(seen.broken_lines) + seen.foreign_numbers
    return len(seen.frames) > max(others, seen.prose_lines / _MOST_PROSE_LINES_A_FRAME)


def _read_growing(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Reads each block behind the last lines of the one before, whose frames carry the time on."""
    lead, lines_before, latest_us, numbering = b"", 0, None, Numbering()
    for block in line_blocks(read_bytes):
        known, transcript, lead_lines = Transcript(lead), Transcript(lead + block), lead.count(b"\n")
        notes.other_lines += transcript.other_lines - known.other_lines
        for line in (line for line in set(transcript.broken_lines) if line > lead_lines):
            notes.add(Flaw.UNREADABLE_LINE, lines_before + line)
        frames, count = transcript.frames, len(known.frames)
        if len(frames) > count:
            own_notes = notes if latest_us is None else ReadNotes()
            time_us = frame_times(frames.time_us, transcript.terminal_stamps, own_notes, options.zone)
            time_us += 0 if latest_us is None else latest_us - time_us[max(count - 1, 0)]
            latest_us = int(time_us[-1])
            yield numbering.of(replace(frames, time_us=time_us).take(slice(count, None)))
        lines = (lead + block).splitlines(keepends=True)
        lead, lines_before = b"".join(lines[-_LEAD_LINES:]), lines_before + len(lines[:-_LEAD_LINES])


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames in batches. The file is held whole, since all its stamps decide how it is timed."""
    if options.is_growing:
        yield from _read_growing(read_bytes, notes, options)
        return
    text = spooled(text_blocks(read_bytes), MAX_TEXT_BYTES, say("slcan text", "slcan 文本")).getvalue()
    transcript = Transcript(text)
    notes.other_lines += transcript.other_lines
    for line in set(transcript.broken_lines):
        notes.add(Flaw.UNREADABLE_LINE, line)
    if len(frames := transcript.frames):
        time_us = frame_times(frames.time_us, transcript.terminal_stamps, notes, options.zone)
        frames = replace(frames, time_us=time_us)
        for start in range(0, len(frames), _BATCH_FRAMES):
            yield frames.take(slice(start, start + _BATCH_FRAMES))
