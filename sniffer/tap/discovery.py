"""Finds the adapters that are plugged in, without opening a bus."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import can
from serial.tools import list_ports

from sniffer.tap.adapters import listener_class

# Not socketcand, whose search listens on the network.
_SEARCHED = (
    "socketcan",
    "pcan",
    "kvaser",
    "vector",
    "candle",
    "systec",
    "cantact",
    "nixnet",
    "ixxat",
    "neovi",
)


class Found(NamedTuple):
    interface: str
    channel: str
    description: str
    has_silent_mode: bool


def _found(config: Mapping[str, Any]) -> Found:
    interface = config["interface"]
    channel = str(config.get("channel_index", config["channel"])).removeprefix("ch:")
    name = config.get("device_name") or getattr(config.get("vector_channel_config"), "name", "")
    return Found(interface, channel, name, listener_class(interface).silent_arguments is not None)


def find_adapters() -> Iterator[Found]:
    for interface in _SEARCHED:
        # One at a time, so that a missing or broken driver hides no other.
        with suppress(Exception):
            yield from map(_found, can.detect_available_configs(interface))
    for port in sorted(list_ports.comports()):
        if port.vid is not None:
            yield Found(
                "slcan", port.device, f"USB serial port, if it speaks slcan: {port.description}", True
            )
