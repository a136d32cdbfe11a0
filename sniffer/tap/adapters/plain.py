"""Adapters that need no more than the right arguments, and those that have no silent mode."""

from types import MappingProxyType as Fixed

import can

from sniffer.capture.source import Clock
from sniffer.tap.health import Silence
from sniffer.tap.listener import Listener


class Systec(Listener):
    silent_arguments = Fixed({"state": can.BusState.PASSIVE})
    default_channel = "0"
    driver = "SYS TEC's USB-CANmodul driver"


class Nixnet(Listener):
    silent_arguments = Fixed({"listen_only": True, "can_termination": False})
    default_channel = "CAN1"
    extra = ("nixnet", "nixnet")
    driver = "NI-XNET from ni.com"


class Cantact(Listener):
    silent_arguments = Fixed({"monitor": True})
    default_channel = "0"
    extra = ("cantact", "cantact")
    # The unit of the driver's stamps is not documented.
    clock = Clock.HOST


class Virtual(Listener):
    silent_arguments = Fixed({})
    default_channel = "0"

    def _opened(self) -> None:
        self.silence, self.bitrate = Silence.VIRTUAL, None


class Multicast(Virtual):
    default_channel = ""
    extra = ("msgpack", "multicast")


class Unknown(Listener):
    """What its stamps mean is not known either."""

    clock = Clock.HOST


class GsUsb(Unknown):
    default_channel = "0"
    extra = ("gs_usb", "gs-usb")
    way_out = "The same hardware is silent with -i candle."


class NeoVi(Unknown):
    extra = ("ics", "neovi")


class Canalyst(Listener):
    # With no channel, python-can opens both.
    default_channel = "0"
    extra = ("canalystii", "canalystii")
    way_out = "The same hardware is silent with -i controlcan, which uses the vendor's library."
