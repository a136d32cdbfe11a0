"""Reads the lines of a table as batches of frames, in the order of time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sniffer.arrays import Ints
from sniffer.capture.frames import CLASSIC_BYTES, Frames
from sniffer.capture.source import Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.table.bulk import SectionReader
from sniffer.capture.table.choice import Choice
from sniffer.capture.table.inference import before_other_header, find_layout
from sniffer.capture.table.layout import TableLayout
from sniffer.capture.table.order import in_time_order, may_be_sorted, recorded_order
from sniffer.capture.table.pending import SAMPLE_LINES, PendingText
from sniffer.capture.table.timeline import StampedFrames, Timeline
from sniffer.language import say

PART_FRAMES = 500_000
"""Time and order are decided on this many frames at the start: two hours of charging."""
_BATCH_FRAMES, _MOST_CHANNELS = 1 << 16, 256
_LINES_UNDER_NEW_HEADER = 100


def _reordered(frames: Frames, order: Ints) -> Frames:
    """Reorders the rows. The frame numbers stay ascending, since everything after the reader relies on it."""
    moved = frames.take(order)
    tails = {
        int(frames.number[row]): moved.tails[int(moved.number[row])]
        for row in np.flatnonzero(moved.length > CLASSIC_BYTES)
    }
    return replace(moved, number=frames.number, tails=tails)


def _joined(pieces: list[StampedFrames]) -> StampedFrames:
    """Joins pieces, and empties their list to free the memory."""
    if len(pieces) == 1:
        return pieces.pop()
    stamps = [np.concatenate(values) for values in zip(*(piece.stamps for piece in pieces), strict=True)]
    whole = StampedFrames(Frames.concat([piece.frames for piece in pieces]), stamps)
    pieces.clear()
    return whole


class TableReader:
    """Finds the layout of each table and reads its frames.

    It keeps the count of frames and the channels from one sheet of a workbook to the next.
    """

    def __init__(self, notes: ReadNotes, options: Options) -> None:
        self._notes, self._zone, self._choice = notes, options.zone, Choice.parse(options.columns)
        self._channels: dict[str, int] = {}
        self._count, self._is_growing = 0, options.is_growing
        self.has_found_layout = False

    def read(self, blocks: Iterable[bytes], title: str = "") -> Iterator[Frames]:
        """Yields the frames in blocks of lines, or nothing if no layout is found.

        A last line with no end must be a block of its own, so that it can be tested for having been cut.
        """
        rest = PendingText(blocks)
        while layout := self._next_layout(rest):
            self.has_found_layout = True
            yield from self._read_section(
                layout,
                rest,
                say(f"from line {rest.number + 1}: ", f"自第 {rest.number + 1} 行起：")
                if rest.number
                else title,
            )
        if rest.number and (count := sum(block.count(b"\n") or 1 for block in rest)):
            self._notes.add(Flaw.UNREADABLE_LINE, rest.number + 1, count)

    def _next_layout(self, rest: PendingText) -> TableLayout | None:
        least = SAMPLE_LINES if not self._is_growing else _LINES_UNDER_NEW_HEADER if rest.number else 1
        try:
            return find_layout(before_other_header(rest.peek(SAMPLE_LINES, least)), self._choice)
        except UnreadableError:
            if not rest.number:
                raise
            return None

    def _read_section(self, layout: TableLayout, text: PendingText, title: str) -> Iterator[Frames]:
        timeline = None
        for rows in self._parts(layout, text):
            order = None if timeline else recorded_order(layout.times, rows)
            if order is not None:
                rows = StampedFrames(
                    _reordered(rows.frames, order), [values[order] for values in rows.stamps]
                )
            if not timeline:
                timeline = Timeline(layout, rows, self._zone, self._choice.unit_s, self._notes)
                self._notes.layouts.append(title + ", ".join([*layout.described(), timeline.described()]))
            frames = replace(rows.frames, time_us=timeline.place(rows))
            if timeline.is_dated and (better := in_time_order(frames.time_us)) is not None:
                frames, order = _reordered(frames, better), better
            if order is not None:
                self._notes.add(Flaw.REORDERED, int(frames.number[0]))
            for start in range(0, len(frames), _BATCH_FRAMES):
                yield frames.take(slice(start, start + _BATCH_FRAMES))

    def _parts(self, layout: TableLayout, text: PendingText) -> Iterator[StampedFrames]:
        """Yields the table in parts, the first of them long. If it may be sorted, it is one part."""
        pieces, count, enough = list[StampedFrames](), 0, float(PART_FRAMES)
        for piece in SectionReader(layout, text, self._notes, self._count):
            pieces.append(piece._replace(frames=self._numbered(piece.frames)))
            if self._is_growing:
                yield pieces.pop()
                continue
            if (count := count + len(piece.frames)) < enough:
                continue
            pieces = [_joined(pieces)]
            if enough == PART_FRAMES and may_be_sorted(layout.times, pieces[0]):
                enough = np.inf
            else:
                yield pieces.pop()
                count, enough = 0, _BATCH_FRAMES // 2
        if pieces:
            yield _joined(pieces)

    def _numbered(self, frames: Frames) -> Frames:
        """Gives a block's frames their numbers and channels in the capture."""
        used, firsts = np.unique(frames.channel, return_index=True) if frames.channel.any() else ([0], [0])
        indices = np.zeros(len(frames.channel_names), np.int32)
        for _, index in sorted(zip(firsts, used, strict=True)):
            indices[index] = self._channels.setdefault(frames.channel_names[index], len(self._channels))
        if len(self._channels) > _MOST_CHANNELS:
            raise UnreadableError(
                say(
                    f"it has more than {_MOST_CHANNELS} channels; try --columns channel=none",
                    f"通道超过 {_MOST_CHANNELS} 个；请试试 --columns channel=none",
                )
            )
        self._count += len(frames)
        frames = replace(frames, channel=indices[frames.channel])
        return frames.numbered_from(self._count - len(frames) + 1, list(self._channels))
