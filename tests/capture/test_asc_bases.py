"""ASC files in hex and in decimal, whose `base` line is right, wrong or missing."""

import pytest

from tests.capture.dialects import Row, rows_of
from tests.capture.reading import Read
from tests.charges import Charge

CHARGE = rows_of(Charge(seconds=0.2))
CAR = [Row(n, 7000 * n, (0x3C1, 0x1A4, 0x52C)[n % 3], bytes([208, 7 * n, 93])) for n in range(30)]
HEADERS = ["", "base hex timestamps absolute\n", "base dec timestamps absolute\n"]


def asc_text(rows, id_form, byte_form, layout="{s:.6f} 1 {id} Rx d {len} {data}\n"):
    return "".join(
        layout.format(
            s=row.s,
            id=format(row.id, id_form) + "x" * (row.id > 0x7FF),
            len=row.len,
            data=" ".join(format(byte, byte_form) for byte in row.data),
        )
        for row in rows
    )


def read(tmp_path, content):
    (tmp_path / "log").write_text(content)
    return Read(tmp_path / "log")


def assert_holds(found, rows):
    assert (found.format, found.flaws, found.ids) == ("asc", {}, [row.id for row in rows])
    assert found.data == [row.data.hex().upper() for row in rows]


@pytest.mark.parametrize("rows", [CHARGE, CAR], ids=["charge", "car"])
@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize(("id_form", "byte_form"), [("X", "02X"), ("x", "x"), ("04d", "03d"), ("d", "d")])
def test_the_numbers_outweigh_the_header(tmp_path, rows, header, id_form, byte_form):
    found = read(tmp_path, "date Fri Mar 1 9:00:00 am 2024\n" + header + asc_text(rows, id_form, byte_form))
    assert_holds(found, rows)
    is_unusual = ("d" in id_form) != ("dec" in header)
    assert (len(found.notes.remarks), found.notes.doubts) == (is_unusual, {})


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize(("id_form", "byte_form"), [("d", "02X"), ("X", "d")])
def test_ids_and_data_in_different_bases(tmp_path, header, id_form, byte_form):
    assert_holds(read(tmp_path, header + asc_text(CHARGE, id_form, byte_form)), CHARGE)


def test_fd_lines_tell_the_base_too(tmp_path):
    layout = "{s:.6f} CANFD 1 Rx {id} 0 0 {len} {len} {data} 100 50 0 0 0 0 0 0\n"
    assert_holds(read(tmp_path, asc_text(CHARGE, "d", "d", layout)), CHARGE)


@pytest.mark.parametrize(
    ("header", "line", "can_id", "data", "doubts"),
    [
        ("", "1.0 1 123 Rx d 2 10 20", 0x123, "1020", 1),
        ("", "1.0 1 1041 Rx d 2 10 20", 1041, "0A14", 1),
        ("", "1.0 1 1041 Rx d 2 A0 20", 1041, "A020", 1),
        ("", "1.0 1 7 Rx d 1 02", 7, "02", 0),
        ("", "1.0 1 123 Rx d 2 10 20 Length = 111", 0x123, "1020", 1),
        (HEADERS[1], "1.0 1 1041 Rx d 2 10 20", 0x1041, "1020", 0),
        (HEADERS[1], "1.0 1 123 Rx d 2 100 20", 123, "6414", 1),
        (HEADERS[2], "1.0 1 123 Rx d 2 A0 20", 0x123, "A020", 1),
        (HEADERS[2], "1.0 1 EEC1 Rx d 2 10 20 ID = 217056256x", 0x0CF00400, "0A14", 0),
    ],
)
def test_what_the_numbers_do_not_prove_is_a_doubt(tmp_path, header, line, can_id, data, doubts):
    found = read(tmp_path, header + f"{line}\n" * 5)
    assert (found.ids, found.data, len(found.notes.doubts)) == ([can_id] * 5, [data] * 5, doubts)


def test_one_damaged_line_does_not_outweigh_the_header(tmp_path):
    found = read(tmp_path, HEADERS[1] + "1.0 1 123 Rx d 2 100 20\n" + "1.0 1 123 Rx d 2 10 20\n" * 5)
    assert (found.ids, found.flaws) == ([0x123] * 5, {"unreadable_line": (1, 2)})


def test_joined_files_each_have_their_base(tmp_path):
    parts = (f"date today\n{asc_text(CAR, *forms)}" for forms in [("d", "d"), ("X", "02X")])
    assert_holds(read(tmp_path, "".join(parts)), CAR * 2)
