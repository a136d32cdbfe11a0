"""Passive analyzer for GB/T 27930 charging logs.

The names exported here are the whole public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from sniffer.errors import SnifferError
from sniffer.version import __version__

if TYPE_CHECKING:
    from sniffer.api import Analysis, analyze

__all__ = ["Analysis", "SnifferError", "__version__", "analyze"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line does not pay for pandas.
    if name in ("Analysis", "analyze"):
        from sniffer import api

        return getattr(api, name)
    raise AttributeError(f"module 'sniffer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
