"""ZLG's adapters, through the zlgcan plug-in."""

import importlib
from types import MappingProxyType as Fixed
from typing import Any

import can

from sniffer.capture.source import Clock
from sniffer.errors import SnifferError
from sniffer.tap.listener import Listener

# The terminator is on unless it is switched off, and the bus has its two already.
_SILENT_CHANNEL = {"chl_mode": 1, "resistance": 0}
# The driver may hold frames back for as long as it is told to wait.
_WAIT_S = 0.005


class Zlgcan(Listener):
    silent_arguments = Fixed({"configs": None, **_SILENT_CHANNEL})
    default_channel = "0"
    extra = ("zlgcan", "zlgcan")
    driver = "ZLG's libraries, in the folder that --bus-kwargs libpath=DIR names"
    # What the driver's stamps mean is not documented.
    clock = Clock.HOST

    def receive(self) -> can.Message | None:
        message: can.Message | None = self._bus.recv(_WAIT_S)
        return message

    def _arguments(self) -> dict[str, Any]:
        if not self.channel.isdecimal():
            raise SnifferError(f"{self.request.name}: a channel is a number from 0")
        # A channel is its position in this list, so those before it are opened too, as silently.
        configs = [{"bitrate": self.bitrate, **_SILENT_CHANNEL} for _ in range(int(self.channel) + 1)]
        return super()._arguments() | {"configs": configs, "device_type": self._device_type()}

    def _device_type(self) -> int:
        given = self.request.options.get("device_type")
        types = importlib.import_module("zlgcan").ZCANDeviceType
        found = getattr(types, f"ZCAN_{str(given).upper().removeprefix('ZCAN_').replace('-', '_')}", given)
        if not isinstance(found, int):
            raise SnifferError(
                f"{self.request.name}: name the model, as in --bus-kwargs device_type=USBCAN2 or "
                "device_type=USBCANFD_200U, or give ZLG's number for it"
            )
        return found

    def _opened(self) -> None:
        self._bus.channels = [int(self.channel)]
