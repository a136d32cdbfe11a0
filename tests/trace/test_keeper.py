"""The tables of a running recording, `--keep failed`, `--max-disk`, and a kill at any step of them."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.source import ReadNotes
from sniffer.logs import open_log
from sniffer.trace import keeper_thread, recording
from sniffer.trace.keeper import finish_recording, keeping
from sniffer.trace.keeper_thread import KeeperThread
from sniffer.trace.recording import Retention, recorded_capture
from tests.charges import Charge, reporting
from tests.conftest import SAMPLES
from tests.logs import Log, found
from tests.tap.running import wait_until
from tests.trace.rig import SHA256, Rig

GOOD = Charge(seconds=3)
BROKEN = reporting(Charge(seconds=4).silenced("CCS", 3), 4.1, "BEM", "F0 F0 F1 FC")
NAME = SHA256[:16]


def one_after_another(*charges):
    return sum((each.retimed(lambda s, n=n: s + 100 * n) for n, each in enumerate(charges)), Log())


@pytest.fixture(autouse=True)
def short_parts(monkeypatch):
    monkeypatch.setattr(recording, "SAVES_PER_PART", 2)
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "trace"


def table(folder, name, **options):
    return pd.read_parquet(folder / name, **options)


def checked(sniffer, folder):
    result = sniffer("check", folder, "--json")
    assert result.code in (0, 1), result.err
    return json.loads(result.out)["captures"]


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*.parquet"))


def test_a_finished_charge_is_in_the_tables_within_a_minute_while_recording_goes_on(folder, monkeypatch):
    monkeypatch.setattr(recording, "SAVES_PER_PART", 20)
    rig = Rig(folder).run(GOOD.frames())
    assert not (folder / "sessions").exists()
    rig.wait(59)
    assert table(folder, "sessions").outcome.tolist() == ["completed"]
    assert len(table(folder, "signals/gbt27930/BCL")) == sum(row[1] == 0x181056F4 for row in GOOD.rows)
    assert set(table(folder, "frames").session) == {1}


def test_the_closed_recording_has_the_tables_of_an_export(sniffer, folder, tmp_path):
    log = one_after_another(GOOD, BROKEN, GOOD).frame(90, 0x18FF0001, "01")
    rig = Rig(folder).run(log.frames())
    rig.wait(30)
    rig.stop()
    path = log.write(tmp_path / "a.log", 0)
    path.write_text(path.read_text().replace(" can0 ", " 1 "))
    sniffer("export", path, "-o", exported := tmp_path / "exported")
    names = [{path.parent.relative_to(top) for path in top.rglob("*.parquet")} for top in (folder, exported)]
    assert names[0] == names[1]
    for name in names[0] - {Path("captures")}:
        own, other = (
            pq.read_table(top / name).drop_columns(["capture", "timestamp"]).to_pylist()
            for top in (folder, exported)
        )
        assert own == other, name


def test_a_charge_that_recovers_after_its_row_was_written_gets_a_new_row(folder):
    log = Charge(seconds=60)
    frames, cut = (log.until(4) + log.since(50)).frames(), len(log.until(4).rows)
    rig = Rig(folder).run(frames.take(slice(cut)))
    rig.wait(40)
    assert table(folder, "sessions").outcome.tolist() == ["incomplete"]
    rig.run(frames.take(slice(cut, None))).stop()
    assert table(folder, "sessions").outcome.tolist() == ["completed"]
    assert table(folder, "signals/gbt27930/BCL").frame.is_unique


def test_keep_failed_keeps_every_row_and_the_frames_of_failed_charges(sniffer, folder):
    log = one_after_another(GOOD, BROKEN, GOOD, GOOD)
    Rig(folder, keeps_only_failed=True).run(log.frames()).stop()
    assert table(folder, "sessions").outcome.tolist() == ["completed", "failed", "completed", "completed"]
    assert set(table(folder, "frames").session) == set(table(folder, "signals/gbt27930/BCL").session) == {2}
    assert table(folder, "removed").session.tolist() == [1, 3, 4]
    (capture,) = checked(sniffer, folder)
    assert capture["sessions"] == log.check()["sessions"][1:2]
    assert found(capture) == [("capture.removed", "info", None)]


def test_keep_failed_with_no_failure_leaves_a_trace_that_opens(sniffer, folder):
    Rig(folder, keeps_only_failed=True).run(GOOD.frames()).stop()
    (capture,) = checked(sniffer, folder)
    assert (capture["frames"], found(capture)) == (0, [("capture.removed", "info", None)])
    assert table(folder, "frames").empty and len(table(folder, "sessions")) == 1


def test_keep_failed_on_two_guns_removes_only_the_good_guns_frames(sniffer, folder):
    log = GOOD + BROKEN.on_channel(1).retimed(lambda time_s: time_s + 0.0003)
    Rig(folder, keeps_only_failed=True).run(log.frames()).stop()
    assert len(table(folder, "frames")) == len(BROKEN.rows)
    assert checked(sniffer, folder)[0]["sessions"] == log.check()["sessions"][1:]


@pytest.mark.slow
def test_max_disk_deletes_the_oldest_frames_of_this_recorder_and_nothing_else(sniffer, folder):
    sniffer("export", SAMPLES / "good.asc", "-o", folder)
    Rig(folder, "cd" * 32).run(GOOD.frames()).stop()
    Rig(folder, "ef" * 32, "another tap", max_disk_bytes=10**9).run(GOOD.frames()).stop()
    (folder / "frames" / "_notes.txt").write_text("mine")
    others = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    limit, before = 600_000, size(folder)
    Rig(folder, "01" * 32, max_disk_bytes=limit).run(GOOD.frames()).stop()
    rig = Rig(folder, max_disk_bytes=limit)
    assert max(size(folder) for _ in rig.play(one_after_another(*[GOOD] * 12).frames(), 2)) <= before + limit
    rig.stop()

    assert {path: path.read_bytes() for path in others} == others
    removed, frames = table(folder, "removed"), table(folder, "frames")
    assert set(removed.capture) == {"01" * 8, NAME} and set(removed.cause) == {"max_disk"}
    kept = frames[frames.capture == NAME].frame.tolist()
    gone_to = removed[removed.capture == NAME].last_frame.max()
    assert kept == list(range(gone_to + 1, 12 * len(GOOD.rows) + 1)) and len(kept) > len(GOOD.rows)
    assert len(table(folder, "sessions")) == 4 + 12
    own = next(capture for capture in checked(sniffer, folder) if capture["frames"] == len(kept))
    assert found(own) == [("capture.removed", "info", None)]
    assert own["sessions"][-1]["session"] == 12


def test_a_limit_below_what_must_stay_is_told(folder):
    rig = Rig(folder, max_disk_bytes=20_000).run(one_after_another(GOOD, GOOD).frames())
    assert rig.keeper.limit.is_exceeded


@pytest.mark.slow
@pytest.mark.parametrize("retention", [{}, {"keeps_only_failed": True}, {"max_disk_bytes": 330_000}])
def test_a_kill_at_any_step_leaves_a_trace_that_opens_and_that_a_restart_completes(
    folder, tmp_path, monkeypatch, retention
):
    """The folder is copied before each change of a name in the tables that say which frames there are."""
    log, copies = one_after_another(GOOD, BROKEN, GOOD, GOOD), []
    rig = Rig(folder, **retention)

    def copying(real):
        def step(path, *arguments, **options):
            is_telling = Path(*arguments or [path]).parent.name in (
                "frames",
                "removed",
                "sessions",
                "captures",
            )
            if is_telling and any(folder.glob("captures/*")):
                copies.append(
                    (rig.recording.last_saved, shutil.copytree(folder, tmp_path / str(len(copies))))
                )
            return real(path, *arguments, **options)

        return step

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", copying(Path.replace))
        patched.setattr(Path, "unlink", copying(Path.unlink))
        rig.run(log.frames(), 1.5).stop()
    assert len(copies) > 20 and (folder / "removed").exists() == bool(retention)
    for saved, copy in copies:
        notes = ReadNotes()
        read = [n for frames in open_log(copy)[0].read(notes) for n in frames.number.tolist()]
        spans = notes.excerpt.removals if notes.excerpt else []
        removed = {n for span in spans for n in range(span.first_frame, span.last_frame + 1)}
        assert read == sorted(set(read)) and {*read, *removed} >= set(range(1, saved + 1))
        assert not notes.gaps and not notes.doubts

        finish_recording(copy, NAME, AnalysisOptions(), was_killed=True)
        last = max({*read, *removed})
        expected = [(s["session"], s["outcome"]) for s in Log(log.ordered()[:last]).check()["sessions"]]
        assert list(table(copy, "sessions")[["session", "outcome"]].itertuples(False, None)) == expected, copy
        assert table(copy, "frames").frame.is_unique and table(copy, "captures").frames.item() == last


def keeper_of(folder, sha256="cd" * 32):
    analyzer = Analyzer(recorded_capture(folder, "tap", sha256, None))
    return analyzer, KeeperThread(folder, analyzer, Retention())


def test_a_restart_closes_a_killed_recording_but_not_a_running_one(folder):
    Rig(folder).run(GOOD.frames())
    Rig(folder, "ef" * 32).run(GOOD.frames())
    (scrap := folder / f"_writing-{NAME}-1234").mkdir()
    with keeping(folder, "ef" * 8):
        _, keeper = keeper_of(folder)
        wait_until(lambda: table(folder, "captures").frames.notna().any(), "the closed recording")
        keeper.close(is_complete=False)
    assert table(folder, "captures").set_index("capture").frames.notna().to_dict() == {
        NAME: True,
        "ef" * 8: False,
    }
    assert table(folder, "sessions").outcome.tolist() == ["completed"] and not scrap.exists()


@pytest.mark.parametrize("most_waiting", [10**6, 10])
def test_tables_that_a_full_disk_held_up_are_written_later(folder, monkeypatch, most_waiting):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(keeper_thread, "MOST_WAITING_FRAMES", most_waiting)
    frames, saver = one_after_another(GOOD, BROKEN).frames(), Rig(folder).recording
    saver.add(frames)
    saver.save()
    analyzer, keeper = keeper_of(folder, SHA256)
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        keeper.take(analyzer.feed(frames), [], 0)
        wait_until(lambda: "No space" in (keeper.trouble or ""), "the alert")
        keeper.take(analyzer.finish(), [], 0)
    keeper.close(is_complete=True)
    assert (keeper.trouble, table(folder, "sessions").outcome.tolist()) == (None, ["completed", "failed"])
