"""The USB-CAN Analyzer that Seeed sells, and Waveshare's USB-CAN-A."""

from types import MappingProxyType as Fixed

from sniffer.capture.source import Clock
from sniffer.tap.listener import Listener


class Seeed(Listener):
    silent_arguments = Fixed({"operation_mode": "silent"})
    default_arguments = Fixed({"frame_type": "EXT"})
    clock = Clock.HOST

    def poll(self) -> None:
        # Its `recv` takes an unplugged port for a quiet bus. This raises.
        _ = self._bus.ser.in_waiting
