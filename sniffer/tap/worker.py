"""The capture process. A busy screen shares no interpreter with it, and cannot make it wait.

The adapter, the disk and the pipe each have a thread, because any of them can block for good.
"""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.frames import NO_FRAMES
from sniffer.errors import SnifferError
from sniffer.stopping import stop_signals
from sniffer.tap.adapter import Adapter
from sniffer.tap.health import Batch
from sniffer.tap.receiver import Receiver
from sniffer.tap.recorder import Recorder
from sniffer.trace.recording import Recording, recorded_capture

_GLANCE_S = 0.2
# Longer than any adapter takes to open.
DRIVER_PATIENCE_S = 8
_MOST_WAITING = 50


@dataclass(frozen=True)
class CaptureJob:
    """What the capture process is to do: which adapter to open, where to record, and for how long."""

    open_adapter: Callable[[], Adapter]
    source: str
    folder: Path
    sha256: str
    protocol: str | None = None
    seconds: float | None = None
    options: AnalysisOptions | None = None
    language: str = "en"


@dataclass(frozen=True)
class RecordingEnd:
    """The capture process's last message: how many frames it received and saved, and any trouble."""

    frames: int
    saved_frames: int
    trouble: str | None
    moved_after: int | None = None


class _Outbox:
    """Sends batches to the main process. Those that pile up while it is not reading go as one."""

    def __init__(self, results: Any) -> None:
        self._results = results
        self._waiting: list[Batch] = []
        self._is_free = threading.Semaphore()
        self._handed: SimpleQueue[Batch] = SimpleQueue()
        threading.Thread(target=self._run, name="outbox", daemon=True).start()

    def put(self, batch: Batch) -> None:
        self._waiting.append(batch)
        if self._is_free.acquire(blocking=False):
            self._handed.put(Batch.merged(self._waiting))
            self._waiting = []
        elif len(self._waiting) >= _MOST_WAITING:
            self._waiting = [Batch.merged(self._waiting)]

    def end(self, last: RecordingEnd | SnifferError) -> None:
        with self._is_free:
            if self._waiting:
                self._send(Batch.merged(self._waiting))
            self._send(last)

    def _run(self) -> None:
        while True:
            self._send(self._handed.get())
            self._is_free.release()

    def _send(self, item: object) -> None:
        with suppress(OSError):
            self._results.send(item)


def _read(job: CaptureJob, stop: threading.Event, put: Callable[[Batch | SnifferError | None], None]) -> None:
    try:
        receiver = Receiver(job.open_adapter)
        try:
            deadline, is_last = time.monotonic() + (job.seconds or float("inf")), False
            put(receiver.take())
            while not is_last:
                # One more batch after the stop empties the adapter's buffer.
                is_last = stop.is_set() or time.monotonic() >= deadline or receiver.adapter.has_ended
                put(receiver.next_batch())
        finally:
            receiver.adapter.close()
    except SnifferError as error:
        put(SnifferError(str(error)))
    finally:
        put(None)


def batches_of(job: CaptureJob, is_stopped: Callable[[], bool]) -> Iterator[Batch]:
    """Yields the adapter's batches until it is asked to stop, even if a call of the driver never returns."""
    stop, received = threading.Event(), SimpleQueue[Batch | SnifferError | None]()
    threading.Thread(target=_read, args=(job, stop, received.put), name="adapter", daemon=True).start()
    latest, heard_s, deadline = None, time.monotonic(), float("inf")
    while True:
        if is_stopped() or time.monotonic() > deadline:
            stop.set()
        try:
            item = received.get(timeout=_GLANCE_S)
        except Empty:
            if time.monotonic() - heard_s > DRIVER_PATIENCE_S:
                if stop.is_set():
                    return
                if latest and latest.health:
                    health = replace(
                        latest.health, lost_because="its driver does not answer", is_reconnecting=False
                    )
                    yield Batch(NO_FRAMES, latest.quiet_us, (), health)
            continue
        if isinstance(item, SnifferError):
            raise item
        if not item:
            return
        if not latest and job.seconds:
            deadline = time.monotonic() + job.seconds
        latest, heard_s = item, time.monotonic()
        yield item


def _is_closed(lifeline: Any) -> bool:
    """Whether the main process has closed its end of the pipe, to stop this one or by dying."""
    try:
        return bool(lifeline.poll())
    except OSError:
        return True


def _record(job: CaptureJob, batches: Iterator[Batch], outbox: _Outbox) -> RecordingEnd:
    recorder, frames = None, 0
    try:
        for batch in batches:
            assert batch.health
            if not recorder:
                capture = recorded_capture(job.folder, job.source, job.sha256, job.protocol)
                recorder = Recorder(
                    Recording(job.folder, capture, batch.health.clock, job.options, job.language)
                )
            recorder.add(batch)
            frames = batch.health.frames
            outbox.put(
                replace(
                    batch,
                    health=replace(
                        batch.health, disk_trouble=recorder.trouble, moved_after=recorder.moved_after
                    ),
                )
            )
    finally:
        if recorder:
            recorder.close()
    if not recorder:
        raise SnifferError(f"{job.source}: its driver does not answer")
    return RecordingEnd(frames, recorder.saved_frames, recorder.trouble, recorder.moved_after)


def work(job: CaptureJob, results: Any, lifeline: Any) -> None:
    """Runs the capture process. It sends a `SnifferError`, or batches and then a `RecordingEnd`."""
    # python-can logs to stderr, which is the screen.
    logging.disable()
    signalled: list[int] = []
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in stop_signals():
        signal.signal(number, lambda number, _: signalled.append(number))
    outbox = _Outbox(results)
    try:
        outbox.end(_record(job, batches_of(job, lambda: bool(signalled) or _is_closed(lifeline)), outbox))
    except SnifferError as error:
        outbox.end(error)
