"""Reads consecutive parts as one capture, and says what is unsure at their seams.

Remarks name a part by its number. Its file's name may hold a VIN, which `--redact` could not remove there.
"""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import Frames
from sniffer.capture.seams import Overlap, Seam
from sniffer.capture.source import Capture, Clock, Flaw, Gap, ReadNotes
from sniffer.language import Words

MOST_SHARED_FRAMES = 500_000
_JITTER_US, _SILENCE_US, _STEP_US = SECOND_US // 2, SECOND_US, 1000

# fmt: off
_JOINED = Words("{} parts were read as one capture.", "已将 {} 个分段作为一份记录读取。")
_SORTED = Words("The parts were read in the order of their dates: {}.", "各分段已按其日期顺序读取：{}。")
_SHARED = Words("Frames that a part repeats were read once: {:,} in all.",
                "分段之间重复的帧只读取了一次，共 {:,} 帧。")
_MAYBE_SHARED = Words(
    "Part {} begins with {:,} frames like those before it. They were kept, since the bus may have repeated "
    "itself.", "第 {} 段开头的 {:,} 帧与此前的帧相同。总线上可能确有重复，因此予以保留。")
_OWN_CLOCK = Words(
    "Each part with a clock of its own ({}) was put right after the one before. The time between them is "
    "unknown, and frames may be missing there.",
    "使用独立时钟的分段（{}）已紧接在前一段之后。其间的时间未知，也可能缺帧。")
_CLOCK_MATCHED = Words("Each part with a clock of its own ({}) was timed by the frames that it repeats.",
                       "使用独立时钟的分段（{}）已根据重复的帧对齐。")
_SILENCE = Words("Part {} begins {:,.1f} s after the one before ends. Frames or a part may be missing there.",
                 "第 {} 段在前一段结束 {:,.1f} s 后才开始，其间可能缺帧或缺少分段。")
_EARLY = Words(
    "Part {} begins {:,.1f} s before the part before ends, but does not repeat its frames. They may not be "
    "parts of one capture.",
    "第 {} 段比前一段的结束早 {:,.1f} s 开始，但帧并不重复。它们可能不属于同一份记录。")
_NO_CLOCK = Words("The parts have no clock, so a few frames may be missing or doubled between them.",
                  "各分段没有时间，分段之间可能有少量的帧缺失或重复。")
_CLOCK_DROPPED = Words("Part {} has no clock, so the times of the other parts were not used either.",
                       "第 {} 段没有时间，因此其他分段的时间也未采用。")
_ZONES = Words("Some parts state UTC and others a wall clock. Check --timezone.",
               "有的分段使用 UTC，有的使用本地时间。请检查 --timezone。")
_RENAMED = Words("Channel {1} of part {0} was taken for channel {2}.", "第 {0} 段的通道 {1} 已视为通道 {2}。")
_OTHER_CHANNELS = Words("Part {} shares no channel with the parts before, so no charge goes on in it.",
                        "第 {} 段与此前的分段没有相同的通道，因此其中的充电不与此前相接。")
_PLACE = Words("The line or byte at which a flaw is first found ({1}) is one of part {0}.",
               "首次发现问题的行或字节位置（{1}）位于第 {0} 段。")
_IN_PART = Words("Part {}: {}", "第 {} 段：{}")
# fmt: on


class _Part(NamedTuple):
    """A part, with what its first frames say of its clock."""

    number: int
    capture: Capture
    clock: Clock
    first_us: int
    has_time: bool

    @property
    def is_dated(self) -> bool:
        return self.clock is not Clock.RELATIVE


def _surveyed(number: int, capture: Capture) -> _Part:
    notes, stamps, count = ReadNotes(), set(), 0
    first_us = None
    for frames in capture.read(notes):
        first_us = int(frames.time_us[0]) if first_us is None else first_us
        stamps |= {frames.time_us.min(), frames.time_us.max()}
        count += len(frames)
        if len(stamps) > 1 or count >= MOST_SHARED_FRAMES:
            break
    has_time = notes.clock is not Clock.RELATIVE or count == 1 or len(stamps) > 1
    return _Part(number, capture, notes.clock, first_us or 0, has_time)


