"""The USB-CAN Analyzer that Seeed sells, and Waveshare's USB-CAN-A.

Silent is mode 2 and loopback is mode 1 by Seeed's code, and the other way round by Waveshare's. Both agree
that only mode 0 is normal. The four modes are those of an STM32's controller, which in loopback ignores its
input: the wrong code hears nothing, and so has nothing to acknowledge.
"""

from types import MappingProxyType as Fixed
from typing import Any

from can.interfaces.seeedstudio.seeedstudio import SeeedBus

from sniffer.capture.source import Clock
from sniffer.errors import error_at
from sniffer.language import Words
from sniffer.tap.adapter import Adapter

_OPTION = "silent_code"
# python-can's names for the two codes.
_MODES = {2: "silent", 1: "loopback"}


class Seeed(Adapter):
    silent_arguments = Fixed({"operation_mode": "silent"})
    default_arguments = Fixed({"frame_type": "EXT", _OPTION: 2})
    bitrates = SeeedBus.BITRATE
    clock = Clock.HOST

    def poll(self) -> None:
        # Its `recv` takes an unplugged port for a quiet bus. This raises.
        _ = self._bus.ser.in_waiting

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments()
        if (code := arguments.pop(_OPTION)) not in _MODES:
            raise error_at("--bus-kwargs", f"{_OPTION} is 1 or 2", f"{_OPTION} 只能是 1 或 2")
        (other,) = _MODES.keys() - {code}
        way_out = f"--bus-kwargs {_OPTION}={other}"
        self.notice = Words(
            f"Sources disagree on this adapter's code for silent mode; the wrong one hears nothing. "
            f"If no frames come, use {way_out}.",
            f"此适配器只听模式的代码各资料说法不一，用错则收不到帧。若收不到帧，请改用 {way_out}。",
        )
        return arguments | {"operation_mode": _MODES[code]}
