"""Traces of generated logs, as releases wrote them. All later ones must open them. Never rewrite them."""

import json
import shutil

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from sniffer import analyze
from tests.charges import Charge
from tests.conftest import ROOT, SAMPLES


def test_a_stored_trace_of_format_1_opens_whole(sniffer):
    (capture,) = json.loads(sniffer("check", ROOT / "tests/trace/format_1", "--json").out)["captures"]
    (session,) = capture["sessions"]
    assert (capture["format"], capture["frames"], capture["skipped_lines"]) == ("candump", 120, 1)
    assert (session["outcome"], session["vin"], session["channel"]) == (
        "completed",
        "LTESTVEHICLE00001",
        "can0",
    )
    lines = [
        json.loads(line)
        for line in sniffer("decode", ROOT / "tests/trace/format_1", "--json").out.splitlines()
    ]
    assert [line.get("note") for line in lines[:3]] == ["remote_frame", "error_frame", "fd_frame"]
    assert (lines[2]["data"], lines[2]["time_s"]) == ("000102030405060708090A0B", 0.0002)


def test_a_stored_trace_of_format_2_opens_whole(sniffer):
    """A recording that had an overrun and was killed, a table of the same charge, and a failed charge."""
    captures = json.loads(sniffer("check", ROOT / "tests/trace/format_2", "--json").out)["captures"]
    recorded, table, failed = captures
    assert [(session["outcome"], session["cause"]) for c in captures for session in c["sessions"]] == [
        ("completed", None),
        ("completed", None),
        ("failed", "timeout.ccs"),
    ]
    assert (table["other_lines"], table["layout"][:20], failed["skipped_lines"]) == (
        1,
        "cells between commas",
        1,
    )
    assert {finding["rule"]: finding["frames"] for finding in recorded["findings"]} == {
        "capture.overrun": [60],
        "capture.host_time": [],
        "capture.unfinished": [],
    }
    analysis = analyze(ROOT / "tests/trace/format_2")
    times_s, ids, data, *_ = zip(*Charge(seconds=1).ordered(), strict=True)
    for capture in analysis.captures["capture"][:2]:
        frames = analysis.frames[analysis.frames["capture"] == capture]
        assert (tuple(frames["id"]), tuple(frames["data"])) == (ids, data)
        assert tuple(frames["time_s"]) == pytest.approx(times_s, abs=1e-6)
    assert set(analysis.signals("BCL")["voltage_demand"]) == {426.1}


def test_a_stored_trace_of_format_3_opens_whole(sniffer):
    """Two guns recorded with --keep failed, a killed recording, and two logs with two versions of a DBC."""
    folder = ROOT / "tests/trace/format_3"
    recorded, killed, cut, single = json.loads(sniffer("check", folder, "--json").out)["captures"]
    assert [capture["frames"] for capture in (recorded, cut, single)] == [198, 80, 1]
    assert [
        (session["outcome"], session["partial"]) for session in recorded["sessions"] + cut["sessions"]
    ] == [("failed", None), ("incomplete", "end")]
    assert [finding["rule"] for finding in recorded["findings"]] == ["capture.removed"]
    assert [session["outcome"] for session in killed["sessions"]] == ["completed"]
    assert {finding["rule"] for finding in killed["findings"]} == {"capture.overrun", "capture.unfinished"}
    assert sorted(pd.read_parquet(folder / "sessions")["outcome"]) == ["completed", "failed", "incomplete"]
    assert "the charger stopped sending CCS" in sniffer("summary", folder).out
    assert {pd.read_parquet(table)["level"][0] for table in folder.glob("signals/maker*/M0")} == {10, 5}


@pytest.mark.parametrize("stored", ["format_1", "format_2", "format_3"])
def test_every_stored_frame_transfer_and_signal_comes_out_again(sniffer, tmp_path, stored):
    original = ROOT / "tests/trace" / stored
    assert sniffer("export", original, "-o", tmp_path).code == 0
    tables = {path.parent.relative_to(original) for path in original.rglob("*.parquet")}
    assert len(tables) > 20
    # Verdicts may be corrected, an unfinished recording has no sessions yet, and M0 needs its DBC.
    for table in (table for table in tables if table.name not in ("captures", "sessions", "findings", "M0")):
        before, after = (pq.read_table(folder / table) for folder in (original, tmp_path))
        columns = [name for name in before.column_names if name != "session"]
        old, new = (set(map(repr, each.select(columns).to_pylist())) for each in (before, after))
        assert old and old <= new, table


@pytest.mark.parametrize("stored", ["format_1", "format_2", "format_3"])
def test_an_old_trace_that_is_added_to_reads_as_one_and_loses_nothing(sniffer, tmp_path, stored):
    original = ROOT / "tests/trace" / stored
    shutil.copytree(original, folder := tmp_path / "trace")
    assert sniffer("export", SAMPLES / "ccs_timeout.asc", "-o", folder).code == 0
    for path in original.rglob("*.parquet"):
        before, after = pq.read_table(path), pq.read_table(folder / path.relative_to(original))
        assert after.select(before.column_names).to_pylist() == before.to_pylist()
    assert set(pd.read_parquet(folder / "sessions")["cause"].dropna()) == {"timeout.ccs"}
    query = f"select caused_by from '{folder.as_posix()}/findings/*.parquet' where caused_by is not null"
    assert set(duckdb.sql(query).fetchall()) == {("timeout.ccs",)}
    frames = pd.read_parquet(folder / "frames")
    assert len(frames) == len(pd.read_parquet(original / "frames")) + 934
    assert duckdb.sql(f"select count(data) from '{folder.as_posix()}/frames/*.parquet'").fetchall() == [
        (len(frames),)
    ]
    assert list(folder.glob("_*")) == []
