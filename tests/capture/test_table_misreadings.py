"""Each kind of table that could be misread in silence, in several layouts."""

import json
import re

import numpy as np
import pytest

from tests.capture.dialects import Dialect, rows_of
from tests.capture.reading import Read
from tests.capture.test_dialects import ROWS, assert_is_the_charge
from tests.charges import Charge

GAPS_US = np.diff([row.us for row in ROWS], prepend=0)


def written(tmp_path, line, head="", rows=ROWS):
    (path := tmp_path / "log.txt").write_bytes(Dialect(line, head).write(rows))
    return path


def unpadded(r, digits=6):
    return f"{r.us % 10**6 // 10 ** (6 - digits)}"


@pytest.mark.parametrize(
    ("head", "line", "says"),
    [
        ("", lambda r: f"00:00:{GAPS_US[r.n] / 1e6:09.6f} Rx 1 0x{r.id:08X} x {r.len} {r.hex}", "since the row before"),
        ("", lambda r: f" ({GAPS_US[r.n] / 1e6:010.6f})  can0  {r.id:08X}   [{r.len}]  {r.hex}", "since the row before"),
        ("时间(us),ID,数据", lambda r: f"{GAPS_US[r.n]},{r.id:08X},{r.hex}", "since the row before"),
        ("Time,Clock,ID,Data", lambda r: f"{r.n},{r.clock},{r.id:08X},{r.hex}", "time=2"),
        ("", lambda r: f"{r.at:%F %T}.{unpadded(r)} rx {r.id:08X} {r.hex}", "lack their leading zeros"),
        ("", lambda r: f"{r.at:%T}:{unpadded(r, 3)},{r.id:08X},{r.hex}", "lack their leading zeros"),
        ("", lambda r: f"[{500 + r.us // 10**6}.{unpadded(r)}] {r.id:08X} {r.hex}", "lack their leading zeros"),
        ("", lambda r: f"({1709283600 + r.us // 10**6}.{unpadded(r)}) can0 {r.id:08X}#{r.data.hex()}", "leading zeros"),
        ("", lambda r: f"{f'{500 + r.s:.3f}'.rstrip('0')}0,{r.id:08X},{r.hex}".replace("0,", ",", 1).replace(".,", ","), "time=1 in s"),
        ("", lambda r: f"{(r.s + 57) % 60:09.6f}\t{r.id:08X}\t{r.len}\t{r.hex}", "starts again at 60"),
        ("ms;id;data", lambda r: f"{(r.us // 1000 + 57_000) % 60_000};{r.id:08X};{r.hex}", "starts again at 60000"),
        ("", lambda r: f"{(r.s + 3597) % 3600:.3f} {r.id:08X} {r.hex}", "starts again at 3600"),
        ("", lambda r: f"{r.at:%m%dT%H%M%S}{r.us // 1000 % 1000:03};1;{r.id:x};{r.data.hex()}", "time=1"),
    ],
)  # fmt: skip
def test_times_that_are_no_plain_clock(tmp_path, head, line, says):
    assert says in assert_is_the_charge(written(tmp_path, line, head), 1000).notes.layouts[0]


def near_midnight(r):
    return f"{r._replace(us=r.us + (15 * 3600 - 2) * 10**6).clock}"


@pytest.mark.parametrize("head", ["序号,时间,帧ID,长度,数据", ""])
@pytest.mark.parametrize(
    "clock", [lambda r: r.dated[:-4], near_midnight, lambda r: ""], ids=["seconds", "midnight", "none"]
)
@pytest.mark.parametrize(
    "key",
    [lambda r: r.id, lambda r: r.data, lambda r: -r.len, lambda r: str(r.n), near_midnight, lambda r: -r.n],
)
def test_a_sorted_table_is_put_back_by_its_row_numbers(tmp_path, head, clock, key):
    rows = sorted(ROWS, key=key)
    read = Read(written(tmp_path, lambda r: f"{r.n},{clock(r)},0x{r.id:08X},{r.len},{r.hex}", head, rows))
    assert (read.ids, "reordered" in read.flaws) == ([row.id for row in ROWS], True)
    assert read.time_us[-1] - read.time_us[0] <= ROWS[-1].us + 10**6


@pytest.mark.parametrize("key", [lambda r: r.id, lambda r: (r.len, r.id)])
def test_without_row_numbers_a_sorted_table_is_put_back_by_its_time(tmp_path, key):
    read = Read(
        written(tmp_path, lambda r: f"{near_midnight(r)},{r.id:08X},{r.hex}", rows=sorted(ROWS, key=key))
    )
    assert read.time_us == sorted(read.time_us) and read.time_us[-1] - read.time_us[0] < 10**7


def test_a_row_number_that_wraps_is_no_sorting(tmp_path):
    path = written(
        tmp_path, lambda r: f"{(r.n + 9900) % 10_000},{r.clock},{r.id:08X},{r.hex}", "No,Time,ID,Data"
    )
    assert "reordered" not in assert_is_the_charge(path, 1000).flaws


PROSE = [
    "JOB: task created (0x5A488:1:-35843).",
    "JOB: timer started (402D15A8)",
    "net: address of peer 0A000001 AA BB CC DD EE FF",
    "can: acceptance filter 1826F456 FF FF FF FF",
    "meter reads 400 50 12 13",
]