def _in_order(parts: list[_Part], notes: ReadNotes) -> list[_Part]:
    """Sorts parts whose dates contradict their names, as those of a rotated log do."""
    clocks = {part.clock for part in parts}
    if Clock.WALL in clocks and clocks - {Clock.WALL, Clock.RELATIVE}:
        notes.doubt(_ZONES)
    elif Clock.RELATIVE not in clocks and any(
        a.first_us > b.first_us + _SILENCE_US for a, b in pairwise(parts)
    ):
        parts = sorted(parts, key=lambda part: part.first_us)
        notes.remark(_SORTED.format(", ".join(str(part.number) for part in parts)))
    return parts


class _Joiner:
    """Gives the frames of each part the numbers, channels and time of the whole."""

    def __init__(self, captures: Sequence[Capture], notes: ReadNotes) -> None:
        self._notes = notes
        notes.remark(_JOINED.format(len(captures)))
        self._parts = _in_order([_surveyed(*each) for each in enumerate(captures, 1)], notes)
        untimed = [part.number for part in self._parts if not part.has_time]
        self._has_time = not untimed
        if untimed:
            notes.doubt(_NO_CLOCK if len(untimed) == len(captures) else _CLOCK_DROPPED.format(untimed[0]))
        notes.clock = self._parts[0].clock if self._has_time else Clock.RELATIVE
        self._channels: dict[str, int] = {}
        self._tail: deque[Frames] = deque()
        self._count = self._tail_count = self._shift_us = self._shared = 0
        self._matched: list[int] = []
        self._butted: list[int] = []

    def frames(self) -> Iterator[Frames]:
        for place, part in enumerate(self._parts):
            own, gaps_passed = ReadNotes(), 0
            batches, held = part.capture.read(own), []
            for frames in batches:
                held.append(frames)
                if not place or sum(map(len, held)) >= MOST_SHARED_FRAMES:
                    break
            names = self._renamed(part, held[-1].channel_names)
            shared = 0
            if place:
                shared = self._sew(self._parts[place - 1], part, self._adopted(Frames.concat(held), names))
            start, offset = self._count, self._count - shared
            for frames in chain(held, batches):
                gaps_passed = self._pass_on(own, gaps_passed, offset, start)
                self._notes.progress = (place + own.progress) / len(self._parts)
                if len(fresh := frames.take(slice(shared, None))):
                    yield self._appended(self._adopted(fresh, names))
                shared = max(shared - len(frames), 0)
            self._pass_on(own, gaps_passed, offset, start)
            self._sum_up(part, own, offset)
        if self._shared:
            self._notes.remark(_SHARED.format(self._shared))
        if self._matched:
            self._notes.remark(_CLOCK_MATCHED.format(", ".join(map(str, self._matched))))
        if self._butted:
            self._notes.doubt(_OWN_CLOCK.format(", ".join(map(str, self._butted))))

    def _renamed(self, part: _Part, names: tuple[str, ...]) -> dict[str, str]:
        """Returns other names for a part's channels. Two formats name the only channel differently."""
        if not self._channels or self._channels.keys() & names:
            return {}
        if len(names) == len(self._channels) == 1 and part.capture.format != self._parts[0].capture.format:
            self._notes.remark(_RENAMED.format(part.number, *names, *self._channels))
            return dict(zip(names, self._channels, strict=True))
        self._notes.doubt(_OTHER_CHANNELS.format(part.number))
        return {}

    def _adopted(self, frames: Frames, names: dict[str, str]) -> Frames:
        known = self._channels
        indices = [known.setdefault(names.get(name, name), len(known)) for name in frames.channel_names]
        return replace(frames, channel=np.array(indices, np.int32)[frames.channel])

    def _appended(self, frames: Frames) -> Frames:
        time_us = frames.time_us + self._shift_us if self._has_time else np.zeros_like(frames.time_us)
        frames = replace(frames, time_us=time_us).numbered_from(self._count + 1, list(self._channels))
        self._count += len(frames)
        self._tail.append(frames)
        self._tail_count += len(frames)
        while self._tail_count - len(self._tail[0]) >= MOST_SHARED_FRAMES:
            self._tail_count -= len(self._tail.popleft())
        return frames

    def _sew(self, before: _Part, part: _Part, head: Frames) -> int:
        """Sets a part's clock by the one before, and returns how many of its frames were read already."""
        tail = Frames.concat(self._tail).take(slice(-MOST_SHARED_FRAMES, None))
        seam = Seam(tail, head)
        if self._has_time:
            overlap = self._timed_overlap(before, part, seam, int(tail.time_us[-1]))
        elif not (overlap := seam.by_content(is_timed=False)) or not overlap.is_sure:
            self._add_gap()
        if not overlap:
            return 0
        if not overlap.is_sure:
            self._notes.doubt(_MAYBE_SHARED.format(part.number, overlap.size))
            return 0
        self._shared += overlap.size
        return overlap.size

    def _timed_overlap(self, before: _Part, part: _Part, seam: Seam, end_us: int) -> Overlap | None:
        has_later_date = not before.is_dated or part.first_us >= end_us
        if part.is_dated and self._parts[0].is_dated and has_later_date:
            self._shift_us = 0
        elif part.is_dated != before.is_dated or (not part.is_dated and part.first_us == before.first_us):
            return self._on_own_clock(part, seam, end_us)
        if overlap := seam.on_one_clock(self._shift_us):
            return overlap
        step_us = part.first_us + self._shift_us - end_us
        # Some loggers give every part the date of the first, and count from zero in each.
        begins_anew = part.first_us - before.first_us < (_SILENCE_US if part.is_dated else np.inf)
        if step_us < -_JITTER_US and not begins_anew:
            self._notes.doubt(_EARLY.format(part.number, -step_us / SECOND_US))
        elif step_us < -_JITTER_US or (step_us < 0 and part.first_us <= before.first_us):
            return self._on_own_clock(part, seam, end_us)
        elif step_us > _SILENCE_US:
            self._notes.remark(_SILENCE.format(part.number, step_us / SECOND_US))
            self._add_gap()
        return None

    def _on_own_clock(self, part: _Part, seam: Seam, end_us: int) -> Overlap | None:
        overlap = seam.by_content(is_timed=True)
        if overlap and overlap.is_sure:
            self._shift_us = overlap.shift_us
            self._matched.append(part.number)
        else:
            self._shift_us = end_us + _STEP_US - part.first_us
            self._butted.append(part.number)
            self._add_gap()
        return overlap

    def _add_gap(self) -> None:
        """Marks the seam as a place where frames may be lost, so that no side is warned for their absence."""
        self._notes.gaps.append(Gap(Flaw.OVERRUN, self._count))

    def _pass_on(self, own: ReadNotes, gaps_passed: int, offset: int, start: int) -> int:
        """Passes on what the analysis needs before it gets the frames. Returns how many gaps it saw."""
        moved = (Gap(gap.cause, gap.frame + offset) for gap in own.gaps[gaps_passed:])
        self._notes.gaps += [gap for gap in moved if gap.frame >= start]
        # The first part's clock is that of the whole.
        self._notes.is_time_of_day |= own.is_time_of_day and self._has_time and not offset
        self._notes.jitter_us = max(self._notes.jitter_us, own.jitter_us, own.clock.jitter_us)
        if self._notes.current_offset_a is None:
            self._notes.current_offset_a = own.current_offset_a
        return len(own.gaps)

    def _sum_up(self, part: _Part, own: ReadNotes, offset: int) -> None:
        notes = self._notes
        notes.other_lines += own.other_lines
        notes.layouts += [layout for layout in own.layouts if layout not in notes.layouts]
        for flaw, found in own.flaws.items():
            if flaw in notes.flaws:
                notes.flaws[flaw].count += found.count
            elif flaw.is_placed_by_frame:
                notes.add(flaw, found.first_place + offset, found.count)
            else:
                notes.add(flaw, found.first_place, found.count)
                notes.remark(_PLACE.format(part.number, found.first_place))
        for texts, add in ((own.remarks, notes.remark), (own.doubts, notes.doubt)):
            for text in texts:
                add(_IN_PART.format(part.number, text))


def joined(captures: Sequence[Capture]) -> Capture:
    """Returns one capture that holds the frames of all these, and those that two of them share once."""
    if len(captures) == 1:
        return captures[0]

    def sha256() -> str:
        return hashlib.sha256(" ".join(capture.sha256() for capture in captures).encode()).hexdigest()

    return replace(
        captures[0],
        source=f"{captures[0].source} + {len(captures) - 1} more",
        read=lambda notes: _Joiner(captures, notes).frames(),
        sha256=sha256,
    )
