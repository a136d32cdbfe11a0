"""Captures that grow, and traces with damaged files."""

import json
import shutil

import pandas as pd
import pytest

from sniffer import analyze
from sniffer.trace import recording as module
from tests.charges import Charge
from tests.conftest import ROOT, SAMPLES
from tests.trace.rig import close, new_recording

pytestmark = pytest.mark.slow

LOG = Charge(seconds=4)
FRAMES = LOG.frames()
DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-99]),
    "overwritten": lambda path: path.write_bytes(
        path.read_bytes()[:60] + bytes(40) + path.read_bytes()[100:]
    ),
    "removed": lambda path: path.unlink(),
}


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "trace"


@pytest.fixture
def recording(tmp_path, monkeypatch):
    """A recording that puts each save in a part of its own."""
    monkeypatch.setattr(module, "SAVES_PER_PART", 1)
    folder = tmp_path / "recording"
    return new_recording(folder)


def save(recording, start, end=None):
    for first in range(start, end or len(FRAMES), 50):
        recording.add(FRAMES.take(slice(first, first + 50)))
        recording.save()


def counts(trace):
    return [len(pd.read_parquet(trace / table)) for table in ("captures", "sessions", "frames")]


def checked(sniffer, trace):
    result = sniffer("check", trace, "--json")
    assert result.code in (0, 1), result.err
    return json.loads(result.out)["captures"]


def doubts(capture):
    return " ".join(finding["text"] for finding in capture["findings"] if finding["rule"] == "capture.doubt")


def test_the_copy_of_a_running_recording_is_brought_up_to_date(sniffer, recording, trace):
    for start in (0, 100):
        save(recording, start, start + 100)
        assert sniffer("export", recording.folder, "-o", trace).code == 0
        assert counts(trace) == [1, 1, start + 100]
    assert "already in" in sniffer("export", recording.folder, "-o", trace).err
    save(recording, 200)
    sniffer("export", recording.folder, "-o", trace)
    close(recording)
    sniffer("export", recording.folder, "-o", trace)
    assert counts(trace) == [1, 1, len(FRAMES)]
    assert checked(sniffer, trace)[0]["findings"] == []


def test_an_earlier_copy_of_a_recording_does_not_replace_a_later_one(sniffer, recording, trace, tmp_path):
    save(recording, 0, 100)
    earlier = shutil.copytree(recording.folder, tmp_path / "earlier")
    save(recording, 100, 200)
    for folder in (recording.folder, earlier):
        sniffer("export", folder, "-o", trace)
    assert counts(trace) == [1, 1, 200]


@pytest.mark.parametrize("kind", ["asc", "blf", "csv", "xlsx"])
def test_a_file_made_from_a_running_recording_says_so_and_is_replaced(sniffer, recording, tmp_path, kind):
    def export():
        result = sniffer("export", recording.folder, "--format", kind, "-o", tmp_path / kind)
        (path,) = (tmp_path / kind).iterdir()
        if kind in ("asc", "blf"):
            rows = analyze(path).frames
        else:
            rows = (
                pd.read_csv(path / "frames.csv")
                if kind == "csv"
                else pd.read_excel(path, "frames", engine="openpyxl")
            )
        return "unfinished" in result.err, "-unfinished" in path.name, len(rows)

    for start in (0, 50):
        save(recording, start, start + 50)
        assert export() == (True, True, start + 50)
    close(recording)
    assert export() == (False, False, 100)


@pytest.mark.parametrize("options", [[], ["--redact"]])
@pytest.mark.parametrize("kept_bytes", [2000, 9005])
def test_a_log_that_has_grown_stands_once_in_whichever_order(sniffer, tmp_path, trace, kept_bytes, options):
    """The shorter one ends inside a line."""
    whole = LOG.write(tmp_path / "whole.log")
    (begun := tmp_path / "begun.log").write_bytes(whole.read_bytes()[:kept_bytes])
    sniffer("export", begun, "-o", trace, *options)
    assert "replaces capture" in sniffer("export", whole, "-o", trace, *options).err
    assert "only the beginning" in sniffer("export", begun, "-o", trace, *options).err
    assert counts(trace) == [1, 1, len(FRAMES)]
    assert len({path.name for path in trace.rglob("*.parquet")}) == 1


