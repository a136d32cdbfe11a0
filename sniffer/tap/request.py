"""Which adapter the user asked for."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from sniffer.errors import SnifferError
from sniffer.language import say
from sniffer.tap.shared_device import SharedDevice

DEFAULT_BITRATE = 250_000
_WORDS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Request:
    """The interface, channel, bit rate and options that the user gave to `sniffer live`."""

    interface: str
    channel: str | None = None
    bitrate: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """The arguments for the constructor of python-can's bus."""
    allow_ack: bool = False
    device: SharedDevice = field(default_factory=SharedDevice)

    @property
    def name(self) -> str:
        return f"{self.interface} {self.channel or ''}".strip()


def _typed(text: str) -> Any:
    """Converts an option's text to its type, because python-can takes the text "False" for true."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    with suppress(ValueError):
        return int(text, 0)
    with suppress(ValueError):
        # A serial number of digits keeps its leading zeros.
        return float(text) if "." in text else text
    return text


def parse_options(pairs: Iterable[str]) -> dict[str, Any]:
    options = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.isidentifier():
            raise SnifferError(
                say(
                    f"{pair!r} is not KEY=VALUE, as --bus-kwargs needs it",
                    f"{pair!r} 不是 --bus-kwargs 所需的 KEY=VALUE 形式",
                )
            )
        options[key] = _typed(value)
    return options
