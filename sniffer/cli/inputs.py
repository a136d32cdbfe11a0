"""Works through several logs. One that cannot be read is reported, and the rest go on."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sniffer.analysis.run import Run
from sniffer.capture.source import Capture
from sniffer.cli.terminal import complain, remark
from sniffer.errors import SnifferError
from sniffer.logs import Settings, open_log
from sniffer.wording.sentences import finding_text


def for_each_capture(
    paths: Iterable[Path],
    settings: Settings,
    work: Callable[[Capture], None],
    on_error: Callable[[Path, SnifferError], None] = lambda path, error: None,
) -> bool:
    """Returns whether all of it was done."""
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
            for capture in open_log(path, settings):
                with reporting(path):
                    work(capture)
    return not failed


def remark_on_reading(run: Run) -> None:
    texts = [
        *(f"read as {layout}" for layout in run.notes.layouts),
        *map(finding_text, run.reading_findings()),
    ]
    for text in texts:
        remark(f"{run.capture.source}: {text}")
