"""The serial port of an slcan adapter: commands go out, and answers and frames come in, mixed."""

import errno
import io
import re
import select
import time
from collections import deque
from enum import Enum, auto

import can
import serial

from sniffer.capture.frames import FD_LENGTHS
from sniffer.language import say
from sniffer.tap.adapter import WAIT_S

ANSWER_S = 0.5
"""How long an adapter may take to answer a command."""
_SETTLE_S = 0.05
_READ_BYTES, _LONGEST_LINE = 4096, 300
_STAMP_DIGITS = 4
_LINE = re.compile(rb"([^\r\n\a]*)([\r\n\a])")
_FRAME = re.compile(rb"([TxRDB][01][0-9A-Fa-f]{7}|[trdb][0-7][0-9A-Fa-f]{2})([0-9A-Fa-f])([0-9A-Fa-f]*)")
_LAST_FRAME_START = re.compile(rb"[TtRr][^TtRr]*$")
_STATUS_LINE = re.compile(rb"[zZ]?|[VvNF][ -~]{2,4}")


class Reply(Enum):
    """What an adapter said to a command."""

    ACCEPTED = auto()
    """It sent CR."""
    REFUSED = auto()
    """It sent BEL."""
    NONE = auto()


def _frame(line: bytes) -> can.Message | None:
    """The frame in a line, or None if the line is anything else, such as a frame that was cut short."""
    if not (found := _FRAME.fullmatch(line)):
        return None
    kind, code = line[:1], int(found[2], 16)
    is_fd, is_remote = kind in b"DdBb", kind in b"Rr"
    digits = 0 if is_remote else 2 * FD_LENGTHS[code]
    if (code > 8 and not is_fd) or len(found[3]) not in (digits, digits + _STAMP_DIGITS):
        return None
    return can.Message(
        arbitration_id=int(found[1][1:], 16),
        is_extended_id=kind in b"TxRDB",
        is_remote_frame=is_remote,
        is_fd=is_fd,
        dlc=FD_LENGTHS[code],
        data=bytes.fromhex(found[3][:digits].decode()),
    )


class SlcanPort:
    """Replaces python-can's slcan driver, which ignores answers and takes a cut line for a short frame."""

    def __init__(self, url: str, baudrate: int, rtscts: bool) -> None:
        try:
            # Two readers of one port would each get about half of the frames.
            self._serial = serial.serial_for_url(
                url, baudrate=baudrate, rtscts=rtscts, exclusive=True, write_timeout=ANSWER_S
            )
        except serial.SerialException as error:
            # Windows always opens a port exclusively, and denies access to the second program.
            if error.errno == errno.EWOULDBLOCK or "PermissionError" in str(error):
                raise can.CanInitializationError(
                    say(
                        "the port is in use, by another tap or another program",
                        "串口被另一个监听或其他程序占用",
                    )
                ) from None
            raise
        try:
            self._descriptor: int | None = self._serial.fileno()
        except (io.UnsupportedOperation, AttributeError):
            self._descriptor = None
        self._serial.timeout = WAIT_S if self._descriptor is None else 0
        self.frames: deque[can.Message] = deque()
        self.broken_lines = 0
        """Lines that were neither a frame nor an answer. Each stands for at least one lost frame."""
        self._answers: deque[Reply] = deque()
        self._first_text: bytes = b""
        self._rest, self._has_had_frame = b"", False

    def write(self, command: str) -> None:
        self._serial.write(f"{command}\r".encode())

    def ask(self, command: str) -> Reply:
        """Sends a command and waits for its answer. Frames that come meanwhile are kept."""
        self._answers.clear()
        self.write(command)
        deadline = time.monotonic() + ANSWER_S
        while not self._answers and time.monotonic() < deadline:
            self.read(WAIT_S)
        return self._answers.popleft() if self._answers else Reply.NONE

    def reset(self) -> str:
        """Takes the adapter off the bus, and returns the version that it states, if any.

        Firmwares differ in whether they answer `C`. Once the version has come, no answer is outstanding.
        """
        self._serial.reset_input_buffer()
        # The first `C` may only end a command that another program left unfinished. An empty line must not
        # be used for that: a stock CANable 2.0 then repeats its last command, which may be a transmission.
        for command in "CCV":
            self.write(command)
        deadline = time.monotonic() + ANSWER_S
        while time.monotonic() < deadline:
            self.read(WAIT_S)
            if self._first_text:
                deadline = min(deadline, time.monotonic() + _SETTLE_S)
        version, self._rest = self._first_text or self._rest, b""
        self.frames.clear()
        self.broken_lines, self._has_had_frame = 0, False
        return version.decode("ascii", "replace")

    def read(self, timeout_s: float) -> None:
        """Sorts all that has arrived into frames and answers."""
        text, end = self._rest + self._available(timeout_s), 0
        for line in _LINE.finditer(text, 0, max(map(text.rfind, b"\r\n\a")) + 1):
            self._take(line[1], line[2])
            end = line.end()
        self._rest = text[end:][-_LONGEST_LINE:]

    def close(self) -> None:
        try:
            self.write("C")
        finally:
            # A port that stays open keeps its name from the adapter when that is plugged in again.
            self._serial.close()

    def _available(self, timeout_s: float) -> bytes:
        if self._descriptor is None:
            return bytes(self._serial.read(max(self._serial.in_waiting, 1)))
        is_ready = select.select([self._descriptor], [], [], timeout_s)[0]
        return bytes(self._serial.read(_READ_BYTES)) if is_ready else b""

    def _take(self, line: bytes, ending: bytes) -> None:
        if ending == b"\a":
            self._answers.append(Reply.REFUSED)
        elif ending == b"\r" and not line:
            self._answers.append(Reply.ACCEPTED)
        if (frame := _frame(line)) is None:
            # Before the first frame, the port may have been opened in the middle of a line.
            self.broken_lines += self._has_had_frame and not _STATUS_LINE.fullmatch(line)
            # The end of a frame's line is all hex digits, and no version.
            if line.strip(b"0123456789ABCDEF"):
                self._first_text = self._first_text or line
            frame = _frame(found[0]) if (found := _LAST_FRAME_START.search(line)) else None
        if frame is not None:
            self._has_had_frame = True
            self.frames.append(frame)
