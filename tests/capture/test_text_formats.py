"""ASC and candump, as tools write them and as people save them again."""

import gzip
from datetime import UTC, datetime
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.capture import lines, text
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE, TRANSMITTED
from sniffer.errors import SnifferError
from tests.capture.reading import Read
from tests.conftest import SAMPLES

HEADER = "date Mon Jan 15 08:00:00.000 am 2024\nbase hex  timestamps absolute\n"
BCL = "1.000000 1 181056F4x Rx d 5 A5 10 58 0E 02\n"
START_US = int(datetime(2024, 1, 15, 8, tzinfo=UTC).timestamp() * 1e6)


@pytest.fixture
def read(tmp_path):
    def read_content(content, timezone="UTC"):
        path = tmp_path / "log.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Read(path, timezone)

    return read_content


@pytest.mark.parametrize(
    ("line", "can_id", "flags", "data"),
    [
        (BCL, 0x181056F4, EXTENDED, "A510580E02"),
        ("1 1 123 Tx d 1 0a\n", 0x123, TRANSMITTED, "0A"),
        ("-0.5 1 2e1x Rx d 0\n", 0x2E1, EXTENDED, ""),
        ("1.0 1 123 Rx r 8\n", 0x123, REMOTE, ""),
        ("1.0 1 ErrorFrame ECC: 10100010\n", 0, ERROR, ""),
        ("1.0 1 123 Rx d D 01 02 03 04 05 06 07 08 Length = 1 BitCount = 2\n", 0x123, 0, "0102030405060708"),
        ("1.0 1 CHM Rx d 1 01 Length = 1 BitCount = 2 ID = 405206102x\n", 0x1826F456, EXTENDED, "01"),
        ("1.0 1 BCD Rx d 1 01 Length = 1 BitCount = 2 ID = 405206102x\n", 0x1826F456, EXTENDED, "01"),
        ("1.0 CANFD 1 Rx 181056F4x BCL 0 0 2 2 A5 10 100 50 0 0 0 0 0 0\n", 0x181056F4, EXTENDED, "A510"),
        ("1.0 CANFD 1 Rx 123 1 0 9 12" + " 11" * 12 + " 100 50 3000 0 0 0 0 0\n", 0x123, FD, "11" * 12),
        ("(1.5) can0 181056F4#A510\n", 0x181056F4, EXTENDED, "A510"),
        ("(1.5) can0 123#R3\n", 0x123, REMOTE, ""),
        ("(1.5) can0 20000004#0004000000000000\n", 4, ERROR, "0004000000000000"),
        ("(1.5) can0 123##1" + "AB" * 12 + " T\n", 0x123, FD | TRANSMITTED, "AB" * 12),
    ],
)
@pytest.mark.parametrize("copies", [1, 20])
def test_lines_with_no_header(read, line, can_id, flags, data, copies):
    found = read(line * copies)
    assert (found.ids, found.flags, found.data, found.flaws) == (
        [can_id] * copies,
        [flags] * copies,
        [data] * copies,
        {},
    )


def test_events_are_no_frames_and_no_flaws(read):
    events = "0.0 CANFD Start of measurement\n0.1 1 181056F4x TxRq d 0\n0.2 1 Statistic: D 0 R 0\n// note\n\n"
    found = read(HEADER + events + BCL)
    assert (len(found.ids), found.flaws) == (1, {})


def test_relative_time_sums_every_timed_line(read):
    found = read(HEADER.replace("absolute", "relative") + BCL + "0.25 1 Statistic: D 0\n" + BCL)
    assert found.time_us == [START_US + 1_000_000, START_US + 2_250_000]


def test_decimal_base_behind_a_byte_order_mark(read):
    found = read("\ufeffbase dec timestamps absolute\n1.0 1 403724020x Rx d 2 165 16\n")
    assert (found.ids, found.data) == ([0x181056F4], ["A510"])


@pytest.mark.parametrize(
    ("date", "encoding", "expected"),
    [
        ("Fri Mar 15 01:21:00.500 pm 2024", "ascii", "2024-03-15 13:21:00.500"),
        ("Fri Mar 15 13:21:00 pm 2024", "ascii", "2024-03-15 13:21:00"),
        ("Fri Mar 15 12:21:00 am 2024", "ascii", "2024-03-15 00:21:00"),
        ("Fre Mär 15 13:21:00 2024", "cp1252", "2024-03-15 13:21:00"),
        ("周五 3月 15 01:21:00 下午 2024", "gbk", "2024-03-15 13:21:00"),
        ("sometime", "ascii", "1970-01-01 00:00:00"),
    ],
)
def test_dates(read, date, encoding, expected):
    found = read(f"date {date}\nbase hex timestamps absolute\n{BCL}".encode(encoding))
    assert found.time_us[0] - 10**6 == datetime.fromisoformat(expected + "Z").timestamp() * 1e6


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "+08:00", "UTC+8"])
def test_the_wall_clock_is_read_in_the_given_zone(read, zone):
    assert read(HEADER + BCL, zone).time_us == [START_US + (1 - 8 * 3600) * 10**6]


