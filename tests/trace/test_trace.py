"""Export, and what pandas, DuckDB and sniffer itself read back."""

import json
import shutil
from unittest.mock import patch

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from sniffer.capture import text
from sniffer.trace import stored_frames, tables, writer
from tests.charges import Charge
from tests.conftest import SAMPLES

GOOD, BROKEN, OLD = (SAMPLES / name for name in ("good.asc", "ccs_timeout.blf", "good_2011.blf"))
ODD_LINES = """\
(1700000000.000100) can1 123#R4
(1700000000.000200) can1 20000004#0004000000000000
(1700000000.000300) can1 456##1000102030405060708090A0B T
not a frame
(1700000000.000400) can1 1820F456#C20D3801
(1700000000.000500) can1 1CEBF456#0102030405060708
"""


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def odd_log(tmp_path):
    path = Charge().write(tmp_path / "odd.log")
    path.write_text(ODD_LINES + path.read_text())
    return path


@pytest.mark.parametrize("name", ["good", "broken", "odd", "untimed"])
def test_a_trace_reopens_with_the_same_results(sniffer, tmp_path, odd_log, name):
    untimed = Charge().retimed(lambda _: 5).write(tmp_path / "untimed.log")
    log = {"good": GOOD, "broken": BROKEN, "odd": odd_log, "untimed": untimed}[name]
    assert sniffer("export", log, "-o", tmp_path / "trace").code == 0
    for command in ("check", "decode"):
        assert sniffer(command, tmp_path / "trace", "--json")[:2] == sniffer(command, log, "--json")[:2]
    assert sniffer("export", tmp_path / "trace", "-o", tmp_path / "copy").code == 0
    for table in ("frames", "captures", "findings", "transfers"):
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(tmp_path / folder / table) for folder in ("trace", "copy"))
        )


def test_a_chosen_protocol_stays_with_the_trace(sniffer, tmp_path):
    sniffer("export", GOOD, "-o", tmp_path, "--protocol", "gbt27930-2011")
    assert (
        json.loads(sniffer("check", tmp_path, "--json").out)["captures"][0]["sessions"][0]["protocol"]
        == "gbt27930-2011"
    )


def test_every_table_of_several_captures_reads_as_one(sniffer, tmp_path, odd_log):
    trace = tmp_path / "trace"
    assert sniffer("export", GOOD, BROKEN, OLD, odd_log, "-o", trace, "--timezone", "+08:00").code == 0
    for folder in {path.parent for path in trace.rglob("*.parquet")}:
        table = pd.read_parquet(folder)
        assert duckdb.sql(f"select count(*) from '{folder.as_posix()}/*.parquet'").fetchall() == [
            (len(table),)
        ]
        assert "capture" in table
    assert sorted(pd.read_parquet(trace / "sessions").outcome) == ["completed"] * 3 + ["failed"]
    captures = pd.read_parquet(trace / "captures").set_index("source")
    assert captures.loc[str(GOOD), "timestamp"] == pd.Timestamp("2024-01-15 00:00:00Z")
    assert len(pd.read_parquet(trace / "frames")) == captures.frames.sum()
    output = pd.read_parquet(trace / "signals/gbt27930/CCS")
    assert output[output.capture == captures.loc[str(OLD), "capture"]].charging_permitted.isna().all()
    assert len(json.loads(sniffer("check", trace, "--json").out)["captures"]) == 4


def test_rows(sniffer, tmp_path, odd_log):
    sniffer("export", odd_log, "-o", tmp_path / "trace")
    frames = pd.read_parquet(tmp_path / "trace/frames")
    assert frames.loc[0, ["frame", "channel", "id", "length", "data", "is_remote"]].tolist() == [
        1,
        "can1",
        0x123,
        4,
        b"",
        True,
    ]
    assert frames.loc[2, ["data", "is_fd", "is_tx"]].tolist() == [bytes(range(12)), True, True]
    assert frames.session.isna().sum() == 5
    assert frames.timestamp[0] == pd.Timestamp("2023-11-14 22:13:20.000100Z")
    transfers = pd.read_parquet(tmp_path / "trace/transfers").sort_values("frame")
    assert transfers.fate.tolist()[:2] == ["orphan", "confirmed"]
    assert transfers[transfers.message == "BCP"].payload.tolist() == [
        bytes.fromhex("7201DA052A02A51073F401C60E")
    ]
    demand = pd.read_parquet(tmp_path / "trace/signals/gbt27930/BCL")
    assert demand.loc[0, ["session", "voltage_demand", "current_demand", "mode"]].tolist() == [
        1,
        426.1,
        -100,
        "constant_current",
    ]
    codes = pd.read_parquet(tmp_path / "trace/signals/gbt27930/DM1")
    assert (codes.sender[0], codes.trouble_codes[0][0]["spn"]) == ("charger", 3522)


