"""Models of slcan firmwares: what each command does to the CAN controller, and what it answers.

Each follows the source that docs/tap.md names for it.
"""

import os
import re
import threading
import time

import serial

from tests.tap.running import Pty

CLOSED, SILENT, ACKNOWLEDGING, TRANSMITTING = "closed", "silent", "acknowledging", "transmitting"
CR, BEL = b"\r", b"\a"
BITRATES = {"S2": 50_000, "S4": 125_000, "S5": 250_000, "S6": 500_000}


class Firmware:
    def __init__(self, mode=CLOSED, unfinished=b""):
        """Another program may have left the channel open, or a command unfinished."""
        self.modes, self.bitrate, self._unfinished = [mode], None, unfinished
        self.opens_as = ACKNOWLEDGING

    @property
    def is_closed(self):
        return self.modes[-1] == CLOSED

    def enter(self, mode):
        if mode != self.modes[-1]:
            self.modes.append(mode)

    def feed(self, data):
        *commands, self._unfinished = (self._unfinished + data).split(CR)
        return b"".join(self.answer(command.decode()) for command in commands)


class StockCanable(Firmware):
    """Answers nothing but `V`. `O` overwrites the mode that `M1` set."""

    version = b"16e7497-dirty github.com/normaldotcom/canable2.git\r"

    def answer(self, command):
        if command == "O":
            self.enter(ACKNOWLEDGING)
        elif command == "C":
            self.enter(CLOSED)
        elif not command:
            # It repeats whatever its buffer holds.
            self.enter(TRANSMITTING)
        elif self.is_closed:
            self.bitrate = BITRATES.get(command, self.bitrate)
        return self.version if command == "V" else b""


class Cantact(StockCanable):
    """The same, with no version either."""

    version = b""


class WeAct(Firmware):
    """Knows no `L`. `M1` selects silent mode, but only while the channel is closed."""

    def answer(self, command):
        if command == "V":
            return b"WeAct Studio V1.0.0.0\r"
        if command in ("M0", "M1") and self.is_closed:
            self.opens_as = SILENT if command == "M1" else ACKNOWLEDGING
        elif command in BITRATES:
            self.bitrate = BITRATES[command] if self.is_closed else self.bitrate
        elif command == "O":
            self.enter(self.opens_as if self.is_closed else self.modes[-1])
        elif command == "C":
            self.enter(CLOSED)
        else:
            return BEL
        return CR


class Elmue(WeAct):
    """Accepts `L`, as its command for reports of bus load. `C` gets no answer, and resets the mode."""

    def answer(self, command):
        if command == "V":
            return b"+Board: Multiboard\tMCU: STM32G431\tDevID: 1128\tFirmware: 2427156\tSlcan: 105\r"
        if re.fullmatch(r"L\d*|", command):
            return CR
        if command == "C":
            self.enter(CLOSED)
            self.opens_as = ACKNOWLEDGING
            return b""
        return super().answer(command) if self.is_closed else BEL


class Lawicel(Firmware):
    """Also USBtin and CanHacker. `M` and `m` are the acceptance code and mask, so `O` is normal mode."""

    def answer(self, command):
        if command == "V":
            return b"V1013\r"
        if command == "C" and not self.is_closed:
            self.enter(CLOSED)
        elif not self.is_closed:
            return BEL
        elif command in BITRATES:
            self.bitrate = BITRATES[command]
        elif command in ("L", "O") and self.bitrate:
            self.enter(SILENT if command == "L" else ACKNOWLEDGING)
        elif not re.fullmatch("[Mm][0-9A-F]{8}", command):
            return BEL
        return CR


class ArduinoClone(Lawicel):
    """Like slcanuino, it has no `L`, and accepts any `M` or `m` without looking at it."""

    def answer(self, command):
        if command.startswith(("M", "m")):
            return CR
        return BEL if command == "L" else super().answer(command)


class PluggedIn(Pty):
    """A firmware behind a serial port. Its answers come one by one, each `delay_s` late."""

    def __init__(self, firmware, delay_s=0):
        super().__init__()
        self.firmware, self._delay_s, self._lock = firmware, delay_s, threading.Lock()
        threading.Thread(target=self._run, daemon=True).start()

    def hear(self, lines):
        """Passes on what is on the bus, if the channel is open."""
        if not self.firmware.is_closed:
            os.write(self.master, lines)

    def modes(self):
        """Each mode that the controller has been in."""
        self._serve()
        return self.firmware.modes

    def close(self):
        with self._lock:
            super().close()

    def _serve(self):
        with self._lock:
            for byte in self.written() if self.master else b"":
                if answer := self.firmware.feed(bytes([byte])):
                    time.sleep(self._delay_s)
                    os.write(self.master, answer)

    def _run(self):
        while self.master:
            self._serve()
            time.sleep(0.002)


class ComPort(serial.SerialBase):
    """A firmware behind a port as pyserial gives it on Windows.

    It has no descriptor to wait on, and a read waits for all the bytes asked for, or for its timeout.
    """

    def __init__(self, firmware):
        super().__init__()
        self.firmware, self.waited_s, self.is_unplugged, self._received = firmware, 0, False, b""

    def hear(self, lines):
        self._received += lines

    @property
    def in_waiting(self):
        if self.is_unplugged:
            raise serial.SerialException("ClearCommError failed (PermissionError(13, 'Access is denied.'))")
        return len(self._received)

    def read(self, size):
        if size > self.in_waiting:
            self.waited_s += self.timeout
            time.sleep(self.timeout)
        data, self._received = self._received[:size], self._received[size:]
        return data

    def write(self, data):
        self._received += self.firmware.feed(data)

    def reset_input_buffer(self):
        self._received = b""

    def flush(self):
        """Nothing waits to be sent."""
