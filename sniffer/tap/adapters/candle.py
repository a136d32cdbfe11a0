"""candleLight and other gs_usb firmware, through the python-can-candle plug-in."""

from types import MappingProxyType as Fixed
from typing import Any

import can

from sniffer.capture.source import Clock
from sniffer.tap.adapters.socketcan import is_overflow
from sniffer.tap.listener import Listener


class Candle(Listener):
    silent_arguments = Fixed({"listen_only": True, "loop_back": False, "channel_configs": None})
    default_channel = "0"
    extra = ("candle", "candle")

    def receive(self) -> can.Message | None:
        message = super().receive()
        self.overruns += message is not None and is_overflow(message)
        return message

    def poll(self) -> None:
        if not self._bus._device.is_connected:
            raise can.CanOperationError("it was unplugged")

    def _bus_class(self) -> Any:
        listener, base = self, super()._bus_class()

        def find_device(bus: Any, *criteria: object) -> Any:
            """Runs before the device is opened. The plug-in passes the flag on unchecked."""
            device = base._find_device(*criteria)
            (feature,) = (device[number].feature for number in bus._channel_numbers)
            if not feature.listen_only:
                listener.not_silent("its firmware has no listen-only mode")
            listener.clock = Clock.UTC if feature.hardware_timestamp else Clock.HOST
            return device

        return type(base.__name__, (base,), {"_find_device": find_device})
