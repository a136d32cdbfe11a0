"""Picks the frames and the terminal's own stamps out of the text that an slcan adapter sent.

A frame's line is a letter for its kind, the id, the length code, the data, and perhaps four digits of
milliseconds. Line ends may be lost, so the text is cut before each letter that is no hex digit.
"""

import re
from typing import NamedTuple

from sniffer.capture.collector import Collector
from sniffer.capture.frames import CLASSIC_BYTES, EXTENDED, FD, FD_LENGTHS, REMOTE, Frames

NO_STAMP = -1
_STAMP_DIGITS, _BATCH_FRAMES = 4, 1 << 16
_KINDS = {
    b"t": 0, b"T": EXTENDED, b"x": EXTENDED, b"r": REMOTE, b"R": REMOTE | EXTENDED,
    b"d": FD, b"D": FD | EXTENDED, b"b": FD, b"B": FD | EXTENDED,
}  # fmt: skip
_TOKEN = re.compile(
    rb"""(?P<clock>
        \[ [^\]\[\n]{0,24} \d:\d\d:\d\d [^\]\[\n]{0,24} \]
      | (?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_])? \d\d?:\d\d:\d\d (?:[.,:]\d{1,9})? (?:[ ]?[AP]M\b)?
      | ^[ \[(]{0,8} \d{1,10}[.,]\d{1,9} (?![.\d]) )
    | (?P<end>\n)
    # Colours, and control characters that the terminal spelled out.
    | \x1b\[[\d;]{0,16}m | \\[rna] | \^[MJG]
    | (?P<piece>[0-9A-Za-z][0-9A-Fa-f]*)""",
    re.VERBOSE | re.MULTILINE,
)
_HEAD = re.compile(rb"([TxRDB][01][0-9A-Fa-f]{7}|[trdb][0-7][0-9A-Fa-f]{2})([0-9A-Fa-f])")
_COMMAND = re.compile(rb"[OLCAPFzZVvN]|[SUXZQMYWA]\d|[FW][0-9A-F]{2}|[VvNsW][0-9A-F]{4}|[Mm][0-9A-F]{8}")
_FRAME_START = re.compile(rb"[tTrR]\d|[xdDbB]\d[0-9A-Fa-f]{2}|[tT]\r?\n")
_HEX = re.compile(rb"[0-9A-Fa-f]+")
_FRAME_REST = re.compile(rb"(?=.*\d)[0-9A-Fa-f]{3,}")
# After these, a frame's letter is part of a word or of 0x.
_WORD_START = re.compile(rb"\D+|0")


class _Frame(NamedTuple):
    can_id: int
    flags: int
    length: int
    data: bytes
    stamp_ms: int


def _frames_of(piece: bytes, stamp_digits: int) -> list[_Frame]:
    """Returns the frames that fill a piece exactly. The letters of FD frames are hex digits too."""
    frames, start = [], 0
    while head := _HEAD.match(piece, start):
        flags, code = _KINDS[head[1][:1]], int(head[2], 16)
        end = head.end() + (0 if flags & REMOTE else 2 * FD_LENGTHS[code])
        start = end + stamp_digits
        if start > len(piece) or (code > CLASSIC_BYTES and not flags & FD):
            break
        data = bytes.fromhex(piece[head.end() : end].decode())
        stamp_ms = int(piece[end:start], 16) if stamp_digits else NO_STAMP
        frames.append(_Frame(int(head[1][1:], 16), flags, FD_LENGTHS[code], data, stamp_ms))
        if start == len(piece):
            return frames
    return []


def _frames_in(piece: bytes) -> list[_Frame]:
    return _frames_of(piece, _STAMP_DIGITS) or _frames_of(piece, 0)


class Transcript:
    """Holds what a terminal saved: the frames, its own stamps, and the lines that are neither."""

    def __init__(self, text: bytes) -> None:
        self.terminal_stamps: dict[int, bytes] = {}
        """Each stamp, by the row of the first frame that it is for."""
        self.broken_lines: list[int] = []
        """The line of each part of a frame, and each line of other text after the first frame."""
        self.other_lines = 0
        self.foreign_numbers = self.prose_lines = 0
        self._collector, self._batches = Collector(), list[Frames]()
        self._line, self._line_row, self._word_end = 1, 0, -1
        self._has_prose = False
        self._begun, self._may_go_on = b"", False
        for token in _TOKEN.finditer(text if text.endswith(b"\n") else text + b"\n"):
            if token["piece"]:
                self._take_piece(token)
            elif token["clock"]:
                self._take_clock(token[0])
            elif token["end"]:
                self._end_line()
        self.frames = Frames.concat([*self._batches, self._collector.take()])
        """Their `time_us` is the adapter's stamp in milliseconds, or `NO_STAMP`."""
        self._batches.clear()

    def _add(self, frames: list[_Frame]) -> None:
        self._begun = b""
        for frame in frames:
            self._collector.add(frame.stamp_ms, "1", frame.can_id, frame.flags, frame.length, frame.data)
        if self._collector.waiting >= _BATCH_FRAMES:
            self._batches.append(self._collector.take())

    def _take_clock(self, stamp: bytes) -> None:
        # A stamp after the frames of its line is theirs, unless they already have one.
        row = self._collector.count
        is_trailing = row > self._line_row and self._line_row not in self.terminal_stamps
        self.terminal_stamps[self._line_row if is_trailing else row] = stamp
        self._may_go_on = True

    def _take_piece(self, token: re.Match[bytes]) -> None:
        piece, is_in_word = token[0], token.start() == self._word_end
        # A terminal stamps what each read returns, so its stamp may stand in the middle of a frame.
        is_rest = self._begun and self._may_go_on and _HEX.fullmatch(piece)
        if is_rest and (frames := _frames_in(self._begun + piece)):
            self.broken_lines.pop()
            self._add(frames)
        elif not is_in_word and (frames := _frames_in(piece)):
            self._add(frames)
        elif not is_in_word and _COMMAND.fullmatch(piece):
            pass
        elif _FRAME_START.match(token.string, token.start()) and not (is_in_word and piece.isalpha()):
            is_interrupted = not is_in_word and token.string[token.end()] in b"\r\n["
            self._begun, self._may_go_on = piece if is_interrupted else b"", False
            self.broken_lines.append(self._line)
        else:
            self._has_prose = True
            if piece[:1].isdigit():
                self._begun = b""
            if _WORD_START.fullmatch(piece):
                self._word_end = token.end()
            elif _FRAME_REST.fullmatch(piece):
                self._take_number()

    def _take_number(self) -> None:
        """Counts what may be the end of a frame. Before the first frame, it is a title or a late start."""
        if self._collector.count:
            self._begun = b""
            self.broken_lines.append(self._line)
        else:
            self.foreign_numbers += 1

    def _end_line(self) -> None:
        count = self._collector.count
        if count == self._line_row and self.broken_lines[-1:] != [self._line]:
            self.prose_lines += self._has_prose
            if self._has_prose and count and count not in self.terminal_stamps:
                self._begun = b""
                self.broken_lines.append(self._line)
            else:
                self.other_lines += 1
        self._line, self._line_row, self._has_prose = self._line + 1, count, False
