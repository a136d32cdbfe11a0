"""Reads the blocks of one table: lines of a common shape through stencils, and the rest one by one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.arrays import Ints, as_slice, kept
from sniffer.capture.frames import CLASSIC_BYTES, NO_FRAMES, Frames
from sniffer.capture.shapes import Alike, LineBlock
from sniffer.capture.source import Flaw, Gap, ReadNotes
from sniffer.capture.table.layout import TableLayout
from sniffer.capture.table.pending import PendingText, decoded
from sniffer.capture.table.rows import NoFrame, Row, is_cut, parse_line
from sniffer.capture.table.splitting import LONGEST_LINE
from sniffer.capture.table.stencil import Stencil, stencil_of
from sniffer.capture.table.timeline import StampedFrames

FEWEST_BULK_LINES = 24
"""Making a stencil takes about as long as parsing this many lines."""
_MOST_NEW_STENCILS, _MOST_REFUSALS, _KEPT_STENCILS, _KEPT_SHAPES = 64, 4, 16, 4096


class _BlockRows:
    """Has a row for each line of a block, filled in as the lines are understood."""

    def __init__(self, block: LineBlock, layout: TableLayout) -> None:
        self.frames = Frames.blank(block.count)
        self.stamps = [np.zeros(block.count) for _ in layout.times]
        self.why_none = np.zeros(block.count, np.uint8)
        """The `NoFrame` of each line; 0 for a frame."""
        self.is_read = np.zeros(block.count, bool)
        self.channels: dict[str, int] = {}
        self.tails: dict[int, bytes] = {}

    def store(self, rows: Ints | int, parsed: Row | NoFrame) -> None:
        """Stores what all these lines have in common."""
        self.is_read[rows] = True
        if isinstance(parsed, NoFrame):
            self.why_none[rows] = parsed.value
            return
        self.frames.channel[rows] = self.channels.setdefault(parsed.channel, len(self.channels))
        self.frames.flags[rows], self.frames.length[rows] = parsed.frame.flags, parsed.frame.length

    def store_line(self, row: int, parsed: Row | NoFrame) -> None:
        self.store(row, parsed)
        if isinstance(parsed, Row):
            data = parsed.frame.data
            self.frames.can_id[row] = parsed.frame.can_id
            self.frames.data[row] = int.from_bytes(data[:CLASSIC_BYTES], "little")
            for values, stamp in zip(self.stamps, parsed.stamps, strict=True):
                values[row] = stamp
            if len(data) > CLASSIC_BYTES:
                self.tails[row] = data[CLASSIC_BYTES:]


class SectionReader:
    """Reads the lines of one layout, up to a header that differs from it."""

    def __init__(
        self, layout: TableLayout, text: PendingText, notes: ReadNotes, frames_before: int = 0
    ) -> None:
        self._layout, self._text, self._notes = layout, text, notes
        self._frames_before = frames_before
        self._stencils: dict[bytes, list[Stencil]] = {}
        self._latest_line: bytes | None = None
        self._latest = NO_FRAMES

    def __iter__(self) -> Iterator[StampedFrames]:
        """Yields the frames of each block. Their numbers and channels count within that block."""
        for text in self._text:
            block = LineBlock(text)
            rows = self._parsed(block)
            end = self._account(block, rows)
            if len(framed := np.flatnonzero(rows.why_none[:end] == 0)):
                frames = replace(rows.frames, channel_names=tuple(rows.channels), tails=rows.tails)
                self._latest, self._latest_line = frames.take(as_slice(framed)), block.line(framed[-1])
                yield StampedFrames(self._latest, [values[as_slice(framed)] for values in rows.stamps])
            if end < block.count:
                self._text.put_back(text[block.offsets[end] :])
                return

    def _parsed(self, block: LineBlock) -> _BlockRows:
        rows = _BlockRows(block, self._layout)
        for alike in block.common_shapes(FEWEST_BULK_LINES):
            if len(alike.shape) <= LONGEST_LINE:
                self._read_shape(block, rows, alike)
        for row in np.flatnonzero(~rows.is_read).tolist():
            rows.store_line(row, self._parse(block.line(row)))
        return rows

    def _parse(self, line: bytes) -> Row | NoFrame:
        parsed = parse_line(self._layout, text := decoded(line))
        if isinstance(parsed, Row) and self._latest_line and not line.endswith(b"\n"):
            lengths = self._latest.length[self._latest.can_id == parsed.frame.can_id]
            shortest = int(lengths.min()) if len(lengths) else 0
            if is_cut(self._layout, text, parsed.frame, decoded(self._latest_line), shortest):
                return NoFrame.UNREADABLE
        return parsed

    def _read_shape(self, block: LineBlock, rows: _BlockRows, alike: Alike) -> None:
        """Reads in bulk the lines of one shape that fit a stencil."""
        if len(self._stencils) > _KEPT_SHAPES:
            self._stencils.clear()
        known, refusals = self._stencils.setdefault(alike.shape, []), 0
        for stencil in reversed(known):
            alike = _apply(stencil, alike, rows) if len(alike.rows) else alike
        for _ in range(_MOST_NEW_STENCILS):
            if len(alike.rows) < FEWEST_BULK_LINES or refusals >= _MOST_REFUSALS:
                break
            if new := stencil_of(self._layout, block.line(alike.rows[0])):
                known[:] = [*known[1 - _KEPT_STENCILS :], new]
                alike = _apply(new, alike, rows)
            else:
                alike, refusals = alike.without_first(), refusals + 1

    def _account(self, block: LineBlock, rows: _BlockRows) -> int:
        """Notes the lines that hold no frame, and returns the number of lines that belong to this table."""
        why, notes = rows.why_none, self._notes
        has_begun = np.ones(len(why), bool) if self._latest_line else np.logical_or.accumulate(why == 0)
        end = int(np.append(np.flatnonzero(has_begun & (why == NoFrame.OTHER_HEADER.value)), block.count)[0])
        why, has_begun = why[:end], has_begun[:end]
        is_unreadable = (why == NoFrame.UNREADABLE.value) | (has_begun & (why == NoFrame.TITLE.value))
        is_not_sent = why == NoFrame.NOT_SENT.value
        for flaw, is_flawed in ((Flaw.UNREADABLE_LINE, is_unreadable), (Flaw.NOT_SENT, is_not_sent)):
            if count := np.count_nonzero(is_flawed):
                notes.add(flaw, self._text.number + 1 + int(is_flawed.argmax()), int(count))
        notes.other_lines += int(np.count_nonzero((why != 0) & ~is_unreadable & ~is_not_sent))
        for row in np.flatnonzero(why == NoFrame.OVERRUN.value).tolist():
            notes.add_gap(Gap(Flaw.OVERRUN, self._frames_before + int((why[:row] == 0).sum())))
        self._frames_before += int(np.count_nonzero(why == 0))
        self._text.number += end
        return end


def _apply(stencil: Stencil, alike: Alike, rows: _BlockRows) -> Alike:
    """Stores the lines that fit a stencil, and returns the others."""
    if not (fits := stencil.admits(alike.columns)).any():
        return alike
    if isinstance(stencil.parsed, Row):
        found = stencil.read(alike.columns, fits)
        good = kept(alike.rows, fits)
        rows.frames.can_id[good], rows.frames.data[good] = kept(found.can_id, fits), kept(found.data, fits)
        for values, stamps in zip(rows.stamps, found.stamps, strict=True):
            values[good] = kept(stamps, fits)
    rows.store(kept(alike.rows, fits), stencil.parsed)
    return alike.without(fits)
