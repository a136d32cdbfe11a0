"""How each interface is made silent. There is no common switch, and most ignore a wrong one."""

import importlib

from can.interfaces import BACKENDS

from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.tap.adapter import Adapter
from sniffer.tap.request import Request

# Imported when asked for: some back ends load a vendor's library on import.
ADAPTERS = {
    "candle": "candle.Candle",
    "canalystii": "plain.Canalyst",
    "cantact": "plain.Cantact",
    "controlcan": "controlcan.ControlCan",
    "gcan": "controlcan.Gcan",
    "gs_usb": "plain.GsUsb",
    "kvaser": "kvaser.Kvaser",
    "neovi": "plain.NeoVi",
    "nixnet": "plain.Nixnet",
    "pcan": "pcan.Pcan",
    "seeedstudio": "seeed.Seeed",
    "slcan": "slcan.Slcan",
    "socketcan": "socketcan.Socketcan",
    "socketcand": "socketcand.Socketcand",
    "systec": "plain.Systec",
    "tosun": "tosun.Tosun",
    "udp_multicast": "plain.Multicast",
    "vector": "vector.Vector",
    "virtual": "plain.Virtual",
    "zlgcan": "zlgcan.Zlgcan",
}


def adapter_class(interface: str) -> type[Adapter]:
    if interface not in ADAPTERS and interface not in BACKENDS:
        names = ", ".join(sorted({*ADAPTERS, *BACKENDS}))
        raise SnifferError(
            say(
                f"unknown interface {interface!r}: choose one of {names}",
                f"未知的接口 {interface!r}：可选 {names}",
            )
        )
    module, name = ADAPTERS.get(interface, "plain.Unknown").split(".")
    found: type[Adapter] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
    return found


def open_adapter(request: Request) -> Adapter:
    adapter = adapter_class(request.interface)(request)
    adapter.open()
    return adapter
