"""Starts the capture process, and takes what it sends."""

import multiprocessing
import signal
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from sniffer.errors import error_at
from sniffer.tap.health import Batch
from sniffer.tap.job import CaptureJob
from sniffer.tap.worker import RecordingEnd, work


class Tap:
    """The main process's handle on the capture process."""

    def __init__(self, job: CaptureJob) -> None:
        """Returns once the adapter is open, and raises `SnifferError` if it does not open."""
        self.job = job
        self.ending: RecordingEnd | None = None
        """None to the last if the process died."""
        self.has_ended, self.reading = False, 0
        # As on Windows. A forked process would inherit locks that other threads hold.
        context = multiprocessing.get_context("spawn")
        self._results, results = context.Pipe(duplex=False)
        lifeline, self._lifeline = context.Pipe(duplex=False)
        self._process = context.Process(target=work, args=(job, results, lifeline), name="capture")
        # Inherited, so that Ctrl+C cannot break into the process while it starts.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        results.close()
        lifeline.close()
        try:
            first = self._next()
        except KeyboardInterrupt:
            self._process.kill()
            raise
        if not isinstance(first, Batch):
            self.close()
            raise first or error_at(
                job.source, "its driver crashed while it was being opened", "打开时驱动崩溃"
            )
        self.first = first

    def batches(self) -> Iterator[Batch]:
        """Yields several batches a second, until the capture has ended and its recording is closed."""
        item: Any = self.first
        while isinstance(item, Batch):
            self.reading = item.reading
            yield item
            item = self._next()
        self.ending, self.has_ended = item or self.ending, True

    def drain(self) -> None:
        for _ in self.batches():
            pass

    def stop(self) -> None:
        """Asks the capture to end. Any thread or signal handler may call it; `batches` runs on to its end."""
        with suppress(OSError):
            self._lifeline.close()

    def close(self) -> None:
        self.stop()
        self._results.close()
        self._process.join()

    def _next(self) -> Any:
        while True:
            try:
                return self._results.recv()
            except InterruptedError:
                # On Windows, Ctrl+C ends the wait even if its handler raises nothing.
                continue
            except (EOFError, OSError):
                return None
