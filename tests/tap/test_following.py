"""`live --follow`: a log that another tool is writing."""

import errno
import json
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sniffer.capture.files import open_file
from sniffer.capture.frames import Frames
from sniffer.capture.source import Flaw, Options, ReadNotes
from sniffer.tap import follower, tail
from sniffer.tap.follower import Follower
from sniffer.tap.health import Batch
from sniffer.tap.tail import FileTail
from sniffer.watch.events import EventSource
from sniffer.watch.monitor import Monitor
from sniffer.wording.records import CaptureRecord
from tests.charges import Charge
from tests.conftest import SAMPLES, shared
from tests.tap.running import Running, saved_frames, wait_until

LOG = Charge(seconds=3)
REAL = [
    "v10_cantest.txt", "v10_frame_list.txt", "v11_600_amps.csv", "v11_brm_too_early.asc",
    "v11_cantest_bench.txt", "v11_charger_goes_silent.csv", "v11_complete.log", "v11_ring_after_gap.csv",
    "v11_ring_tail.csv", "v11_ring_whole.csv", "v11_rts_unanswered.log",
]  # fmt: skip


class Writer:
    """The other tool, and a follower of its file."""

    def __init__(self, path):
        self.path = path
        path.touch()
        self.follower = Follower(lambda: FileTail(path), path.name, Options())
        self.batches = []

    def append(self, content):
        with self.path.open("ab") as file:
            file.write(content)
        return self.poll()

    def poll(self, times=1):
        self.batches += [self.follower.take() for _ in range(times)]
        return self.batches[-1]

    @property
    def all(self):
        return Batch.merged(self.batches)

    def stop(self):
        self.follower._grew_us = 0
        self.batches.append(self.follower.last_batch())
        return self.all


@pytest.fixture
def writer(tmp_path):
    return Writer(tmp_path / "tool.log")


@pytest.fixture
def lines(tmp_path):
    return LOG.write(tmp_path / "whole.log").read_bytes().splitlines(keepends=True)


def rows(frames):
    return list(
        zip(
            frames.number.tolist(),
            frames.time_us.tolist(),
            frames.can_id.tolist(),
            frames.data.tolist(),
            strict=True,
        )
    )


def of_file(path):
    return rows(Frames.concat(list(open_file(path).read(ReadNotes()))))


def in_pieces(content, seed):
    """From one byte to a tenth of the file, with most small ones at the start, where much is decided."""
    chance, start = random.Random(seed), 0
    while start < len(content):
        size = int(min(max(start, 200), len(content) / 10) ** chance.uniform(0.5 * (start > 600), 1))
        yield content[start : start + size]
        start += size


def assert_is_followed_as_the_file_is_read(sniffer, writer, path, seed):
    for piece in in_pieces(path.read_bytes(), seed):
        writer.append(piece)
    writer.stop()
    monitor = Monitor(open_file(path), timer=lambda: 0.0)
    monitor._is_time_to_look = lambda: False
    list(monitor.follow(batch for batch in writer.batches if batch.reading == writer.all.reading))
    (expected,) = json.loads(sniffer("check", path, "--json").out)["captures"]
    assert json.loads(json.dumps(CaptureRecord(monitor.analyzer).as_json())) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_a_real_capture_in_pieces_of_any_size_gives_what_its_file_gives(sniffer, writer, name):
    assert_is_followed_as_the_file_is_read(sniffer, writer, shared(f"captures/{name}"), name)


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_sample_in_pieces_gives_what_its_file_gives(sniffer, writer, tmp_path, encoding):
    (path := tmp_path / "a.asc").write_text((SAMPLES / "no_cts.asc").read_text(), encoding)
    assert_is_followed_as_the_file_is_read(sniffer, writer, path, 0)


def test_half_a_line_waits_for_its_end_also_at_the_stop(writer, lines):
    assert len(writer.append(b"".join(lines[:5]) + lines[5][:-3]).frames) == 5
    assert len(writer.follower.last_batch().frames) == 0
    assert len(writer.append(lines[5][-3:]).frames) == 1 and not writer.all.notes.flaws


def test_a_writer_that_buffers_causes_no_timeout(writer, lines):
    now_s, events = [0.0], EventSource(waits_until_settled=True)
    monitor, told = Monitor(LOG.capture(), timer=lambda: now_s[0]), []
    for start in range(0, len(lines), 60):
        for batch in (writer.append(b"".join(lines[start : start + 60])), writer.poll(), writer.poll()):
            told += events.of(monitor.feed(batch))
            now_s[0] += 100
    assert [event.keys["outcome"] for event in told if event.kind == "verdict"] == ["completed"]
    assert not [event for event in told if event.kind == "finding"]


