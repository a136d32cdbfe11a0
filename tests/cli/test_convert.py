"""`export --format`."""

import csv

import can
import openpyxl
import pytest

from sniffer import analyze
from sniffer.convert import sheets
from tests.charges import Charge
from tests.cli.test_report import with_vin
from tests.conftest import shared

CANDUMP = """(1700000000.123000) can0 1826F456#010100
(1700000000.123456) can1 123#R2
(1700000001.000001) can0 7FF#
(1700000002.500000) can1 18FF0001##0000102030405060708090A0B
"""


def exported(sniffer, log, kind, *options):
    result = sniffer("export", log, "--format", kind, "-o", log.parent / kind, *options)
    assert result.code == 0, result.err
    (path,) = (log.parent / kind).iterdir()
    return path


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("kind", ["asc", "blf"])
def test_python_can_reads_the_frames_back(sniffer, tmp_path, kind):
    (log := tmp_path / "a.log").write_text(CANDUMP)
    sniffer("export", log, "-o", tmp_path / "trace")
    path = exported(sniffer, tmp_path / "trace", kind, "--timezone", "+08:00")
    with can.LogReader(path) as reader:
        read = list(reader)
    assert [(m.channel, m.arbitration_id, m.is_extended_id, m.dlc, m.data.hex()) for m in read] == [
        (0, 0x1826F456, True, 3, "010100"),
        (1, 0x123, False, 2, ""),
        (0, 0x7FF, False, 0, ""),
        (1, 0x18FF0001, True, 12, "000102030405060708090a0b"),
    ]
    assert [(m.is_remote_frame, m.is_fd) for m in read[1::2]] == [(True, False), (False, True)]
    since_first = [m.timestamp - read[0].timestamp for m in read]
    assert since_first == pytest.approx([0, 0.000456, 0.877001, 2.377], abs=1e-6)
    assert analyze(path, timezone="+08:00").frames["timestamp"].equals(analyze(log).frames["timestamp"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["asc", "blf"])
@pytest.mark.parametrize("name", ["v10_cantest.txt", "v10_frame_list.txt", "v11_ring_whole.csv"])
def test_a_real_capture_keeps_its_verdict_and_gets_no_date_that_it_lacked(sniffer, tmp_path, kind, name):
    sniffer("export", log := shared(f"captures/{name}"), "--format", kind, "-o", tmp_path)
    before, after = analyze(log), analyze(next(tmp_path.iterdir()))
    assert after.sessions["summary"].tolist() == before.sessions["summary"].tolist()
    assert after.captures["clock"].tolist() == before.captures["clock"].tolist()


def test_csv_keeps_chinese_and_makes_no_formula(sniffer, tmp_path):
    log = with_vin("=1+1").frame(2, 0x181056E5, "00").write(tmp_path / "a.log")
    folder = exported(sniffer, log, "csv", "--lang", "zh")
    assert (folder / "sessions.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    (session,) = rows_of(folder / "sessions.csv")
    assert session["vin"].startswith("'=1+1") and "正常完成" in session["summary"]
    assert rows_of(folder / "BRM-gbt27930.csv")[0]["vin"].startswith("'=1+1")
    assert rows_of(folder / "CCS-gbt27930.csv")[0]["current [A]"] == "-100.0"
    assert "0x181056E5" in {row["id"] for row in rows_of(folder / "frames.csv")}
    assert "exists; left as it is" in sniffer("export", log, "--format", "csv", "-o", folder.parent).err


def test_a_workbook_has_text_and_numbers_and_every_row(sniffer, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "SHEET_ROWS", 100)
    log = with_vin("=1+1")
    book = openpyxl.load_workbook(exported(sniffer, log.write(tmp_path / "a.log"), "xlsx", "--lang", "zh"))
    assert book.sheetnames[:2] == ["sessions", "findings"]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if str(cell.value).startswith("=1+1")} == {"s"}
    assert any("正常完成" in str(cell.value) for cell in cells) and -100 in {cell.value for cell in cells}
    assert sum(sheet.max_row - 1 for sheet in book if sheet.title.startswith("frames")) == len(log.rows) > 100


def test_a_renamed_log_is_not_converted_again(sniffer, tmp_path):
    first = exported(sniffer, log := Charge(seconds=1).write(tmp_path / "a.log"), "asc")
    assert exported(sniffer, log.rename(tmp_path / "b.log"), "asc") == first
