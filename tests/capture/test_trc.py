"""PEAK's TRC files of every version, in bulk and line by line."""

import random
import string
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sniffer.capture import lines, trc
from sniffer.capture.frames import EXTENDED
from tests.capture.dialects import rows_of
from tests.capture.reading import Read
from tests.charges import Charge

# Each header, with a line whose fields are number, milliseconds, id, length and data.
VERSIONS = {
    ";$FILEVERSION=1.0": "{:6d}) {:8.0f}  {:08X}  {}  {} ",
    ";$FILEVERSION=1.1": "{:6d}) {:11.1f}  Rx     {:08X}  {}  {} ",
    ";$FILEVERSION=1.2": "{:6d}) {:13.3f} 1  Rx    {:08X}  {}  {}",
    ";$FILEVERSION=1.3": "{:6d}) {:13.3f} 2  Rx    {:08X} -  {}    {}",
    ";$FILEVERSION=2.0": "{:7d} {:13.3f} DT {:08X} Rx {}  {}",
    ";$FILEVERSION=2.1": "{:7d} {:13.3f} DT 1  {:08X} Rx -  {}    {}",
    ";$FILEVERSION=2.1\n;$COLUMNS=O,T,I,L,D": "{1:.7f}\tDT\t{2:08x}\t{3}\t{4}",
}
ROWS = rows_of(Charge(seconds=6))


def trc_text(header, rows):
    body = (VERSIONS[header].format(row.n + 1, row.us // 1000, row.id, row.len, row.hex) for row in rows)
    return "\r\n".join([header, *body, ""])


def read(tmp_path, content):
    (tmp_path / "log").write_bytes(content.encode())
    return Read(tmp_path / "log")


@pytest.mark.parametrize("header", VERSIONS)
def test_every_version_is_read_in_bulk(tmp_path, header):
    with patch.object(trc._Header, "parse", autospec=True, side_effect=trc._Header.parse) as parse:
        found = read(tmp_path, trc_text(header, ROWS))
    assert (found.format, found.flaws, set(found.flags)) == ("trc", {}, {EXTENDED})
    assert (found.ids, found.data) == ([row.id for row in ROWS], [row.data.hex().upper() for row in ROWS])
    assert found.time_us == [row.us // 1000 * 1000 for row in ROWS]
    assert parse.call_count < len(ROWS) / 2


@settings(max_examples=120)
@given(
    st.sampled_from(list(VERSIONS)),
    st.sampled_from(
        [("", ""), ("DT", "FD"), ("Rx", "Tx"), (".", ","), ("1FFFFFFF", "FFFF"), ("A5 10", "A 510")]
    ),
    st.integers(0, 2**32),
)
def test_reading_in_bulk_equals_reading_line_by_line(tmp_path, header, change, seed):
    chance = random.Random(seed)
    line = VERSIONS[header].format(12, 7_999_999_999.5, 0x1FFFFFFF, 2, "A5 10 58").replace(*change)
    digits = [place for place, character in enumerate(line) if character in string.hexdigits]
    content = f"{header}\n{line}\n"
    for _ in range(40):
        characters = list(line)
        for place in chance.sample(digits, chance.randrange(3)):
            characters[place] = chance.choice("0123489ABCDEFdf")
        content += "".join(characters) + "\n"
    content += trc_text(header, ROWS[:1])
    in_bulk = read(tmp_path, content)
    with patch.object(lines, "FEWEST_BULK_LINES", 10**9):
        one_by_one = read(tmp_path, content)
    assert (in_bulk.content, in_bulk.flaws) == (one_by_one.content, one_by_one.flaws)