def test_a_file_that_is_renamed_is_read_to_its_end_and_the_new_one_follows(writer, lines, tmp_path):
    writer.append(b"".join(lines[:50]))
    with writer.path.open("ab") as file:
        file.write(b"".join(lines[50:80]))
    writer.path.rename(tmp_path / "tool.log.1")
    writer.append(b"".join(lines[80:]))
    writer.poll(3)
    assert rows(writer.all.frames) == of_file(tmp_path / "whole.log") and not writer.all.notes.gaps


def test_a_file_that_is_cut_leaves_a_gap(writer, lines):
    writer.append(b"".join(lines[:50]))
    writer.path.write_bytes(b"".join(lines[60:]))
    writer.poll(2)
    assert len(writer.all.frames) == len(lines) - 10
    assert [(gap.cause, gap.frame) for gap in writer.all.notes.gaps] == [(Flaw.REPLACED, 50)]


@pytest.mark.parametrize("in_place", [True, False])
def test_a_tool_that_saves_everything_anew_gives_each_frame_once(writer, lines, tmp_path, in_place):
    writer.append(b"".join(lines[:50]))
    if in_place:
        writer.path.write_bytes(b"".join(lines[:20]))
        writer.poll()
        writer.append(b"".join(lines[20:]))
    else:
        (tmp_path / "draft").write_bytes(b"".join(lines))
        (tmp_path / "draft").replace(writer.path)
    writer.poll(2)
    assert rows(writer.all.frames) == of_file(tmp_path / "whole.log")


def test_a_locked_file_is_waited_for(writer, lines, monkeypatch):
    def locked(*_):
        raise PermissionError(errno.EACCES, "used by another process")

    monkeypatch.setattr(tail, "_PATIENCE_S", 0)
    writer.path.write_bytes(b"".join(lines))
    with monkeypatch.context() as patched:
        patched.setattr(Path, "open", locked)
        assert "If the other tool locks it" in str(writer.poll().health.file_trouble)
    assert (writer.poll().health.file_trouble, len(writer.all.frames)) == (None, len(lines))


def test_text_without_frames_is_told(writer, monkeypatch):
    monkeypatch.setattr(follower, "_PATIENCE_US", -1)
    assert "No frame is in the log yet" in str(writer.poll().health.file_trouble)
    assert "no frame can be read" in str(writer.append(b"nothing to see here\n" * 200).health.file_trouble)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.log"], "absent.log: cannot follow it"),
        (["."], "is a folder"),
        ([SAMPLES / "good.blf"], "only text can be followed"),
        ([SAMPLES / "good.asc", "-i", "slcan"], "opens no adapter"),
        ([SAMPLES / "good.asc", "--max-disk", "500"], "give a size with its unit"),
    ],
)
def test_what_cannot_be_followed_is_refused(sniffer, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = sniffer("live", "--follow", *arguments)
    assert (result.code, cause in result.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.slow
def test_a_pipe_is_followed_to_its_end(tmp_path, lines):
    command = [sys.executable, "-m", "sniffer", "live", "--follow", "-", "--json", "-o", tmp_path / "trace"]
    done = subprocess.run(command, input=b"".join(lines), capture_output=True, check=True, timeout=60)
    events = list(map(json.loads, done.stdout.splitlines()))
    assert [event["outcome"] for event in events if event["event"] == "verdict"] == ["completed"]
    assert (events[-1]["state"], events[-1]["frames"]) == ("stopped", len(lines))
    assert b"silence is the other tool's business" in done.stderr


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_following_a_file_again_leaves_each_charge_once(tmp_path, lines):
    path, trace = tmp_path / "tool.log", tmp_path / "trace"
    for count, last_signal in ((100, signal.SIGKILL), (len(lines), signal.SIGTERM)):
        path.write_bytes(b"".join(lines[:count]))
        running = Running("live", "--follow", path, "-o", trace)
        try:
            wait_until(lambda count=count: saved_frames(trace) >= count, "the frames")
            wait_until(lambda: (trace / "captures").exists(), "the row")
            if last_signal == signal.SIGTERM:
                wait_until(lambda: (trace / "sessions").exists(), "the killed recording's tables")
            running.signal_group(last_signal)
            running.end()
        finally:
            running.close()
    assert pd.read_parquet(trace / "sessions").outcome.tolist() == ["completed"]
