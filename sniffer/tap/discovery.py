"""Finds the adapters that are plugged in, without putting any on a bus."""

from collections.abc import Iterator
from contextlib import suppress

from sniffer.tap.adapter import FoundAdapter
from sniffer.tap.adapters import adapter_class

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


def find_adapters() -> Iterator[FoundAdapter]:
    for interface in _SEARCHED:
        # One at a time, so that a missing or broken driver hides no other.
        with suppress(Exception):
            yield from adapter_class(interface).find(interface)