def test_files_carry_version_and_units(sniffer, tmp_path):
    sniffer("export", GOOD, "-o", tmp_path)
    assert {
        pq.read_schema(path).metadata[b"sniffer.format_version"] for path in tmp_path.rglob("*.parquet")
    } == {b"3"}
    (path,) = (tmp_path / "signals/gbt27930/BCL").iterdir()
    assert pq.read_schema(path).field("current_demand").metadata[b"unit"] == b"A"


def test_export_leaves_what_is_in_the_folder(sniffer, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    sniffer("export", GOOD, "-o", tmp_path)
    before = files(tmp_path)
    again = sniffer("export", GOOD, "-o", tmp_path)
    assert (again.code, "already in" in again.err, files(tmp_path)) == (0, True, before)
    sniffer("export", BROKEN, "-o", tmp_path)
    assert before.items() < files(tmp_path).items()


@pytest.mark.parametrize(
    ("error", "code"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failed_export_leaves_no_part_of_itself(sniffer, tmp_path, error, code):
    sniffer("export", GOOD, "-o", tmp_path)
    before = files(tmp_path)
    with patch.object(writer.os, "fsync", side_effect=error):
        assert sniffer("export", BROKEN, "-o", tmp_path).code == code
    assert files(tmp_path) == before


def test_an_export_killed_between_its_renames_is_repaired_by_the_next(sniffer, tmp_path):
    sniffer("export", GOOD, "-o", tmp_path)
    count = len(pd.read_parquet(tmp_path / "frames"))
    shutil.rmtree(tmp_path / "captures")
    assert sniffer("export", GOOD, "-o", tmp_path).code == 0
    assert len(pd.read_parquet(tmp_path / "frames")) == count


def test_a_trace_of_a_later_format_is_neither_read_nor_added_to(sniffer, tmp_path):
    sniffer("export", GOOD, "-o", tmp_path)
    (path,) = (tmp_path / "captures").iterdir()
    pq.write_table(pq.read_table(path).replace_schema_metadata({"sniffer.format_version": "4"}), path)
    for command in (["check", tmp_path], ["export", BROKEN, "-o", tmp_path]):
        result = sniffer(*command)
        assert (result.code, "newer than this sniffer" in result.err) == (2, True)


def test_small_batches_and_row_groups_store_the_same(sniffer, tmp_path, monkeypatch):
    log = tmp_path / "charges.log"
    sniffer("simulate", "-o", log, "--charges", 4, "--duration", 12)
    sniffer("export", log, "-o", tmp_path / "whole")
    monkeypatch.setattr(text, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(tables, "_HELD_BYTES", 500)
    monkeypatch.setattr(tables, "_PIECE_ROWS", 70)
    monkeypatch.setattr(writer, "_ROW_GROUP_BYTES", 6000)
    monkeypatch.setattr(stored_frames, "_BATCH_ROWS", 150)
    sniffer("export", log, "-o", tmp_path / "pieces")
    for path in (tmp_path / "whole").rglob("*.parquet"):
        other = tmp_path / "pieces" / path.relative_to(tmp_path / "whole")
        assert pq.read_table(other).to_pylist() == pq.read_table(path).to_pylist()
    assert pq.ParquetFile(next((tmp_path / "pieces/frames").iterdir())).num_row_groups > 10
    assert sniffer("check", tmp_path / "pieces", "--json").out == sniffer("check", log, "--json").out