def test_a_longer_log_that_only_begins_alike_replaces_nothing(sniffer, tmp_path, trace):
    other = Charge(seconds=5, data={"BCL": "A5 10 B9 0B 02"})
    sniffer("export", LOG.until(4).write(tmp_path / "a.log"), "-o", trace)
    sniffer("export", other.write(tmp_path / "a.log"), "-o", trace)
    assert counts(trace)[:2] == [2, 2]


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("part", [0, 3])
def test_a_lost_part_costs_its_own_frames_and_accuses_nobody(sniffer, recording, trace, damage, part):
    save(recording, 0)
    DAMAGE[damage](sorted((recording.folder / "frames").iterdir())[part])
    left = [number for number in FRAMES.number.tolist() if (number - 1) // 50 != part]
    assert sniffer("export", recording.folder, "-o", trace).code == 0
    assert pd.read_parquet(trace / "frames")["frame"].tolist() == left
    for folder in (recording.folder, trace):
        (capture,) = checked(sniffer, folder)
        assert f"lacks frames {50 * part + 1} to {50 * part + 50}" in doubts(capture)
        (session,) = capture["sessions"]
        assert (session["outcome"], session["blame"]) == ("completed", None)
        assert not [finding for finding in session["findings"] if finding["party"]]
    lines = sniffer("decode", recording.folder, "--json").out.splitlines()
    assert json.loads(lines[-1])["frame"] == len(FRAMES)


def test_an_empty_last_part_is_named_and_the_rest_is_read(sniffer, recording):
    save(recording, 0, 200)
    (last := max((recording.folder / "frames").iterdir())).write_bytes(b"")
    (capture,) = checked(sniffer, recording.folder)
    assert capture["frames"] == 150 and last.name in doubts(capture)


@pytest.mark.parametrize("content", [b"", b"text", "table"])
def test_a_stray_file_among_the_captures_is_named_and_stops_nothing(sniffer, tmp_path, trace, content):
    sniffer("export", SAMPLES / "good.asc", "-o", trace)
    stray = trace / "captures/0.parquet"
    stray.write_bytes(pd.DataFrame({"mine": [1]}).to_parquet() if content == "table" else content)
    assert sniffer("export", LOG.write(tmp_path / "a.log"), "-o", trace).code == 0
    captures = checked(sniffer, trace)
    assert len(captures) == 2 and stray.name in doubts(captures[0]) and stray.exists()


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("table", ["captures", "frames", "sessions", "signals/gbt27930/BCL"])
def test_exporting_the_log_again_repairs_its_capture(sniffer, tmp_path, trace, table, damage):
    sniffer("export", log := LOG.write(tmp_path / "a.log"), "-o", trace)
    (path,) = (trace / table).iterdir()
    sound = path.read_bytes()
    DAMAGE[damage](path)
    assert sniffer("export", log, "-o", trace).code == 0
    assert path.read_bytes() == sound


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("table", ["captures", "frames"])
def test_a_damaged_capture_is_named_and_the_others_are_read(sniffer, trace, table, damage):
    shutil.copytree(ROOT / "tests/trace/format_2", trace)
    DAMAGE[damage](path := trace / table / "327658dc5cf7a7a7.parquet")
    result = sniffer("check", trace, "--json")
    assert path.name in result.out + result.err
    read = [capture for capture in json.loads(result.out)["captures"] if capture.get("sessions")]
    assert len(read) == (3 if table == "captures" else 2)


def test_a_folder_that_is_renamed_is_made_anew_and_the_count_is_of_what_it_holds(recording, tmp_path):
    save(recording, 0, 150)
    recording.folder.rename(moved := tmp_path / "moved")
    save(recording, 150)
    close(recording)
    before, after = (pd.read_parquet(folder / "frames")["frame"] for folder in (moved, recording.folder))
    assert (recording.saved_frames, recording.moved_after + 1) == (len(after), after[0])
    assert sorted({*before, *after}) == FRAMES.number.tolist()


def test_frames_wait_for_a_drive_that_was_pulled(recording, tmp_path):
    """A file in the folder's place keeps it from being made anew, as a missing drive does."""
    save(recording, 0, 100)
    recording.folder.rename(away := tmp_path / "away")
    recording.folder.touch()
    with pytest.raises(OSError, match="its folder has gone"):
        save(recording, 100, 150)
    assert recording.saved_frames == 100
    recording.folder.unlink()
    away.rename(recording.folder)
    save(recording, 150)
    close(recording)
    assert (counts(recording.folder), recording.moved_after) == ([1, 1, len(FRAMES)], None)
