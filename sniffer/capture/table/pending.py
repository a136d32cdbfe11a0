"""Hands a table's text to its reader in blocks, mended so that each frame is one plain line."""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from sniffer.capture.table.splitting import LONGEST_LINE
from sniffer.capture.text import MAX_LINE_BYTES, OVERLONG_LINE

SAMPLE_LINES = 50_000
"""The layout of a table is decided on this many lines."""
_COLOUR = re.compile(rb"\x1b\[[0-9;]*[mK]")
_OPEN_CELL = re.compile(rb'(?:^|[,;\t])"(?:[^"]|"")*\Z')
_CELL_END = re.compile(rb'(?:[^"]|"")*"(?:[,;\t]|\s*\Z)')
_MOST_LINES = 12
# Two bytes of GBK are often valid UTF-8 too, and then read as Greek, Armenian or the like.
_UNLIKELY_LETTER = re.compile("[\u0180-\u03bb\u03bd-\u07ff]")


def _reading(line: bytes) -> tuple[str, str] | None:
    """Returns the encoding in which a line reads, and its text; None if it has a stray byte."""
    as_utf8 = None
    with suppress(UnicodeDecodeError):
        as_utf8 = "utf-8", line.decode()
        if line.isascii() or not _UNLIKELY_LETTER.search(as_utf8[1]):
            return as_utf8
    with suppress(UnicodeDecodeError):
        return "gb18030", line.decode("gb18030")
    return as_utf8


def encoding_of(line: bytes) -> str | None:
    """Returns the encoding in which a line reads, or None if it has a stray byte."""
    reading = _reading(line)
    return reading[0] if reading else None


def decoded(line: bytes) -> str:
    """Decodes a line, without its end. `OVERLONG_LINE` stands for one that is too long."""
    if len(line) > MAX_LINE_BYTES or line.startswith(OVERLONG_LINE.encode()):
        return OVERLONG_LINE
    reading = _reading(line)
    return (reading[1] if reading else line.decode("utf-8", "replace")).rstrip("\r\n")


def _closing(ahead: Iterable[bytes]) -> int:
    """Returns how many more lines an open quoted cell takes, or 0 if its quote is a stray one."""
    for count, line in enumerate(ahead, 1):
        if b'"' in line.replace(b'""', b""):
            return count if len(line) <= LONGEST_LINE and _CELL_END.match(line) else 0
    return 0


def _is_open(line: bytes) -> bool:
    return bool(line.count(b'"') % 2 and len(line) <= LONGEST_LINE and _OPEN_CELL.search(line))


def _has_open_quote(block: bytes) -> bool:
    if b'"' not in block:
        return False
    codes = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    # A quote after an equals sign opens no cell.
    odd = np.flatnonzero(codes == ord("\n")).searchsorted(quotes[codes[quotes - 1] != ord("=")])
    return bool((np.bincount(odd) % 2).any()) and any(map(_is_open, io.BytesIO(block)))


def _with_cells_joined(block: bytes, is_last: bool) -> tuple[bytes, bytes]:
    """Joins the lines of each quoted cell, and also returns the lines that must wait for the next block.

    A line that is joined to the one before leaves an empty one, so that lines keep their numbers.
    """
    lines, done = deque(io.BytesIO(block)), []
    while lines:
        if not is_last and len(lines) <= 2 * _MOST_LINES and _is_open(lines[0]):
            break
        line, joined = lines.popleft(), 0
        while _is_open(line) and (count := _closing(islice(lines, _MOST_LINES))):
            for _ in range(count):
                line = line.rstrip(b"\r\n") + b" " + lines.popleft()
            joined += count
        done.append(line + b"\n" * joined)
    return b"".join(done), b"".join(lines)


def mended(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Yields blocks of lines without colour codes or byte-order marks, and with quoted cells on one line."""
    waiting = b""
    for block in blocks:
        # Files that were joined have a byte-order mark in the middle.
        if codecs.BOM_UTF8[:1] in block and codecs.BOM_UTF8 in block:
            block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        block = waiting + block
        block = _COLOUR.sub(b"", block) if b"\x1b" in block else block
        block, waiting = _with_cells_joined(block, False) if _has_open_quote(block) else (block, b"")
        if block:
            yield block
    if waiting:
        yield _with_cells_joined(waiting, True)[0]


class PendingText:
    """Holds the blocks of lines that are still to be read. It can look ahead, and take text back."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks, self._ahead = iter(blocks), deque[bytes]()
        self.number = 0
        """The number of lines that have been read."""

    def __iter__(self) -> Iterator[bytes]:
        while block := self._ahead.popleft() if self._ahead else next(self._blocks, None):
            yield block

    def peek(self, count: int, least: int) -> list[bytes]:
        """Returns up to `count` of the next lines. It reads on only until it has `least`."""
        while sum(block.count(b"\n") for block in self._ahead) < least and (more := next(self._blocks, None)):
            self._ahead.append(more)
        return list(islice(chain.from_iterable(map(io.BytesIO, self._ahead)), count))

    def put_back(self, text: bytes) -> None:
        self._ahead.appendleft(text)
