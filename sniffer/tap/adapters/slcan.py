"""Serial adapters that speak Lawicel's ASCII protocol."""

import io
import re
import select
from collections import deque
from types import MappingProxyType as Fixed
from typing import Any

from can.interfaces.slcan import slcanBus

from sniffer.capture.frames import FD_LENGTHS
from sniffer.capture.source import Clock
from sniffer.errors import SnifferError
from sniffer.language import Words
from sniffer.tap.listener import WAIT_S, Listener

_FIRMWARES = ("lawicel", "canable")
_READ_BYTES, _LONGEST_LINE = 4096, 200
_STAMP_DIGITS = 4
_FRAME = re.compile(rb"([TxRDB][01][0-9A-Fa-f]{7}|[trdb][0-7][0-9A-Fa-f]{2})([0-9A-Fa-f])([0-9A-Fa-f]*)")
_LAST_START = re.compile(rb"[TtRr][^TtRr]*$")
_REPLY = re.compile(rb"[zZ]?|[VvNF][ -~]{2,4}")


def _is_whole(line: bytes) -> bool:
    if not (found := _FRAME.fullmatch(line)):
        return False
    kind, code = line[:1], int(found[2], 16)
    if code > 8 and kind not in b"DdBb":
        return False
    digits = 0 if kind in b"Rr" else 2 * FD_LENGTHS[code]
    return len(found[3]) in (digits, digits + _STAMP_DIGITS)


class _Bus(slcanBus):
    """python-can reads one byte a call, and takes a cut line for a short frame."""

    def __init__(self, firmware: str, **arguments: Any) -> None:
        self.bad_lines = 0
        self._is_canable, self._is_open = firmware == "canable", False
        self._lines: deque[str] = deque()
        self._rest, self._has_whole_line = b"", False
        super().__init__(**arguments)
        try:
            self._descriptor: int | None = self.serialPortOrig.fileno()
        except (io.UnsupportedOperation, AttributeError):
            self._descriptor = None
        self.serialPortOrig.timeout = WAIT_S if self._descriptor is None else 0

    def open(self) -> None:
        if not self._is_canable:
            super().open()
        elif not self._is_open:
            self._write("M1")
            self._write("O")
            self._is_open = True

    def shutdown(self) -> None:
        try:
            super().shutdown()
        finally:
            # A port that stays open keeps its name from the adapter when that is plugged in again.
            self.serialPortOrig.close()

    def _read(self, timeout: float | None) -> str | None:
        if not self._lines:
            *lines, self._rest = re.split(rb"[\r\n\a]", self._rest + self._available(timeout))
            self._rest = self._rest[-_LONGEST_LINE:]
            for line in lines:
                self._take(line)
        return self._lines.popleft() if self._lines else None

    def _available(self, timeout: float | None) -> bytes:
        port = self.serialPortOrig
        if self._descriptor is None:
            return bytes(port.read(max(port.in_waiting, 1)))
        is_ready = select.select([self._descriptor], [], [], timeout)[0]
        return bytes(port.read(_READ_BYTES)) if is_ready else b""

    def _take(self, line: bytes) -> None:
        if not _is_whole(line):
            # The port may have been opened in the middle of a line.
            self.bad_lines += self._has_whole_line and not _REPLY.fullmatch(line)
            line = found[0] if (found := _LAST_START.search(line)) else b""
        if _is_whole(line):
            self._has_whole_line = True
            self._lines.append(line.decode())


class Slcan(Listener):
    silent_arguments = Fixed({"listen_only": True})
    default_arguments = Fixed({"firmware": _FIRMWARES[0]})
    advice = Words(
        "A CANable with its stock firmware needs --bus-kwargs firmware=canable.",
        "使用原厂固件的 CANable 需要加 --bus-kwargs firmware=canable。",
    )
    clock = Clock.HOST

    def _check(self) -> None:
        super()._check()
        if self._arguments()["firmware"] not in _FIRMWARES:
            raise SnifferError(f"{self.request.name}: firmware must be {' or '.join(_FIRMWARES)}")

    def _bus_class(self) -> Any:
        return _Bus

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"channel": self.channel}

    def receive(self) -> Any:
        message = super().receive()
        self.overruns = self._bus.bad_lines
        return message
