"""Reads PEAK's TRC files, versions 1.0 to 2.1.

python-can's reader drops error frames and takes local time for UTC.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from sniffer.capture.frames import (
    CLASSIC_BYTES,
    ERROR,
    EXTENDED,
    FD,
    FD_LENGTHS,
    MAX_ID,
    REMOTE,
    TRANSMITTED,
    Frames,
)
from sniffer.capture.lines import FrameLine, LineReader, OtherLine, Places, nanoseconds, rounded_microseconds
from sniffer.capture.shapes import LineBlock
from sniffer.capture.source import Clock, Options, ReadNotes
from sniffer.capture.text import Read, line_blocks
from sniffer.capture.wallclock import to_epoch_us

_SETTING = re.compile(rb"\s*;\s*\$(FILEVERSION|STARTTIME|COLUMNS)\s*=\s*(\S{1,80})", re.IGNORECASE)
_START = re.compile(rb";\s*Start time:\s*(\d+)\.(\d+)\.(\d{4}) (\d+):(\d+):(\d+)\.(\d{3})")
_OLD_LINE = re.compile(
    rb"\s*\d+\)\s+\d+(?:[.,]\d+)?\s+(?:\d+\s+)?(?:[RT]x\s+)?[0-9A-F]{4,8}\s+(?:-\s+)?\d\s", re.I
)
_OFFSET = re.compile(rb"(\d{1,12})(?:[.,](\d{1,9}))?")
_HEX, _NUMBER = re.compile(rb"[0-9A-Fa-f]{1,8}"), re.compile(rb"\d{1,3}")
_BYTES = re.compile(rb"(?:[0-9A-Fa-f]{2})*")
# Number, offset, type, bus, id, direction, reserved, length as a code or in bytes, data.
_COLUMNS = {
    "1.0": "NOIlD",
    "1.1": "NOTIlD",
    "1.2": "NOBTIlD",
    "1.3": "NOBTIRlD",
    "2.0": "NOTIdlD",
    "2.1": "NOTBIdRLD",
}
_FD_TYPES, _FRAME_TYPES = (b"FD", b"FB", b"FE", b"BI"), (b"DT", b"RR", b"RX", b"TX")
_ERROR_TYPES, _EVENT_TYPES = (b"ER", b"ERROR"), (b"ST", b"EC", b"EV", b"WARNG")
_STATUS_ID = b"FFFFFFFF"
_WORD = re.compile(rb"\S+")
_MS_DECIMALS = 3


def recognises(lines: list[bytes]) -> bool:
    """Says whether the lines start a TRC file. Version 1.0 does not name itself, so its lines must tell."""
    is_old = any(map(_START.match, lines)) and any(map(_OLD_LINE.match, lines))
    return is_old or any(map(_SETTING.match, lines))


@dataclass
class _Header:
    """Holds the columns and the start time that a file's header states, and parses lines by them."""

    columns: str = _COLUMNS["1.0"]
    start_us: int | None = None

    def read(self, text: bytes, zone: tzinfo | None) -> None:
        lines = [line for line in io.BytesIO(text[: 1 << 16]) if line.lstrip().startswith(b";")]
        settings = {
            found[1].upper().decode(): found[2].decode("ascii", "replace")
            for found in map(_SETTING.match, lines)
            if found
        }
        self.columns = settings.get("COLUMNS", "").replace(",", "") or _COLUMNS.get(
            settings.get("FILEVERSION", "1.0"), ""
        )
        try:
            if "STARTTIME" in settings:
                wall = datetime(1899, 12, 30) + timedelta(days=float(settings["STARTTIME"].replace(",", ".")))
            elif found := next(filter(None, map(_START.match, lines)), None):
                day, month, year, *clock, millisecond = map(int, found.groups())
                wall = datetime(year, month, day, clock[0], clock[1], clock[2], millisecond * 1000)
            else:
                return
        except (ValueError, OverflowError):
            return
        self.start_us = to_epoch_us(wall, zone)

    def parse(self, text: bytes) -> FrameLine | OtherLine | None:
        if text.lstrip()[:1] in (b"", b";"):
            return OtherLine()
        words = text.upper().split()
        cells = dict(zip(self.columns, words, strict=False))
        offset = _OFFSET.fullmatch(cells.get("O", b""))
        if not offset or (time_ns := nanoseconds(offset[1], offset[2])) is None:
            return None
        kind, bus = cells.get("T", b"DT"), cells.get("B", b"1")
        time_ns, channel = time_ns // 10**_MS_DECIMALS, bus.decode() if _NUMBER.fullmatch(bus) else "1"
        if kind in _ERROR_TYPES:
            return FrameLine(time_ns, channel, 0, ERROR, 0, b"")
        if kind in _EVENT_TYPES or cells.get("I") == _STATUS_ID:
            return OtherLine(time_ns)
        can_id, stated = cells.get("I", b""), cells.get("l") or cells.get("L", b"")
        if (
            kind not in (*_FRAME_TYPES, *_FD_TYPES)
            or not _HEX.fullmatch(can_id)
            or not _NUMBER.fullmatch(stated)
        ):
            return None
        length, data = int(stated), words[self.columns.find("D") :]
        if "L" in cells:
            length = FD_LENGTHS[length & 15] if kind in _FD_TYPES else min(length, CLASSIC_BYTES)
        flags = (
            EXTENDED * (len(can_id) > 4)
            | FD * (kind in _FD_TYPES)
            | TRANSMITTED * (b"TX" in (kind, cells.get("d")))
        )
        if kind == b"RR" or data[:1] == [b"RTR"]:
            return FrameLine(
                time_ns, channel, int(can_id, 16) & MAX_ID, flags | REMOTE, min(length, CLASSIC_BYTES), b""
            )
        digits = b"".join(data[:length])
        if len(digits) != 2 * length or length not in FD_LENGTHS or not _BYTES.fullmatch(digits):
            return None
        payload = bytes.fromhex(digits.decode())
        is_plain = length <= CLASSIC_BYTES and all(len(byte) == 2 for byte in data[:length])
        places = self._places(text, offset, length) if is_plain and int(can_id, 16) <= MAX_ID else None
        return FrameLine(time_ns, channel, int(can_id, 16) & MAX_ID, flags, length, payload, places)

    def _places(self, text: bytes, offset: re.Match[bytes], length: int) -> Places:
        """Says where the fields of a data frame's line stand."""
        words = [word.span() for word in _WORD.finditer(text)]
        cells = dict(zip(self.columns, words, strict=False))
        start, end = cells["O"]
        whole, fraction = (start, start + len(offset[1])), (end - len(offset[2] or b""), end)
        data = words[self.columns.find("D") :][:length]
        fixed = [cells[column] for column in "TBlL" if column in cells]
        return Places(whole, fraction, cells["I"], 16, data, 16, fixed, unit_decimals=_MS_DECIMALS)


def read(read_bytes: Read, notes: ReadNotes, options: Options) -> Iterator[Frames]:
    """Yields the frames of a TRC file in batches."""
    reader, header = LineReader(notes), _Header()
    for number, block in enumerate(line_blocks(read_bytes)):
        if not number:
            header.read(block, options.zone)
            notes.clock = Clock.RELATIVE if header.start_us is None else Clock.WALL
        yield reader.read(
            LineBlock(block),
            header.parse,
            lambda time_ns: rounded_microseconds(time_ns) + (header.start_us or 0),
        )
