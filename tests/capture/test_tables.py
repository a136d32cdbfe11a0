"""The time of a table, its damaged cells, and what the user is told about it."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from sniffer import SnifferError, analyze
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE, TRANSMITTED
from sniffer.capture.table import reader
from tests.capture.dialects import DIALECTS, Dialect, rows_of, xlsx
from tests.capture.reading import Read
from tests.charges import Charge, reporting
from tests.logs import found, one, verdict

ROWS = rows_of(Charge(seconds=4))
ELAPSED_US = [row.us for row in ROWS]


@pytest.fixture
def write(tmp_path):
    def written(content):
        (path := tmp_path / "log.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return path

    return written


@pytest.fixture
def check(sniffer, write):
    return lambda content, *options: json.loads(sniffer("check", write(content), "--json", *options).out)[
        "captures"
    ][0]


def timed(stamp, name="时间标识", rows=ROWS):
    return Dialect(lambda r: f"{stamp(r)},{r.id:08X},{r.hex}", f"{name},ID,Data", encoding="utf-8").write(
        rows
    )


def since(start):
    return lambda row: start + timedelta(microseconds=row.us)


MIDNIGHT, NOON = since(datetime(2024, 2, 29, 23, 59, 58)), since(datetime(2024, 3, 1, 12, 59, 58))
STAMPS = {
    "a day across midnight": (lambda r: f"{MIDNIGHT(r):%H:%M:%S.%f}", "Time"),
    "minutes that wrap": (lambda r: f"{MIDNIGHT(r):%M:%S.%f}", "Time"),
    "12 hours": (lambda r: f"{NOON(r):%I:%M:%S.%f}", "Time"),
    "am and pm": (lambda r: f"{MIDNIGHT(r):%m/%d/%Y %I:%M:%S.%f %p}", "Time"),
    "day first": (lambda r: f"{MIDNIGHT(r):%d.%m.%Y %H:%M:%S.%f}", "Time"),
    "Chinese": (lambda r: "{0:%Y}年{0:%m}月{0:%d}日 {0:%H:%M:%S.%f}".format(MIDNIGHT(r)), "时间"),
    "milliseconds without zeros": (lambda r: f"{r.at:%H:%M:%S}:{r.at.microsecond // 1000}", "Time"),
    "ticks that wrap": (lambda r: hex((r.us // 100 - 20_000) % 2**32), "时间标识"),
    "microseconds named milliseconds": (lambda r: r.us, "Time (ms)"),
    "milliseconds named seconds": (lambda r: f"{r.us / 1000:.3f}", "Time [s]"),
    "nanoseconds since 1970": (lambda r: (1_709_283_600_000_000 + r.us) * 1000, "stamp"),
    "Excel's days": (lambda r: f"{45352.375 + r.s / 86400:.10f}", "Time"),
    "thousands": (lambda r: f'"{900_000 + r.us:,}"', "Time"),
    "exponents": (lambda r: f"{r.s:.6E}", "Time"),
    "since the row before": (lambda r: f"{r.s - ROWS[max(r.n - 1, 0)].s:.6f}", "Time"),
}


@pytest.mark.parametrize("name", STAMPS)
def test_time_as_it_is_written(write, name):
    read = Read(write(timed(*STAMPS[name])))
    assert (read.frames.time_us - read.time_us[0]).tolist() == pytest.approx(ELAPSED_US, abs=1000)


def test_the_parts_of_a_long_table_join(write, monkeypatch):
    monkeypatch.setattr(reader, "PART_FRAMES", 70)
    for name in ("a day across midnight", "ticks that wrap", "since the row before"):
        read = Read(write(timed(*STAMPS[name])))
        assert (read.frames.time_us - read.time_us[0]).tolist() == pytest.approx(ELAPSED_US, abs=1000)
    assert Read(write(timed(lambda r: r.dated, rows=ROWS[::-1]))).ids == [row.id for row in ROWS]


@pytest.mark.parametrize(
    ("stamp", "clock", "start"),
    [
        (lambda r: r.dated, "wall", datetime(2024, 3, 1, 1, tzinfo=UTC)),
        (lambda r: f"{r.dated}Z", "utc", datetime(2024, 3, 1, 9, tzinfo=UTC)),
        (STAMPS["Excel's days"][0], "wall", datetime(2024, 3, 1, 1, tzinfo=UTC)),
        (lambda r: f"01/03/2024 {r.clock}", "relative", datetime(1970, 1, 1, 9, tzinfo=UTC)),
    ],
)
def test_a_date_is_read_in_the_zone_and_never_guessed(write, stamp, clock, start):
    captures = analyze(write(timed(stamp)), timezone="Asia/Shanghai").captures
    assert (captures["clock"].item(), captures["timestamp"].item()) == (clock, start)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda r: "1.71E+09",
        lambda r: f"2024/3/1 9:{r.n // 100:02}",
        lambda r: r.us // 30,
        lambda r: "9:00:00",
    ],
)
def test_a_time_that_cannot_be_trusted_leaves_only_order_to_judge(check, stamp):
    capture = check(timed(stamp))
    (session,) = capture["sessions"]
    assert (found(capture), found(session), session["outcome"]) == (
        [("capture.no_time", "info", None)],
        [],
        "completed",
    )


def test_the_user_can_give_a_unit_that_nothing_tells(check):
    capture = check(timed(lambda r: r.us // 30), "--columns", "unit=30us")
    assert capture["sessions"][0]["end_s"] == pytest.approx(ROWS[-1].s, abs=0.001)


def two_clocks(log, sent_stamp):
    def line(r):
        return f"{'TX' if r.is_sent else 'RX'},Exd,{sent_stamp(r) if r.is_sent else 500_000_000 + r.us},{r.id:08X},{r.hex}"

    return Dialect(line, ",,SYS_MS,MAKE_CAN_ID(HEX),DATA(HEX)").write(rows_of(log))


def test_sent_rows_on_another_clock_are_fitted_in(write, check):
    content = two_clocks(Charge(seconds=4), lambda r: 7000 + r.us // 1000)
    read = Read(write(content))
    assert (read.frames.time_us - read.time_us[1] + ELAPSED_US[1]).tolist() == pytest.approx(
        ELAPSED_US, abs=25_000
    )
    capture = check(content)
    assert found(capture) == [("capture.borrowed_time", "info", None)]
    assert (verdict(capture["sessions"][0]), found(capture["sessions"][0])) == (
        ("completed", "bms", None),
        [],
    )


@pytest.mark.parametrize("sent_stamp", [lambda r: 7000 + r.us // 1000, lambda r: "无", lambda r: 0])
def test_a_side_without_its_own_stamps_is_not_accused_of_a_premature_timeout(check, sent_stamp):
    silent = Charge().without(lambda time_s, can_id, _: time_s > 3 and can_id & 0xFF == 0xF4)
    (session,) = check(two_clocks(reporting(silent, 4.1, "CEM", "FC F0 C4 FC"), sent_stamp))["sessions"]
    assert session["outcome"] == "failed" and session["blame"] != "charger"


def test_a_table_with_its_newest_row_first_is_turned_round(check):
    capture = check(timed(lambda r: r.dated, rows=ROWS[::-1]))
    assert (found(capture), found(capture["sessions"][0])) == ([("capture.reordered", "info", None)], [])


def test_pieces_of_a_ring_buffer_are_put_in_order_but_not_a_clock_that_was_set_back(write):
    assert Read(write(timed(lambda r: r.dated, rows=ROWS[150:] + ROWS[:150]))).ids == [row.id for row in ROWS]
    set_back = [row._replace(us=row.us - 3_000_000 * (row.n >= 200)) for row in ROWS]
    read = Read(write(timed(lambda r: r.dated, rows=set_back)))
    assert (read.ids, read.flaws) == ([row.id for row in ROWS], {})


def test_every_line_is_accounted_for(write):
    read = Read(
        write(
            "7号桩\n序号,方向,时间,状态,帧ID,帧类型,帧格式,长度,数据\n"
            "0,接收,09:00:00.000,,0x1826F456,扩展帧,数据帧,3,01 01 00\n"
            "\n,,,,,,,,\n"
            "1,发送,09:00:00.010,失败,0x182756F4,扩展帧,数据帧,2,A5 10\n"
            "2,发送,09:00:00.020,成功,0x182756F4,扩展帧,数据帧,2,A5 10 00 00\n"
            "3,接收,09:00:00.030,,0x00000123,标准帧,远程帧,4,\n"
            "4,接收,09:00:00.040,,0x00000123,扩展帧,数据帧,0,\n"
            "5,接收,09:00:00.050,,,错误帧,,,\n"
            "6,接收,09:00:00.060,,0x1826F456,扩展帧,数据帧,3,01 01\n"
            "7,接收,09:00:00.070,,1.83E+07,扩展帧,数据帧,1,00\n"
            "something else\n"
            "序号,方向,时间,状态,帧ID,帧类型,帧格式,长度,数据\n"
            "#N/A,接收,########,,0x100956F4,扩展帧,数据帧,1.0,0\n"
            f"9,接收,09:00:00.090,,0x456,标准帧,数据帧,12,{'AB ' * 12}\n"
        )
    )
    assert list(zip(read.ids, read.flags, read.data, strict=True)) == [
        (0x1826F456, EXTENDED, "010100"),
        (0x182756F4, EXTENDED | TRANSMITTED, "A510"),
        (0x123, REMOTE, ""),
        (0x123, EXTENDED, ""),
        (0, ERROR, ""),
        (0x100956F4, EXTENDED, "00"),
        (0x456, FD, "AB" * 12),
    ]
    assert (read.flaws, read.notes.other_lines) == (
        {"not_sent": (1, 6), "unreadable_line": (3, 11), "borrowed_time": (1, 6)},
        5,
    )


def test_bytes_that_excel_took_for_a_number(write):
    def cell(row):
        digits = row.data.hex().upper()
        return int(digits) if digits.isdigit() and len(digits) <= 15 else digits

    sheet = [["ID", "DLC", "Data"], *([f"{row.id:08X}", row.len, cell(row)] for row in ROWS)]
    assert Read(write(xlsx({"a": sheet}))).data == [row.data.hex().upper() for row in ROWS]


def test_sheets_follow_one_another_and_may_hold_whole_lines(write):
    lines = DIALECTS["cantest_csv"].text(ROWS).splitlines()
    sheets = {
        "1": [[line] for line in lines[:100]],
        "notes": [["nothing"]],
        "2": [line.split(",") for line in lines[100:]],
    }
    read = Read(write(xlsx(sheets)))
    assert (read.ids, len(read.notes.layouts)) == ([row.id for row in ROWS], 2)


@pytest.mark.parametrize("header", ["", "t,ch,id,data"])
def test_two_guns_are_kept_apart_by_their_channel(check, header):
    rows = sorted((row.us + 700 * gun, gun, row) for row in ROWS for gun in (0, 1))
    lines = [header, *(f"{us / 1e6:.4f},{gun},{row.id:08X},{row.hex}" for us, gun, row in rows)]
    sessions = check("\n".join(lines) + "\n")["sessions"]
    assert [(session["channel"], session["outcome"]) for session in sessions] == [
        ("0", "completed"),
        ("1", "completed"),
    ]


def test_junk_behind_a_short_frame_is_not_read_even_if_the_edition_is_unknown(write, check):
    rows = rows_of(Charge(2011).since(2).until(6).frame(3.001, 0x1C1656F4, "4B4C"))
    content = Dialect(lambda r: f"{r.dated},{r.id:08X},{r.padded.hex(' ')}").write(rows)
    log = analyze(write(content))
    assert log.signals("CCS")["charging_permitted"].isna().all() and set(log.signals("CCS")["current"]) == {
        -100
    }
    assert list(log.signals("BMT")["temperatures"].item()) == []
    assert found(check(content)["sessions"][0]) == [("capture.padded", "info", None)]


def test_the_layout_is_told_and_stays_with_the_trace(sniffer, write, tmp_path):
    path = write(DIALECTS["usb_can_tool"].write(ROWS))
    told = "cells between tabs, id=6 (ID号), data=10 (数据), length=9 (长度), channel=4 (CAN通道), time=3 (时间标识) in 0.1 ms"
    assert told in sniffer("check", path).out and told in sniffer("decode", path).err
    sniffer("export", path, "-o", tmp_path / "trace")
    assert sniffer("check", tmp_path / "trace", "--json").out == sniffer("check", path, "--json").out


def test_an_ambiguous_table_says_why_and_the_user_decides(sniffer, write):
    path = write(
        Dialect(
            lambda r: f"{r.clock},{r.id:08X},{r.hex},{r.data[:1].hex()} {r.data[:0:-1].hex(' ')}", "t,x,a,b"
        ).write(ROWS)
    )
    result = sniffer("check", path)
    assert (
        result.code == 2
        and "3 and 4 could each be the data. Try --columns id=2,data=3 or --columns id=2,data=4" in result.err
    )
    for columns in ("data=3", "id=x,data=a,time=t", "id=2,data=-2,time=none"):
        assert list(analyze(path, columns=columns).frames["data"]) == [row.data for row in ROWS]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [("id", "cannot read 'id'"), ("speed=3", "It takes id, data"), ("unit=fast", "cannot read"),
     ("data=payload", "no column named 'payload'"), ("id=1,data=9", "with --columns id=1,data=9, found no CAN ids")],
)  # fmt: skip
def test_wrong_columns_are_named(write, columns, cause):
    with pytest.raises(SnifferError, match=cause):
        analyze(write(timed(lambda r: r.clock)), columns=columns)


def test_a_table_of_another_bus_opens_and_says_that_it_holds_no_charge(check):
    lines = (f"{n * 0.01:.3f} can0 {0x1A0 + n % 3:03X} [2] {n % 256:02X} 1F\n" for n in range(60))
    capture = check("".join(lines))
    assert (capture["frames"], one(capture, "capture.other_traffic")["measured"]) == (60, "1A0, 1A1, 1A2")


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{n},{400 + n % 7},{20 + n % 50},{n % 9}\n" for n in range(99)),
        "date,voltage,soc\n"
        + "".join(f"2024-03-01 09:00:{n:02},{400 + n % 3},{n + 10}\n" for n in range(60)),
        "".join(f"commit {n * 2654435761 % 2**32:08x} added 12 files\n" for n in range(50)),
    ],
)
def test_other_tables_are_not_taken_for_frames(write, content):
    with pytest.raises(SnifferError, match=r"not a log that sniffer reads.*--columns"):
        Read(write(content))
