"""CR, LF, CRLF and CR CR LF each end one line, in any mixture and wherever a block ends."""

import io
import random
from unittest.mock import patch

import pytest

from sniffer.capture import text
from tests.capture.reading import Read
from tests.conftest import SAMPLES

ENDS = ["\r", "\n", "\r\n", "\r\r\n"]


def lines_of(read):
    return [line.decode() for block in text.line_blocks(read) for line in io.BytesIO(block)]


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
@pytest.mark.parametrize("block_bytes", [1, 2, 3, 7, 4096])
def test_any_mixture_across_blocks(encoding, block_bytes):
    chance = random.Random(block_bytes)
    lines = [f"line {number}" for number in range(100)]
    content = "".join(line + chance.choice(ENDS) for line in lines).encode(encoding)
    with patch.object(text, "BLOCK_BYTES", block_bytes):
        found = list(lines_of(io.BytesIO(content).read))
    assert [line.removesuffix("\n").removesuffix("\r") for line in found] == lines


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"a\rb\r\n", ["a\n", "b\r\n"]),
        (b"a\r\rb\r", ["a\n", "\n", "b\n"]),
        (b"a\nb\r\r", ["a\n", "b\n", "\n"]),
        (b"a\rb", ["a\n", "b"]),
    ],
)
def test_empty_lines_and_the_last_line(content, expected):
    assert list(lines_of(io.BytesIO(content).read)) == expected


@pytest.mark.parametrize("end", ENDS)
def test_a_log_keeps_its_line_numbers(tmp_path, end):
    lines = (SAMPLES / "no_cts.asc").read_text().splitlines()
    (tmp_path / "log").write_bytes((end.join([*lines[:20], "junk", *lines[20:]]) + "\n").encode())
    found = Read(tmp_path / "log")
    assert found.content == Read(SAMPLES / "no_cts.asc").content
    assert found.flaws == {"unreadable_line": (1, 21)}
