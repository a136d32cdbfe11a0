"""Reads the lines of a table as batches of frames, in the order of time."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sniffer.capture.frames import CLASSIC_BYTES, COLUMN_TYPES, Frames
from sniffer.capture.source import Flaw, Options, ReadNotes, UnreadableError
from sniffer.capture.table.choice import Choice
from sniffer.capture.table.inference import before_other_header, find_layout
from sniffer.capture.table.layout import RowFrame, TableLayout
from sniffer.capture.table.order import in_time_order, is_newest_first, unsorted_by_id
from sniffer.capture.table.rows import PendingLines, frames_of
from sniffer.capture.table.timeline import StampedFrames, Timeline

SAMPLE_LINES = 50_000
PART_FRAMES = 1_000_000
"""Time and order are decided on this many frames at once: four hours of charging."""
_BATCH_FRAMES, _MOST_CHANNELS = 1 << 17, 256


class _FrameBuffer:
    """Stores frames and their raw stamps compactly while they are read."""

    def __init__(self, time_columns: int) -> None:
        self.numbers = array("Q")
        self.stamps = [array("d") for _ in range(time_columns)]
        self.tails: dict[int, bytes] = {}

    def __len__(self) -> int:
        return len(self.numbers) // 2

    def add(self, frame: RowFrame, channel: int) -> None:
        can_id, flags, length, data = frame
        if length > CLASSIC_BYTES:
            self.tails[len(self)] = data[CLASSIC_BYTES:]
        self.numbers.append(can_id | flags << 32 | length << 40 | channel << 48)
        self.numbers.append(int.from_bytes(data[:CLASSIC_BYTES], "little"))

    def rows(self) -> StampedFrames:
        packed, data = np.frombuffer(self.numbers, np.uint64).reshape(-1, 2).T
        shifts = {"can_id": 0, "flags": 32, "length": 40, "channel": 48}
        columns = {
            name: (packed >> np.uint64(shift)).astype(COLUMN_TYPES[name]) for name, shift in shifts.items()
        }
        frames = replace(Frames.blank(len(self)), data=data.copy(), tails=self.tails, **columns)  # type: ignore[arg-type]
        return StampedFrames(frames, [np.frombuffer(values) for values in self.stamps])


def _reordered(frames: Frames, order: np.ndarray) -> Frames:
    """Reorders the rows. The frame numbers stay ascending, since everything after the reader relies on it."""
    moved = frames.take(order)
    tails = {
        int(frames.number[row]): moved.tails[int(moved.number[row])]
        for row in np.flatnonzero(moved.length > CLASSIC_BYTES)
    }
    return replace(moved, number=frames.number, tails=tails)


class TableReader:
    """Finds the layout of each table and reads its frames.

    It keeps the count of frames and the channels from one sheet of a workbook to the next.
    """

    def __init__(self, notes: ReadNotes, options: Options) -> None:
        self._notes, self._zone, self._choice = notes, options.zone, Choice.parse(options.columns)
        self._channels: dict[str, int] = {}
        self._count = 0
        self.has_found_layout = False

    def read(self, lines: Iterable[str], title: str = "") -> Iterator[Frames]:
        """Yields the frames in the lines, or nothing if no layout is found.

        The lines must keep their line ends, so that a cut last line can be detected.
        """
        rest = PendingLines(lines)
        while rest.has_more and (sample := rest.peek(SAMPLE_LINES)):
            try:
                layout = find_layout(
                    [line.rstrip("\r\n") for line in before_other_header(sample)], self._choice
                )
            except UnreadableError:
                if not rest.number:
                    raise
                layout = None
            if not layout:
                if rest.number:
                    self._notes.add(Flaw.UNREADABLE_LINE, rest.number + 1, sum(1 for _ in rest))
                return
            yield from self._read_section(
                layout, rest, f"from line {rest.number + 1}: " if rest.number else title
            )

    def _read_section(self, layout: TableLayout, lines: PendingLines, title: str) -> Iterator[Frames]:
        self.has_found_layout, timeline = True, None
        for rows, is_reversed in self._parts(layout, lines):
            if is_reversed:
                order = np.arange(len(rows.frames))[::-1]
                stamps = [values[order] for values in rows.stamps]
                rows = StampedFrames(_reordered(rows.frames, order), stamps)
            if not timeline:
                timeline = Timeline(layout, rows, self._zone, self._choice.unit_s, self._notes)
                self._notes.layouts.append(title + ", ".join([*layout.described(), timeline.described()]))
            frames = replace(rows.frames, time_us=timeline.place(rows))
            better = unsorted_by_id(frames.can_id, frames.time_us)
            if better is not None or (
                timeline.is_dated and (better := in_time_order(frames.time_us)) is not None
            ):
                frames, is_reversed = _reordered(frames, better), True
            if is_reversed:
                self._notes.add(Flaw.REORDERED, int(frames.number[0]))
            yield from (
                frames.take(slice(start, start + _BATCH_FRAMES))
                for start in range(0, len(frames), _BATCH_FRAMES)
            )

    def _parts(self, layout: TableLayout, lines: PendingLines) -> Iterator[tuple[StampedFrames, bool]]:
        """Yields the table in parts, each with whether its newest row is first.

        Such a reversed table is one part, however long.
        """
        gathered, may_cut = _FrameBuffer(len(layout.times)), True
        for count, (cells, frame) in enumerate(frames_of(layout, lines, self._notes), 1):
            name = "1" if layout.channel is None and layout.device is None else layout.channel_in(cells)
            if name not in self._channels and len(self._channels) >= _MOST_CHANNELS:
                raise UnreadableError(
                    f"it has more than {_MOST_CHANNELS} channels; try --columns channel=none"
                )
            gathered.add(frame, self._channels.setdefault(name, len(self._channels)))
            for values, column in zip(gathered.stamps, layout.times, strict=True):
                values.append(column.read(cells))
            if may_cut and not count % PART_FRAMES:
                may_cut = not is_newest_first([np.array(values) for values in gathered.stamps])
                if may_cut:
                    yield self._numbered(gathered), False
                    gathered = _FrameBuffer(len(layout.times))
        if len(gathered):
            rows = self._numbered(gathered)
            yield rows, is_newest_first(rows.stamps)

    def _numbered(self, gathered: _FrameBuffer) -> StampedFrames:
        frames, stamps = gathered.rows()
        frames = frames.numbered_from(self._count + 1, list(self._channels))
        self._count += len(frames)
        return StampedFrames(frames, stamps)
