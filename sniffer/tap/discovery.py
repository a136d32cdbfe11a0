"""Finds the adapters that are plugged in, without putting any on a bus."""

from collections.abc import Iterator
from contextlib import suppress

from sniffer.tap.adapters import listener_class
from sniffer.tap.listener import Found

# Not socketcand, whose search listens on the network.
_SEARCHED = (
    "socketcan",
    "pcan",
    "kvaser",
    "vector",
    "controlcan",
    "gcan",
    "zlgcan",
    "tosun",
    "candle",
    "systec",
    "cantact",
    "nixnet",
    "ixxat",
    "neovi",
    "slcan",
)


def find_adapters() -> Iterator[Found]:
    for interface in _SEARCHED:
        # One at a time, so that a missing or broken driver hides no other.
        with suppress(Exception):
            yield from listener_class(interface).find(interface)
