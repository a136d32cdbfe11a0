"""Works through several logs. One that cannot be read is reported, and the rest go on."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sniffer.capture.source import Capture
from sniffer.capture.wallclock import parse_timezone
from sniffer.cli.terminal import complain
from sniffer.errors import SnifferError
from sniffer.logs import open_log


def for_each_capture(
    paths: Iterable[Path],
    protocol: str | None,
    timezone: str | None,
    work: Callable[[Capture], None],
    on_error: Callable[[Path, SnifferError], None] = lambda path, error: None,
) -> bool:
    """Returns whether all of it was done."""
    parse_timezone(timezone)
    failed = []

    @contextmanager
    def reporting(path: Path) -> Iterator[None]:
        try:
            yield
        except SnifferError as error:
            complain(error)
            on_error(path, error)
            failed.append(path)

    for path in paths:
        with reporting(path):
            for capture in open_log(path, protocol, timezone):
                with reporting(path):
                    work(capture)
    return not failed
