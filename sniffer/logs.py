"""A LOG is a capture file or a stored trace."""

from dataclasses import dataclass, replace
from pathlib import Path

from sniffer.capture.files import STDIN, open_file
from sniffer.capture.source import Capture
from sniffer.capture.table.choice import Choice
from sniffer.capture.wallclock import parse_timezone
from sniffer.errors import SnifferError, naming_os_errors
from sniffer.protocols import EDITIONS


@dataclass(frozen=True)
class Settings:
    """How the user wants logs read. Wrong ones are refused at once."""

    protocol: str | None = None
    timezone: str | None = None
    columns: str | None = None

    def __post_init__(self) -> None:
        if self.protocol is not None and self.protocol not in EDITIONS:
            raise SnifferError(f"unknown protocol {self.protocol!r}: choose one of {', '.join(EDITIONS)}")
        parse_timezone(self.timezone)
        Choice.parse(self.columns)


def open_log(path: Path, settings: Settings | None = None) -> list[Capture]:
    settings = settings or Settings()
    with naming_os_errors(path, "read it"):
        if str(path) != STDIN and path.is_dir():
            # Parquet is slow to import, and most logs are no trace.
            from sniffer.trace.reader import open_trace

            captures = open_trace(path)
        else:
            captures = [open_file(path, settings.timezone, settings.columns)]
    return [replace(capture, protocol=settings.protocol or capture.protocol) for capture in captures]
