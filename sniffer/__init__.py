"""Passive analyzer for GB/T 27930 charging logs.

The names exported here are the whole public API. Every submodule is private and may change.
"""

import importlib
from typing import TYPE_CHECKING

from sniffer.errors import SnifferError
from sniffer.version import __version__

if TYPE_CHECKING:
    from sniffer.api.analysis import Analysis
    from sniffer.api.listener import Analyzer
    from sniffer.api.reading import analyze

__all__ = ["Analysis", "Analyzer", "SnifferError", "__version__", "analyze"]

# Imported on first use, so that the command line does not pay for pandas.
_MODULES = {"Analysis": "analysis", "Analyzer": "listener", "analyze": "reading"}


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return getattr(importlib.import_module(f"sniffer.api.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'sniffer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
