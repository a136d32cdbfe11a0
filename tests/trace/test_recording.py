"""A recording is a readable trace at every moment."""

import errno
import json
import os
import shutil
import time
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from sniffer import analyze
from sniffer.capture.source import Flaw, Gap, ReadNotes
from sniffer.logs import open_log
from sniffer.trace import recording as module
from tests.charges import Charge
from tests.conftest import SAMPLES
from tests.logs import found
from tests.trace.rig import close, new_recording

LOG = Charge()
FRAMES = LOG.frames()
BATCHES = [FRAMES.take(slice(start, start + 100)) for start in range(0, len(FRAMES), 100)]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "trace"


@pytest.fixture
def recording(folder, monkeypatch):
    monkeypatch.setattr(module, "SAVES_PER_PART", 2)
    return new_recording(folder)


def save(recording, batches):
    for frames in batches:
        recording.add(frames)
        recording.save()


def numbers(folder):
    return [number for frames in open_log(folder)[0].read(ReadNotes()) for number in frames.number.tolist()]


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_every_saved_frame_once(recording, folder, tmp_path, monkeypatch):
    """The folder is copied before and after each change of a name in it."""
    copies = []

    def copying(real):
        def step(*arguments, **options):
            for _ in (None, real(*arguments, **options)):
                copies.append((recording.saved_frames, shutil.copytree(folder, tmp_path / str(len(copies)))))

        return step

    with monkeypatch.context() as patched:
        save(recording, BATCHES[:1])
        patched.setattr(Path, "replace", copying(Path.replace))
        patched.setattr(Path, "unlink", copying(Path.unlink))
        recording.add(FRAMES.take(slice(0, 0)), [Gap(Flaw.OVERRUN, 100)])
        save(recording, BATCHES[1:])
        close(recording)
    assert len(copies) > 40
    for saved, copy in copies:
        read = numbers(copy)
        assert len(read) >= saved and read == list(range(1, len(read) + 1))
        assert set(pd.read_parquet(copy / "frames")["frame"]) == set(read)
    assert [len(list(table.iterdir())) for table in (folder / "frames", folder / "captures")] == [1, 1]
    assert not list(folder.glob("_*"))


def test_an_unfinished_recording_reads_in_order_everywhere_and_exports_whole(
    sniffer, recording, folder, tmp_path
):
    save(recording, BATCHES)
    assert len(list((folder / "frames").iterdir())) == (len(BATCHES) + 1) // 2
    assert list(pd.read_parquet(folder / "frames")["frame"]) == FRAMES.number.tolist()
    assert duckdb.sql(f"select count(*) from '{folder}/frames/*.parquet'").fetchall() == [(len(FRAMES),)]
    assert list(analyze(folder).sessions["outcome"]) == ["completed"]
    (capture,) = json.loads(sniffer("check", folder, "--json").out)["captures"]
    assert (capture["sessions"], found(capture)) == (
        LOG.check()["sessions"],
        [("capture.unfinished", "info", None)],
    )
    assert sniffer("export", folder, "-o", tmp_path / "whole").code == 0
    assert len(pd.read_parquet(tmp_path / "whole/signals/gbt27930/BCL")) == 161


def test_a_reader_gets_every_frame_while_the_recording_is_closed(recording, folder):
    save(recording, BATCHES)
    batches = open_log(folder)[0].read(ReadNotes())
    first = next(batches)
    close(recording)
    assert [n for frames in (first, *batches) for n in frames.number.tolist()] == FRAMES.number.tolist()


def test_a_recording_joins_other_captures(sniffer, recording, folder):
    sniffer("export", SAMPLES / "good.asc", "-o", folder)
    save(recording, BATCHES)
    assert len(pd.read_parquet(folder / "captures")) == len(analyze(folder).sessions) == 2
    close(recording)
    assert len(pd.read_parquet(folder / "sessions")) == 2


def fail(code):
    def failing(*_):
        raise OSError(code, os.strerror(code))

    return failing


def test_frames_wait_while_the_disk_is_full(recording, folder, monkeypatch):
    save(recording, BATCHES[:1])
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", fail(errno.ENOSPC))
        for frames in BATCHES[1:4]:
            with pytest.raises(OSError, match="No space"):
                save(recording, [frames])
        assert numbers(folder) == list(range(1, 101))
    save(recording, BATCHES[4:])
    assert numbers(folder) == FRAMES.number.tolist()


def test_a_part_that_cannot_be_deleted_gives_no_frame_twice(recording, folder, monkeypatch):
    save(recording, BATCHES)
    real = Path.unlink
    monkeypatch.setattr(time, "sleep", lambda _: None)
    monkeypatch.setattr(
        Path,
        "unlink",
        lambda path, **how: fail(errno.EACCES)() if path.parent.name == "frames" else real(path, **how),
    )
    with pytest.raises(PermissionError):
        close(recording)
    assert numbers(folder) == FRAMES.number.tolist()


def test_a_part_that_windows_will_not_replace_is_left_as_it_is(recording, folder, monkeypatch):
    save(recording, BATCHES[:1])
    (held,) = (folder / "frames").iterdir()
    real = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda path, to: fail(errno.EACCES)() if to == held else real(path, to)
    )
    save(recording, BATCHES[1:])
    assert list(pd.read_parquet(folder / "frames")["frame"]) == FRAMES.number.tolist()


def test_a_part_that_is_missing_at_the_close_is_named_and_costs_only_its_frames(sniffer, recording, folder):
    save(recording, BATCHES)
    sorted((folder / "frames").iterdir())[1].unlink()
    close(recording)
    assert numbers(folder) == [*range(1, 201), *range(401, len(FRAMES) + 1)]
    assert "lacks frames 201 to 400" in sniffer("check", folder).out