@pytest.mark.parametrize(
    "line",
    [
        lambda r: f"CAN: rx {r.n}st packet {r.id | 1 << 31:08X}:{r.data.hex()}",
        lambda r: f"{'send' if r.is_sent else 'recv'} id={r.id:#x} len={r.len} {r.low}",
        lambda r: f"can0 {r.id:08X} [{r.len}] {r.hex}",
    ],
)
def test_prose_between_frames_is_no_frame(tmp_path, line):
    def with_prose(r):
        return f"[{r.dated}] {line(r)}" + (
            f"\r\n[{r.dated}] {PROSE[r.n // 9 % len(PROSE)]}" if r.n % 9 == 0 else ""
        )

    read = Read(written(tmp_path, with_prose))
    assert list(zip(read.ids, read.data, strict=True)) == [(r.id, r.data.hex().upper()) for r in ROWS]
    # Only a line that names a known message may be a damaged frame.
    assert read.notes.skipped_lines <= len(ROWS) / 9 / len(PROSE) + 1


@pytest.mark.parametrize("length", ["[{}]", "{:02}", "len={}"])
def test_short_ids_and_short_frames_are_frames(tmp_path, length):
    others = [(0x71, b"\1\2"), (0x5, b"\7"), (0x226, b"\x09"), (0x18FF50E5, b"\x11\x22")]
    rows = [one for r in ROWS for one in (r, r._replace(id=others[r.n % 4][0], data=others[r.n % 4][1]))]
    read = Read(
        written(
            tmp_path, lambda r: f"({300 + r.s:.3f}) RX0 {r.id:X} {length.format(r.len)} {r.hex}", rows=rows
        )
    )
    assert list(zip(read.ids, read.data, strict=True)) == [(r.id, r.data.hex().upper()) for r in rows]


@pytest.mark.parametrize("tab", [0, 1, 2])
def test_a_row_with_spaces_for_a_tab(tmp_path, tab):
    def line(r):
        cells = [r.clock, f"{r.id:08X}", r.hex, "ext"]
        return "\t".join(
            [*cells[:tab], "    ".join(cells[tab : tab + 2]), *cells[tab + 2 :]] if r.n == 99 else cells
        )

    assert_is_the_charge(written(tmp_path, line), 1000)


def pieces(r):
    return r.id >> 26, r.id >> 8 & 0xFF00, r.id & 0xFF, r.id >> 8 & 0xFF


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("", lambda r: f"[{r.clock}]收←◆{0x80 + r.len:02X} {r.id.to_bytes(4).hex(' ')} {r.padded.hex(' ')} "),
        ("", lambda r: f"{r.clock} AA E{r.len} {r.len:02} {r.id.to_bytes(4, 'little').hex(' ')} {r.hex} 55"),
        ("", lambda r: f"{r.dated},{r.id.to_bytes(4).hex(',')},{r.len:02},{r.data.hex(',')}"),
        ("", lambda r: f"{r.clock} {r.id.to_bytes(4).hex(' ')} {r.hex}"),
        ("", lambda r: "{},{},{},{},{},{},{}".format(r.dated, *pieces(r), r.len, r.data.hex(","))),
        ("Time;PGN;DA;SA;Data", lambda r: "{0};0x{2:04X};{4:02X};{3:02X};{5}".format(r.clock, *pieces(r), r.hex)),
        ("时间\tP\tPF\tPS\tSA\t数据", lambda r: f"{r.clock}\t{r.id >> 26}\t" + r.id.to_bytes(4)[1:].hex("\t") + f"\t{r.hex}"),
    ],
)  # fmt: skip
def test_an_id_in_pieces(tmp_path, head, line):
    assert_is_the_charge(written(tmp_path, line, head), 1000)


def test_several_header_lines(tmp_path):
    head = "Saved,19767270011\r\nLine,Time,ID,Cycle,Data\r\nLine,Time,Node,Arb ID,Xtd,Data\r\nLine,Time,PT,Src,Data"
    assert_is_the_charge(written(tmp_path, lambda r: f"{r.n},{r.s:.4f},,{r.id:X},T,{r.hex}", head), 100)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_a_log_with_no_charge_keeps_its_channels_apart(tmp_path, separator):
    rows = [r._replace(id=0x100 + r.n % 7 * 0x1A, data=bytes([r.n % 256, 0xAB] * 4)) for r in ROWS]
    path = written(
        tmp_path, lambda r: separator.join([r.clock, str(1 + r.n % 2), f"0x{r.id:X}", "8", r.hex]), rows=rows
    )
    read = Read(path)
    assert (read.ids, read.channels[:4]) == ([r.id for r in rows], ["1", "2", "1", "2"])


def test_each_hint_of_an_ambiguous_table_works(sniffer, tmp_path):
    rows = rows_of(Charge(seconds=1))
    path = written(
        tmp_path,
        lambda r: f"{r.s:.3f},0x{0x1A0 + r.n % 3:X},{r.padded.hex(' ')},{r.padded[::-1].hex(' ')}",
        rows=rows,
    )
    firsts = []
    for hint in re.findall(r"--columns (\S+)", (error := sniffer("check", path).err)):
        firsts.append(
            json.loads(sniffer("decode", path, "--json", "--columns", hint).out.splitlines()[0])["data"]
        )
    assert firsts == [rows[0].padded.hex().upper(), rows[0].padded[::-1].hex().upper()], error


def test_a_drop_count_in_candumps_console_form_is_a_gap(tmp_path):
    dropped = "\r\nDROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)"
    path = written(
        tmp_path, lambda r: f" ({r.s + 9:.6f})  can0  {r.id:08X}   [{r.len}]  {r.hex}" + dropped * (r.n == 99)
    )
    assert assert_is_the_charge(path, 1).flaws == {"overrun": (1, 100)}
