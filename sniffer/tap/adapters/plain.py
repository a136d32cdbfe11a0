"""Adapters that need no more than the right arguments, and those that have no silent mode."""

from types import MappingProxyType as Fixed

import can

from sniffer.capture.source import Clock
from sniffer.language import Words
from sniffer.tap.adapter import Adapter
from sniffer.tap.health import ListenOnly


class Systec(Adapter):
    silent_arguments = Fixed({"state": can.BusState.PASSIVE})
    default_channel = "0"
    driver = Words("SYS TEC's USB-CANmodul driver", "SYS TEC 的 USB-CANmodul 驱动")


class Nixnet(Adapter):
    silent_arguments = Fixed({"listen_only": True, "can_termination": False})
    default_channel = "CAN1"
    extra = ("nixnet", "nixnet")
    driver = Words("NI-XNET from ni.com", "NI-XNET（ni.com）")


class Cantact(Adapter):
    silent_arguments = Fixed({"monitor": True})
    default_channel = "0"
    extra = ("cantact", "cantact")
    # The unit of the driver's stamps is not documented.
    clock = Clock.HOST


class Virtual(Adapter):
    silent_arguments = Fixed({})
    default_channel = "0"

    def _opened(self) -> None:
        self.listen_only, self.bitrate = ListenOnly.VIRTUAL, None


class Multicast(Virtual):
    default_channel = ""
    extra = ("msgpack", "multicast")


class Unknown(Adapter):
    """What its stamps mean is not known either."""

    clock = Clock.HOST


class GsUsb(Unknown):
    default_channel = "0"
    extra = ("gs_usb", "gs-usb")
    way_out = Words("The same hardware is silent with -i candle.", "同一硬件用 -i candle 即可只听。")


class NeoVi(Unknown):
    extra = ("ics", "neovi")


class Canalyst(Adapter):
    # With no channel, python-can opens both.
    default_channel = "0"
    extra = ("canalystii", "canalystii")
    way_out = Words(
        "The same hardware is silent with -i controlcan, which uses the vendor's library.",
        "同一硬件用 -i controlcan（使用厂商的驱动库）即可只听。",
    )
