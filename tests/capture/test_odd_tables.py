"""Tables that are easy to misread without a word."""

import re
from datetime import datetime, timedelta

import pytest

from sniffer import SnifferError
from tests.capture.reading import Read
from tests.charges import Charge

START = datetime(2024, 3, 15, 9, 0, 57)
ROWS = [
    (START + timedelta(milliseconds=round(row[0] * 1000)), row[1], row[2])
    for row in Charge(seconds=4).ordered()
]


def spaced(data):
    return data.hex(" ").upper()


def clock(at, spelling="%H:%M:%S."):
    return f"{at:{spelling}}{at.microsecond // 1000:03}"


@pytest.fixture
def read(tmp_path):
    def written(header, line, rows=ROWS, more=""):
        (path := tmp_path / "log.txt").write_text(
            "\n".join([header, *(line(*row) for row in rows), more]), "utf-8"
        )
        return Read(path)

    return written


def plain(at, can_id, data):
    return f"{clock(at)},{can_id:08X},{len(data)},{spaced(data)}"


def with_time(spelling):
    return lambda at, can_id, data: f"{clock(at, spelling)},{can_id:08X},{len(data)},{spaced(data)}"


def with_data(spell):
    return lambda at, can_id, data: f"{clock(at)},{can_id:08X},{len(data)},{spell(data)}"


HEADER = "time,id,dlc,data"
LAYOUTS = {
    "a dash amid the bytes": (
        "",
        lambda at, i, d: (
            f"{clock(at)} {i:08X} [{len(d)}] {spaced(d[:4])}{' - ' * (len(d) > 4)}{spaced(d[4:])}"
        ),
    ),
    "a period after the bytes": (
        "time id data period",
        lambda at, i, d: f"{clock(at)} {i:08X} {spaced(d):<26} 50",
    ),
    "colours": ("", lambda at, i, d: f"\x1b[32m[{clock(at)}] \x1b[1m{i:08X}\x1b[0m {spaced(d)}\x1b[0m"),
    "signed bytes": (HEADER, with_data(lambda d: " ".join(str(byte - 256 * (byte > 127)) for byte in d))),
    "groups of two bytes": (HEADER, with_data(lambda d: d.hex(" ", -2))),
    "groups of four bytes": (HEADER, with_data(lambda d: d.hex(" ", -4))),
    "a line break in the data": (HEADER, with_data(lambda d: f'"{spaced(d[:4])}\n{spaced(d[4:])}"')),
    "a line break in a note": ("note," + HEADER, lambda *row: '"one\n""two""\nthree",' + plain(*row)),
    "a stray quote": (HEADER + ",text", lambda *row: plain(*row) + ',"a.b'),
    "hhmmss": (HEADER, with_time("%H%M%S.")),
    "all digits": (HEADER, with_time("%Y%m%d%H%M%S")),
    "a space before the ms": (HEADER, with_time("%Y-%m-%d %H:%M:%S ")),
    "Chinese units": (
        HEADER,
        lambda *row: re.sub(r"^(..):(..):(..)\.(...)", r"\1时\2分\3秒\4毫秒", with_time("%H:%M:%S.")(*row)),
    ),
    "ms in a column of their own": ("time,ms,id,dlc,data", with_time("%H:%M:%S,")),
    "sec and usec": (
        "sec,usec,id,dlc,data",
        lambda at, i, d: f"{int(at.timestamp())},{at.microsecond},{i:08X},{len(d)},{spaced(d)}",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_it_is_read_frame_for_frame(read, name):
    found = read(*LAYOUTS[name])
    assert list(zip(found.ids, found.data, strict=True)) == [
        (can_id, data.hex().upper()) for _, can_id, data in ROWS
    ]
    elapsed_us = [(at - ROWS[0][0]) // timedelta(microseconds=1) for at, *_ in ROWS]
    assert [time_us - found.time_us[0] for time_us in found.time_us] == elapsed_us
    assert found.flaws == {}


def test_six_digits_that_count_on_past_59_are_seconds(read):
    found = read(
        HEADER, lambda at, i, d: f"{120057 + (at - START).total_seconds():.3f},{i:08X},{len(d)},{spaced(d)}"
    )
    assert found.time_us[-1] - found.time_us[0] == (ROWS[-1][0] - START) // timedelta(microseconds=1)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        (f"枪号,{HEADER}", lambda bus, *row: f"{'AB'[bus]},{plain(*row)}"),
        (f"设备号,通道号,{HEADER}", lambda bus, *row: f"{bus},0,{plain(*row)}"),
        ("", lambda bus, at, i, d: f"{clock(at)} [{'AB'[bus]}枪] {i:08X} {spaced(d)}"),
    ],
)
def test_two_plugs_are_two_buses(read, header, line):
    found = read(header, line, [(bus, *row) for row in ROWS for bus in (0, 1)])
    assert len(set(found.channels[::2])) == len(set(found.channels[1::2])) == 1
    assert found.channels[0] != found.channels[1]


def test_a_device_column_that_names_the_sender_parts_nothing(read):
    found = read(
        f"device,{HEADER}", lambda at, i, d: f"{'bms' if i & 0xFF == 0xF4 else 'evse'},{plain(at, i, d)}"
    )
    assert len(set(found.channels)) == 1


def test_joined_files_may_differ_in_their_columns(read):
    second = ["data;id;time", *(f"{spaced(d)};{i:08X};{clock(at)}" for at, i, d in ROWS)]
    found = read(HEADER, plain, more="\n".join(second).replace(";", ",") + "\n")
    assert (found.ids, found.flaws) == ([can_id for _, can_id, _ in ROWS] * 2, {})
    assert found.notes.layouts[1].startswith(f"from line {len(ROWS) + 2}: cells between commas, id=2")


def test_a_table_that_was_sorted_by_id_is_put_back(read):
    found = read(HEADER, plain, sorted(ROWS, key=lambda row: row[1]))
    assert (found.time_us, list(found.flaws)) == (sorted(found.time_us), ["reordered"])


def test_data_that_does_not_fit_its_ids_is_refused(read):
    with pytest.raises(SnifferError, match=r"comes closest to being the data, but does not fit"):
        read("time,id,dlc,dataL,dataH", with_data(lambda d: f"{d[:4].hex()},{d[4:].hex()}"))
