"""Raw slcan text, as serial terminals save it."""

import pytest

from sniffer.capture import slcan
from sniffer.capture.frames import EXTENDED, FD, REMOTE
from tests.capture.dialects import DIALECTS, EPOCH_S, Row, rows_of
from tests.capture.reading import Read
from tests.charges import Charge

ROWS = [row._replace(us=row.us // 1000 * 1000) for row in rows_of(Charge(seconds=0.3))]
BCL = "T181056F42A510"


def bare(row):
    return f"T{row.id:08X}{row.len}{row.data.hex().upper()}"


def stamped(row, wrap_ms=60_000):
    return f"{bare(row)}{(row.us // 1000 + wrap_ms - 2000) % wrap_ms:04X}"


@pytest.fixture
def read(tmp_path):
    def read_content(content, encoding="utf-8"):
        (tmp_path / "log").write_bytes(content.encode(encoding))
        found = Read(tmp_path / "log")
        assert found.format == "slcan"
        return found

    return read_content


def assert_holds(found, rows, is_timed=True):
    assert (found.ids, found.data) == ([row.id for row in rows], [row.data.hex().upper() for row in rows])
    elapsed_us = [time_us - found.time_us[0] for time_us in found.time_us]
    assert (elapsed_us, found.flaws) == ([(row.us - rows[0].us) * is_timed for row in rows], {})


@pytest.mark.parametrize("write", [bare, stamped, lambda row: stamped(row, 1 << 16)])
@pytest.mark.parametrize("end", ["\r", "\n", "\r\n", "", " ", "\r\a", "\rz\r", "Z", "<CR>", "\\r", "^M"])
def test_line_ends_answers_and_stamps_that_wrap(read, write, end):
    start = "=~= PuTTY log 2024.03.01 09:00:00 =~=\r\nC\r\aV\rV1013\rS5\rZ1\rO" + end
    assert_holds(read(start + "".join(write(row) + end for row in ROWS)), ROWS, write is not bare)


@pytest.mark.parametrize("stamp", ["", "1F40"])
@pytest.mark.parametrize("end", ["\r", ""])
def test_every_kind_of_frame(read, stamp, end):
    frames = {
        "t1232a510": (0x123, 0, "A510"),
        "t7FF0": (0x7FF, 0, ""),
        "r1238": (0x123, REMOTE, ""),
        "R181056F40": (0x181056F4, REMOTE | EXTENDED, ""),
        "x181056F41AB": (0x181056F4, EXTENDED, "AB"),
        "d1239" + "DB" * 12: (0x123, FD, "DB" * 12),
        "B181056F4F" + "B1" * 64: (0x181056F4, FD | EXTENDED, "B1" * 64),
    }
    found = read("".join(frame + stamp + end for frame in frames))
    assert (list(zip(found.ids, found.flags, found.data, strict=True)), found.flaws) == (
        [*frames.values()],
        {},
    )


@pytest.mark.parametrize("write", [bare, stamped])
@pytest.mark.parametrize(
    ("layout", "has_date"),
    [
        ("[{row.dated}] {frame}\r\n", True),
        ("{row.at:%Y-%m-%dT%H:%M:%S.%f}\t{frame}\n", True),
        ("[{row.at:%a %b %d} {row.clock} 2024] {frame}\n", True),
        ("[{row.dated}]\r\nRX: {frame}\r\r\n", True),
        ("{row.clock} -> {frame}\n", False),
        ("[{row.clock}]收←◆{frame}\r\r\n", False),
        ("[{row.clock}]{frame}", False),
        ("{frame} {row.clock}\n", False),
        ("[{row.s:10.6f}] \x1b[32m{frame}\x1b[0m\n", False),
    ],
)
def test_the_terminals_own_time(read, write, layout, has_date):
    found = read("".join(layout.format(row=row, frame=write(row)) for row in ROWS), "gbk")
    assert_holds(found, ROWS)
    assert (found.time_us[0] == EPOCH_S * 10**6 + ROWS[0].us) == has_date
    assert (found.notes.clock == "wall", found.notes.jitter_us > 0) == (has_date, write is bare)


def test_the_terminals_time_shows_long_pauses_and_passes_midnight(read):
    rows = [Row(n, s * 10**6, 0x181056F4, b"") for n, s in enumerate([53_990, 53_991, 54_130, 54_131])]
    found = read("".join(f"[{row.at:%H:%M:%S}] {stamped(row)}\n" for row in rows))
    assert_holds(found, rows)
    assert not found.notes.remarks


def test_without_it_the_limit_is_stated(read):
    assert "pause of a minute" in str(*read(f"{BCL}0001\r{BCL}0002\r").notes.remarks)


def test_a_terminals_stamp_in_the_middle_of_a_frame(read):
    cuts = ((stamped(row), 1 + row.n % 9, row.clock) for row in ROWS)
    texts = (f"{text[:cut]}\r\n[{clock}]收←◆{text[cut:]}\r" for text, cut, clock in cuts)
    assert_holds(read("".join(texts)), ROWS)


@pytest.mark.parametrize("stamp", ["", "7530", "FFFF"])
def test_one_missing_or_stray_stamp_adds_no_minute(read, stamp):
    texts = [stamped(row) for row in ROWS]
    texts[20] = bare(ROWS[20]) + stamp
    found = read("\r".join(texts))
    assert (found.time_us[-1] - found.time_us[0]) == ROWS[-1].us - ROWS[0].us
    assert (found.time_us[20], found.flaws) == (found.time_us[19], {"borrowed_time": (1, 21)})


def test_stamps_on_one_sides_frames_only_are_no_time(read):
    found = read("".join((bare(row) if row.is_sent else stamped(row)) + "\r" for row in ROWS))
    assert_holds(found, ROWS, is_timed=False)
    assert "lack the adapter's stamp" in str(*found.notes.remarks)


@pytest.mark.parametrize(
    "line",
    [BCL[:-1], BCL + "00", BCL[3:], "T381056F40", "t8000", "t1239" + "00" * 12, "Start1230", "0x181056F40"],
)
def test_a_broken_frame_or_prose_is_counted_and_gives_no_frame(read, line):
    found = read(f"{BCL}\r{line}\r{BCL}\r{BCL}\r")
    assert (found.data, found.flaws) == (["A510"] * 3, {"unreadable_line": (1, 2)})


def test_a_broken_frame_costs_no_other_where_line_ends_are_lost(read):
    found = read(BCL[5:] + BCL * 2 + BCL[:-3] + BCL * 2)
    assert (found.data, found.flaws) == (["A510"] * 4, {"unreadable_line": (1, 1)})


def test_no_table_is_taken_for_slcan():
    samples = [dialect.write(ROWS[:20]) for dialect in DIALECTS.values()]
    samples.append(b"01T090000120 181056F4 A5 10\n" * 20)
    assert not any(map(slcan.recognises, samples))
