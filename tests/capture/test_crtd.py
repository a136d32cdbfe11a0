"""The CRTD logs of OVMS."""

import random
import string
from unittest.mock import patch

import pytest

from sniffer.capture import lines
from sniffer.capture.frames import EXTENDED, TRANSMITTED
from tests.capture.reading import Read

BCL = "1709283600.250000 2R29 181056F4 a5 10\n"


def read(tmp_path, content):
    (tmp_path / "log").write_bytes(content.encode())
    return Read(tmp_path / "log")


@pytest.mark.parametrize(
    ("line", "can_id", "flags", "data", "channel", "time_us"),
    [
        (BCL, 0x181056F4, EXTENDED, "A510", "2", 1_709_283_600_250_000),
        ("100.602 R11 7DF 02 01 0C 00 00 00 00 FF\r\n", 0x7DF, 0, "02010C00000000FF", "1", 100_602_000),
        ("1.5 3T11 1a 0 f 10\n", 0x1A, TRANSMITTED, "000F10", "3", 1_500_000),
        ("1,5\t12T29\t00000123 \n", 0x123, EXTENDED | TRANSMITTED, "", "12", 1_500_000),
        ("7 1r11 100 01\n", 0x100, 0, "01", "1", 7_000_000),
    ],
)
@pytest.mark.parametrize("copies", [1, 20])
def test_frames(tmp_path, line, can_id, flags, data, channel, time_us, copies):
    found = read(tmp_path, line * copies)
    assert found.content == tuple([value] * copies for value in (can_id, flags, data, channel, time_us))
    assert (found.format, found.flaws, found.notes.clock == "utc") == ("crtd", {}, line == BCL)


def test_comments_are_no_frames_even_if_they_hold_one(tmp_path):
    comments = "1.0 CXX OVMS CRTD\n1.0 1CER TX_Fail T11 7DF 02 01\n1.0 2CST Status rxpkt=4\n\n1.0 CDP\n"
    found = read(tmp_path, comments + BCL)
    assert (found.data, found.flaws, found.notes.other_lines) == (["A510"], {}, 5)


@pytest.mark.parametrize(
    "line",
    [BCL[:-2], BCL[:-4], BCL[:-10], "1.0 1R11 800 01\n", "1.0 1R11 100" + " 01" * 9 + "\n", "1.0 1R11\n"],
)
def test_a_cut_or_broken_line_gives_no_frame(tmp_path, line):
    found = read(tmp_path, BCL + line)
    assert (found.data, found.flaws) == (["A510"], {"unreadable_line": (1, 2)})


@pytest.mark.parametrize("line", [BCL, "17 1T11 7FF 1 02\n"])
def test_reading_in_bulk_equals_reading_line_by_line(tmp_path, line):
    chance = random.Random(1)
    content = line + "".join(
        chance.choice("01289ACf") if character in string.hexdigits and chance.random() < 0.06 else character
        for character in line * 400
    )
    in_bulk = read(tmp_path, content)
    with patch.object(lines, "FEWEST_BULK_LINES", 10**9):
        one_by_one = read(tmp_path, content)
    assert (in_bulk.content, in_bulk.flaws) == (one_by_one.content, one_by_one.flaws)
