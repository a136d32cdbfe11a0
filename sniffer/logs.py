"""A LOG is a capture file or a stored trace."""

from dataclasses import replace
from pathlib import Path

from sniffer.capture.files import open_file
from sniffer.capture.source import Capture
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.protocols import EDITIONS


def open_log(path: Path, protocol: str | None = None, timezone: str | None = None) -> list[Capture]:
    if protocol is not None and protocol not in EDITIONS:
        raise SnifferError(f"unknown protocol {protocol!r}: choose one of {', '.join(EDITIONS)}")
    with naming_os_errors(path, "read it"):
        if path.is_dir():
            # Parquet is slow to import, and most logs are no trace.
            from sniffer.trace.reader import open_trace

            captures = open_trace(path)
        else:
            captures = [open_file(path, timezone)]
    return [replace(capture, protocol=protocol or capture.protocol) for capture in captures]
