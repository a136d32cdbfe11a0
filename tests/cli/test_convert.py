"""`export --format` and `--redact`."""

import csv
import json

import can
import openpyxl
import pandas as pd
import pytest

from sniffer import analyze
from sniffer.convert import sheets
from tests.charges import Charge
from tests.cli.test_report import VIN, page_of, with_vin
from tests.conftest import shared
from tests.logs import BMS_CONTROL, BMS_DATA, CHARGER_CONTROL, Log
from tests.protocols.test_v2 import CHARGING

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


def in_packets(can_id, payload):
    return "".join(
        f"{can_id} {n // 7 + 1:02X} {payload[n : n + 7].ljust(7, bytes([255])).hex()}\n"
        for n in range(0, len(payload), 7)
    )


def brm_packets(first, last, numbered_from=1):
    packets = (bytes(24) + VIN + bytes(8))[7 * (first - 1) : 7 * last]
    return "".join(
        f"1CEB56F4 {first - 1 + numbered_from + n // 7:02X} {packets[n : n + 7].hex()}\n"
        for n in range(0, len(packets), 7)
    )


BRM_OPENED = """1801F456 00 01 00 00 00 FF FF FF
1CEC56F4 10 31 00 07 FF 00 02 00
1CECF456 11 07 01 FF FF 00 02 00
"""
BMV_RTS = "1CEC56F4 10 30 00 07 FF 00 15 00\n"
SHORT = Charge(seconds=1)
LEAKY = {
    "plain": SHORT,
    "2011": Charge(2011, seconds=1),
    "no control frames": SHORT.without(lambda _, can_id, __: can_id in (BMS_CONTROL, CHARGER_CONTROL)),
    "a packet lost": SHORT.without(lambda _, can_id, data: can_id == BMS_DATA and data[0] == 3),
    "another RTS among the packets": Log.parse(BRM_OPENED + brm_packets(1, 3) + BMV_RTS + brm_packets(4, 7)),
    "another RTS before the packets": Log.parse(BRM_OPENED + BMV_RTS + brm_packets(1, 7)),
    "packets numbered from 0": Log.parse(BRM_OPENED + brm_packets(1, 7, numbered_from=0)),
    "a maker's frame": Charge(seconds=1)
    .frame(2, 0x18FF0001, VIN[:8].hex())
    .frame(900, 0x123, VIN[8:16].hex()),
    "27930.2": Log.parse(
        CHARGING + "183456F4 00 03 12 00 FF FF FF FF\n" + in_packets("183456F4", b"\x34" + VIN)
    ),
}


def all_bytes(frames):
    return b"|".join(frames["data"])


@pytest.mark.parametrize("name", LEAKY)
def test_no_piece_of_the_vin_is_left_in_the_frames(sniffer, tmp_path, name):
    log = LEAKY[name].write(tmp_path / "a.log")
    sniffer("export", log, "--redact", "-o", tmp_path / "trace")
    pieces = [VIN[n : n + 3] for n in range(4, 15)]
    assert any(piece in all_bytes(analyze(log).frames) for piece in pieces)
    assert not any(piece in all_bytes(pd.read_parquet(tmp_path / "trace/frames")) for piece in pieces)
    before, after = analyze(log).sessions, analyze(tmp_path / "trace").sessions
    assert after["vin"].isna().all() and after["summary"].tolist() == before["summary"].tolist()


def test_serial_numbers_and_the_name_of_the_file(sniffer, tmp_path):
    log = SHORT.write(tmp_path / f"{VIN.decode().lower()}.log")
    assert "vehicle00001" not in page_of(sniffer, tmp_path, log, "--redact").lower()
    path = exported(sniffer, log, "asc", "--redact")
    assert path.name.startswith("VIN-") and path.stem.endswith("-redacted")
    read = {
        line["message"]: line["signals"]
        for line in map(json.loads, sniffer("decode", path, "--json").out.splitlines())
    }
    assert [read["BRM"]["pack_serial"], read["CRM"]["charger_number"], read["CSD"]["charger_number"]] == [
        None,
        0xFFFFFFFF,
        0xFFFFFFFF,
    ]
    assert read["BRM"]["rated_voltage"] == 400


def test_a_vin_in_the_name_goes_although_the_log_lacks_it(sniffer, tmp_path):
    log = LEAKY["a packet lost"].write(tmp_path / f"gun2_{VIN.decode()}_20240102030405678.log")
    page = page_of(sniffer, tmp_path, log, "--redact")
    assert "gun2_VIN_20240102030405678.log (redacted)" in page and "a serial number shows as" in page


def test_a_renamed_log_is_not_converted_again(sniffer, tmp_path):
    first = exported(sniffer, log := SHORT.write(tmp_path / "a.log"), "asc")
    assert exported(sniffer, log.rename(tmp_path / "b.log"), "asc") == first


def test_a_trace_that_is_not_redacted_is_not_passed_off_as_one(sniffer, tmp_path):
    sniffer("export", log := SHORT.write(tmp_path / "a.log"), "-o", tmp_path / "trace")
    result = sniffer("export", log, "--redact", "-o", tmp_path / "trace")
    assert result.code == 2 and "not redacted" in result.err


def test_redaction_changes_no_verdict_on_a_real_capture(sniffer, tmp_path):
    sniffer("export", logs := shared("captures") / "v1?_[bcfru]*", "--redact", "-o", tmp_path)

    def verdicts(log):
        captures = json.loads(sniffer("check", log, "--json").out)["captures"]
        return sorted(session["summary"] for capture in captures for session in capture["sessions"])

    assert verdicts(tmp_path) == verdicts(logs) != []