@pytest.mark.parametrize("ending", ["A5 10 58 0E A", "A5 10", "A5 10 58 0E ZZ\n"])
def test_a_cut_or_broken_line_is_counted_and_gives_no_frame(read, ending):
    found = read(HEADER + BCL + f"2.0 1 181056F4x Rx d 5 {ending}")
    assert (len(found.ids), found.flaws) == (1, {"unreadable_line": (1, 4)})


def test_a_cut_candump_line_is_told_by_its_like(read):
    line = "(1.5) can0 181056F4#A510580E02"
    assert read(f"{line}\n{line[:-4]}").flaws == {"unreadable_line": (1, 2)}
    assert len(read(f"{line}\n{line}").ids) == 2


@pytest.mark.parametrize(
    "resave",
    [
        lambda content: content.encode("utf-16"),
        lambda content: content.encode("utf-16-le"),
        lambda content: content.encode("utf-8-sig"),
        lambda content: ("// 充电记录\n" + content).encode("gbk"),
        lambda content: content.replace("\n", "\r\n"),
        lambda content: content.replace("\n", "\r"),
        lambda content: content.replace("\n", "\n\n"),
        lambda content: content.replace(" ", "\t"),
        str.lower,
        lambda content: gzip.compress(content.encode()),
    ],
)
def test_a_file_saved_otherwise_reads_the_same(read, resave):
    original = SAMPLES / "no_cts.asc"
    found = read(resave(original.read_text()))
    assert (found.content, found.flaws) == (Read(original).content, {})


@pytest.mark.parametrize("block_bytes", [300, 1001])
def test_blocks_never_show(block_bytes):
    whole = Read(SAMPLES / "no_cts.asc")
    with patch.object(text, "BLOCK_BYTES", block_bytes):
        assert Read(SAMPLES / "no_cts.asc").content == whole.content


@settings(max_examples=200)
@given(
    st.sampled_from([HEADER, "base dec timestamps relative\n"]),
    st.sampled_from(
        [
            BCL,
            "1.00 2 2047 Rx d 2 165 016\n",
            "1.0 1 7FF Rx d 1 01 Length = 1 ID = 2047\n",
            "(17.250) can0 181056F4#A510\n",
        ]
    ),
    st.lists(
        st.lists(st.tuples(st.integers(0, 45), st.sampled_from("0123456789ABCDEFadf")), max_size=2),
        min_size=18,
        max_size=30,
    ),
)
def test_reading_in_bulk_equals_reading_line_by_line(read, header, line, edits):
    content = (header if line[0] != "(" else "") + "1.0 1 1 Rx d 0\n" * (line[0] != "(")
    for changes in [[], *edits]:
        characters = list(line)
        for place, digit in changes:
            if place < len(line) and line[place] in "0123456789ABCDEFabcdef":
                characters[place] = digit
        content += "".join(characters)
    in_bulk = read(content)
    with patch.object(lines, "FEWEST_BULK_LINES", 10**9):
        one_by_one = read(content)
    assert (in_bulk.content, in_bulk.flaws) == (one_by_one.content, one_by_one.flaws)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (b"name,age\nx,3\n", "not a log"),
        (bytes(range(256)) * 9, "not a log"),
        (HEADER, "holds no CAN frames"),
    ],
)
def test_what_is_no_log_is_refused_by_name(read, content, cause):
    with pytest.raises(SnifferError, match=f"log.txt: .*{cause}"):
        read(content)


def test_files_that_were_joined_keep_their_own_headers(read):
    found = read(HEADER + BCL + HEADER.replace("08:00", "09:00") + BCL)
    assert found.time_us == [START_US + 10**6, START_US + 3601 * 10**6]


def test_a_cut_archive_gives_what_came_before_the_cut(read):
    found = read(gzip.compress((SAMPLES / "good.asc").read_bytes())[:-2000])
    whole = Read(SAMPLES / "good.asc")
    assert ("truncated" in found.flaws, len(found.data) > 1000) == (True, True)
    assert found.data == whole.data[: len(found.data)]


def test_a_line_past_the_limit_is_skipped_and_counted(read):
    with patch.object(text, "BLOCK_BYTES", 4096):
        found = read(HEADER + BCL + "x" * 200_000 + "\n" + BCL)
    assert (len(found.ids), found.flaws) == (2, {"unreadable_line": (1, 4)})


@pytest.mark.parametrize("block_bytes", [300, 1 << 22])
def test_frames_that_candump_dropped_are_a_gap(read, block_bytes):
    frame, drop = "(1.5) can0 181056F4#A510\n", "DROPCOUNT: dropped {} on 'can0' socket (total drops 13)\n"
    with patch.object(text, "BLOCK_BYTES", block_bytes):
        found = read(
            frame * 20 + drop.format("12 CAN frames") + frame * 30 + drop.format("1 CAN frame") + frame
        )
    assert (len(found.ids), found.flaws) == (51, {"overrun": (2, 20)})
    assert [gap.frame for gap in found.notes.gaps] == [20, 50]
