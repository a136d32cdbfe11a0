"""Finds the adapters that are plugged in, without putting any on a bus."""

import logging
from collections.abc import Iterator
from contextlib import suppress

from sniffer.language import say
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


def _found(interface: str) -> Iterator[FoundAdapter]:
    # One at a time, so that a missing or broken driver hides no other.
    with suppress(Exception):
        kind = adapter_class(interface)
        warning = say("has no silent mode", "没有只听模式") * (kind.silent_arguments is None)
        for found in kind.find(interface):
            yield found._replace(description="; ".join(filter(None, [found.description, warning])))


def find_adapters() -> list[FoundAdapter]:
    # python-can logs every driver that is not installed.
    logging.disable()
    try:
        return [found for interface in _SEARCHED for found in _found(interface)]
    finally:
        logging.disable(logging.NOTSET)
