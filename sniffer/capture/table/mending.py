"""Undoes what keeps a frame from being one plain line: colours, and line breaks within a quoted cell."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from sniffer.capture.table.splitting import LONGEST_LINE

_COLOUR = re.compile("\x1b\\[[0-9;]*[mK]")
_OPEN_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*\Z')
_CELL_END = re.compile(r'(?:[^"]|"")*"(?:[,;\t]|\s*\Z)')
_MOST_LINES = 12


def _closing(ahead: Iterable[str]) -> int:
    """Returns how many more lines an open quoted cell takes, or 0 if its quote is a stray one."""
    for count, line in enumerate(ahead, 1):
        if '"' in line.replace('""', ""):
            return count if len(line) <= LONGEST_LINE and _CELL_END.match(line) else 0
    return 0


def _is_open(line: str) -> bool:
    return bool(line.count('"') % 2 and len(line) <= LONGEST_LINE and _OPEN_CELL.search(line))


def mended(lines: Iterable[str]) -> Iterator[str]:
    """Yields the lines without colour codes, and with the lines of a quoted cell joined.

    A line that is joined to the one before leaves an empty one, so that lines keep their numbers.
    """
    rest, ahead = iter(lines), deque[str]()
    while (line := ahead.popleft() if ahead else next(rest, None)) is not None:
        joined = 0
        while '"' in line and _is_open(line):
            ahead.extend(islice(rest, _MOST_LINES - len(ahead)))
            if not (count := _closing(ahead)):
                break
            for _ in range(count):
                line = line.rstrip("\r\n") + " " + ahead.popleft()
            joined += count
        yield _COLOUR.sub("", line) if "\x1b" in line else line
        if joined:
            yield from ["\n"] * joined
