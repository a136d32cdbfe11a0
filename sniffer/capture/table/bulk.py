"""Reads the blocks of one table: lines of a common shape through stencils, and the rest one by one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.arrays import Bytes, Ints, Mask, as_slice
from sniffer.capture.frames import CLASSIC_BYTES, NO_FRAMES, Frames
from sniffer.capture.shapes import LineBlock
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
        self.channels: dict[str, int] = {}
        self.tails: dict[int, bytes] = {}

    def store(self, rows: Ints | int, parsed: Row | NoFrame) -> None:
        """Stores what all these lines have in common."""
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
        for shape, members in block.shapes():
            for row in self._read_shape(block, rows, shape, members).tolist():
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

    def _read_shape(self, block: LineBlock, rows: _BlockRows, shape: bytes, members: Ints) -> Ints:
        """Reads in bulk the lines of one shape that fit a stencil, and returns the others."""
        if len(members) < FEWEST_BULK_LINES or len(shape) > LONGEST_LINE:
            return members
        if len(self._stencils) > _KEPT_SHAPES:
            self._stencils.clear()
        kept, columns = self._stencils.setdefault(shape, []), block.columns(members, len(shape))
        waiting, refused = kept[::-1], list[Ints]()
        for _ in range(len(kept) + _MOST_NEW_STENCILS):
            if not waiting and (len(members) < FEWEST_BULK_LINES or len(refused) >= _MOST_REFUSALS):
                break
            if not waiting and not (new := stencil_of(self._layout, block.line(members[0]))):
                refused.append(members[:1])
                members, columns = members[1:], columns[:, 1:]
                continue
            if not waiting and new:
                kept[:] = [*kept[1 - _KEPT_STENCILS :], new]
            is_left = ~_apply(waiting.pop(0) if waiting else kept[-1], columns, members, rows)
            if not is_left.any():
                return np.concatenate([*refused, members[:0]])
            if not is_left.all():
                members, columns = members[is_left], np.compress(is_left, columns, axis=1)
        return np.concatenate([*refused, members])

    def _account(self, block: LineBlock, rows: _BlockRows) -> int:
        """Notes the lines that hold no frame, and returns the number of lines that belong to this table."""
        why, notes = rows.why_none, self._notes
        has_begun = np.logical_or.accumulate(why == 0) | bool(self._latest_line)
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
        self._frames_before += int((why == 0).sum())
        self._text.number += end
        return end


def _apply(stencil: Stencil, columns: Bytes, members: Ints, rows: _BlockRows) -> Mask:
    """Stores the lines that fit a stencil, and marks them."""
    fits = stencil.admits(columns)
    if not isinstance(stencil.parsed, Row) or not fits.any():
        rows.store(members[fits], stencil.parsed if fits.any() else NoFrame.OTHER)
        return fits
    found = stencil.read(columns, fits)
    own = slice(None) if fits.all() else fits
    good = members[own]
    rows.store(good, stencil.parsed)
    rows.frames.can_id[good], rows.frames.data[good] = found.can_id[own], found.data[own]
    for values, stamps in zip(rows.stamps, found.stamps, strict=True):
        values[good] = stamps[own]
    return fits
