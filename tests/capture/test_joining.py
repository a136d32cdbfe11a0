"""Consecutive parts are read as one capture."""

from dataclasses import replace

import numpy as np
import pytest

from sniffer.capture.frames import Frames
from sniffer.capture.joining import joined
from sniffer.capture.source import Capture, Clock, Flaw, Gap, ReadNotes
from tests.logs import Log

# No two frames are alike. They come every 10 ms, in turn on two channels.
WHOLE = Log((5 + n / 100, 0x100, n.to_bytes(2), 0, n % 2) for n in range(600)).frames()
PERIODIC = Log((5 + n / 100, 0x100, bytes([n % 2]), 0, 0) for n in range(600)).frames()


def part(start, end, clock="dated", whole=WHOLE, gap_after=None):
    frames = whole.take(slice(start, end)).numbered_from(1, whole.channel_names)
    stamps = {"own": frames.time_us - frames.time_us[0], "none": frames.time_us * 0}
    frames = replace(frames, time_us=stamps.get(clock, frames.time_us))
    if start % 2:
        frames = replace(frames, channel=1 - frames.channel, channel_names=frames.channel_names[::-1])

    def read(notes):
        notes.clock = Clock.UTC if clock == "dated" else Clock.RELATIVE
        if gap_after:
            notes.add_gap(Gap(Flaw.OVERRUN, gap_after))
        yield from (frames.take(slice(at, at + 7)) for at in range(0, len(frames), 7))

    return Capture("part", "test", read, str)


def read(*parts):
    notes = ReadNotes()
    frames = Frames.concat(list(joined(parts).read(notes)))
    assert frames.number.tolist() == list(range(1, len(frames) + 1))
    return frames, notes, " ".join(text.english for text in notes.doubts)


def rows(frames):
    return list(zip(frames.data.tolist(), np.array(frames.channel_names)[frames.channel], strict=True))


@pytest.mark.parametrize(
    ("clock", "shared"),
    [("dated", 0), ("dated", 1), ("dated", 101), ("running", 0), ("running", 75), ("own", 3), ("own", 100)],
)
def test_parts_give_the_whole(clock, shared):
    frames, _, doubts = read(
        part(0, 200, clock), part(200 - shared, 400, clock), part(400 - shared, 600, clock)
    )
    assert (rows(frames), set(np.diff(frames.time_us)), doubts) == (rows(WHOLE), {10_000}, "")


def test_a_part_within_another_adds_nothing_and_dates_give_the_order():
    frames, notes, _ = read(part(400, 600), part(0, 400), part(150, 300))
    assert rows(frames) == rows(WHOLE)
    assert "The parts were read in the order of their dates: 2, 3, 1." in map(str, notes.remarks)


def test_own_clocks_that_nothing_ties_are_doubted():
    frames, notes, doubts = read(part(0, 200, "own"), part(200, 600, "own"))
    assert frames.time_us[199:201].tolist() == [1_990_000, 1_991_000]
    assert "clock of its own (2)" in doubts and [gap.frame for gap in notes.gaps] == [200]


@pytest.mark.parametrize(
    ("first", "doubt"), [("none", "The parts have no clock"), ("dated", "Part 2 has no")]
)
def test_without_a_clock_content_decides(first, doubt):
    frames, notes, doubts = read(part(0, 200, first), part(180, 600, "none"))
    assert (rows(frames), set(frames.time_us), notes.clock) == (rows(WHOLE), {0}, "relative")
    assert doubt in doubts


@pytest.mark.parametrize("clock", ["own", "none"])
def test_periodic_traffic_is_not_taken_for_an_overlap(clock):
    frames, _, doubts = read(part(0, 200, clock, PERIODIC), part(200, 600, clock, PERIODIC))
    assert len(frames) == 600 and "They were kept" in doubts


def test_equal_frames_in_one_tick_of_a_coarse_clock_are_kept():
    coarse = replace(PERIODIC, time_us=PERIODIC.time_us // 1_000_000 * 1_000_000)
    assert len(read(part(0, 250, whole=coarse), part(250, 600, whole=coarse))[0]) == 600


def test_other_frames_at_the_same_time_are_doubted():
    frames, _, doubts = read(part(0, 400), part(200, 600, whole=PERIODIC))
    assert len(frames) == 800 and "begins 2.0 s before the part before ends" in doubts


def test_a_missing_part_and_the_loggers_own_losses_are_gaps():
    _, notes, _ = read(part(0, 100), part(300, 400), part(390, 600, gap_after=30))
    assert [gap.frame for gap in notes.gaps] == [100, 220]
    assert notes.flaws[Flaw.OVERRUN].first_place == 220
    assert any("Part 2 begins 2.0 s after" in text.english for text in notes.remarks)
