"""`live --follow`: takes the frames from a log that another tool is writing."""

import time
from collections.abc import Callable
from copy import deepcopy

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.growing import GrowingLog, Growth
from sniffer.capture.numbering import Numbering
from sniffer.capture.source import Flaw, Gap, Options, ReadNotes, UnreadableError
from sniffer.errors import SnifferError
from sniffer.language import Words
from sniffer.tap.health import Batch, Health, ListenOnly
from sniffer.tap.stamps import HostClock
from sniffer.tap.symptoms import Symptoms
from sniffer.tap.tail import Seam, Tail

_POLL_S = 0.2
_PATIENCE_US = 3 * SECOND_US
# More than the head of any format.
_HEAD_BYTES = 2000
_EMPTY = Words(
    "No frame is in the log yet. Start the other tool's logging, and the charge.",
    "日志中还没有帧。请启动另一工具的记录，并启动充电。",
)
_NO_FRAME = Words(
    "The log grows, but no frame can be read in it. `sniffer check` on it says why.",
    "日志在增长，但其中读不出帧。对它运行 `sniffer check` 可知原因。",
)
_NEW_FILE = Words(
    "The followed log was replaced by a new one, which begins at frame {}.",
    "所跟随的日志被新文件取代，新文件从第 {} 帧开始。",
)
_MISREAD = Words(
    "The first lines of the new log, from frame {}, were misread before more of it was known.",
    "新日志（自第 {} 帧起）的开头几行在读到更多内容之前被误读。",
)
_MOST_SEAM_REMARKS = 3


class Follower:
    """Hands out the frames of a growing log as batches, as a `Receiver` does those of an adapter.

    It never says that the bus is silent: a log that does not grow may only be waiting in its writer's buffer.
    """

    def __init__(self, open_tail: Callable[[], Tail], name: str, options: Options) -> None:
        self._tail, self._name, self._options = open_tail(), name, options
        self._host = HostClock()
        self._began_us = self._grew_us = self._host.now_us()
        self._reading = self._bytes = 0
        self._log = GrowingLog(options)
        self._start_over()

    def _start_over(self) -> None:
        self._numbering, self._symptoms = Numbering(), Symptoms(self._host.now_us())
        self._earlier = ReadNotes()
        """The notes of the files that the present one has replaced."""
        self._frames_before = self._latest_us = 0
        self._seam: Seam | None = None

    @property
    def has_ended(self) -> bool:
        return self._tail.has_ended

    def close(self) -> None:
        """Nothing is held open, so that the other tool can rename or delete its file."""

    def take(self) -> Batch:
        content, seam = self._tail.read()
        if not content and not seam:
            return self._batch(NO_FRAMES, has_news=False)
        self._grew_us, self._bytes = self._host.now_us(), self._bytes + len(content)
        frames = self._numbered(lambda: self._log.feed(content)) if content else NO_FRAMES
        if seam:
            reading, rest = self._reading, self._numbered(self._log.finish)
            frames = Frames.concat([frames, rest]) if reading == self._reading else rest
            self._earlier, self._log = self._notes(), GrowingLog(self._options)
            self._frames_before, self._seam = self._numbering.count, seam
        return self._batch(frames, has_news=True)

    def next_batch(self) -> Batch:
        if not self._tail.has_more:
            time.sleep(_POLL_S)
        return self.take()

    def last_batch(self) -> Batch:
        """Reads the last line too, unless the writer may be in the middle of it."""
        batch = self.take()
        if not self.has_ended and self._host.now_us() - self._grew_us < SECOND_US // 2:
            return batch
        return Batch.merged([batch, self._batch(self._numbered(self._log.finish), has_news=True)])

    def _numbered(self, read: Callable[[], Growth]) -> Frames:
        try:
            frames, is_correction = read()
        except UnreadableError as error:
            raise SnifferError(f"{self._name}: {error}") from None
        if is_correction and self._frames_before:
            # The frames of the earlier files could not be had again.
            self._earlier.doubt(_MISREAD.format(self._frames_before + 1))
            self._earlier.add_gap(Gap(Flaw.REPLACED, self._numbering.count))
            frames = frames.take(slice(self._numbering.count - self._frames_before, None))
        elif is_correction:
            self._reading += 1
            self._start_over()
        if not len(frames):
            return NO_FRAMES
        if self._seam and self._frames_before:
            self._note_seam(self._seam is Seam.WHOLE and frames.time_us[0] >= self._latest_us)
        self._seam, self._latest_us = None, int(frames.time_us[-1])
        return self._numbering.of(frames)

    def _note_seam(self, is_whole: bool) -> None:
        if not is_whole:
            self._earlier.add_gap(Gap(Flaw.REPLACED, self._frames_before))
        elif len(self._earlier.remarks) < _MOST_SEAM_REMARKS:
            self._earlier.remark(_NEW_FILE.format(self._frames_before + 1))

    def _notes(self) -> ReadNotes:
        notes, own = deepcopy(self._earlier), self._log.notes
        if self._numbering.count > self._frames_before:
            notes.clock, notes.is_time_of_day = own.clock, own.is_time_of_day
        notes.jitter_us, notes.other_lines = (
            max(notes.jitter_us, own.jitter_us),
            notes.other_lines + own.other_lines,
        )
        notes.layouts = list(dict.fromkeys([*notes.layouts, *own.layouts]))
        notes.remarks |= own.remarks
        notes.doubts |= own.doubts
        notes.gaps += [gap._replace(frame=gap.frame + self._frames_before) for gap in own.gaps]
        for flaw, found in own.flaws.items():
            notes.add(flaw, found.first_place + self._frames_before * flaw.is_placed_by_frame, found.count)
        return notes

    def _batch(self, frames: Frames, has_news: bool) -> Batch:
        now_us, notes, count = self._host.now_us(), self._notes(), self._numbering.count
        self._symptoms.add(frames, now_us)
        trouble = self._tail.trouble
        if not trouble and not count and now_us - self._began_us > _PATIENCE_US:
            trouble = _NO_FRAME if self._bytes > _HEAD_BYTES else _EMPTY
        health = Health(
            ListenOnly.OTHER_TOOL,
            notes.clock,
            None,
            count,
            self._symptoms.error_frames,
            len(notes.gaps),
            self._symptoms.frames_per_s,
            file_trouble=trouble,
        )
        return Batch(frames, 0, (), health, notes=notes if has_news else None, reading=self._reading)
