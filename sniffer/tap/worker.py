"""The capture process. A busy screen shares no interpreter with it, and cannot make it wait.

The adapter, the disk and the pipe each have a thread, because any of them can block for good.
"""

import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Any

from sniffer.errors import SnifferError, error_at
from sniffer.language import speaking
from sniffer.stopping import stop_signals
from sniffer.tap.health import Batch
from sniffer.tap.job import CaptureJob
from sniffer.tap.recorder import Recorder
from sniffer.tap.sources import batches_of
from sniffer.trace.keeper import finish_recording, keeping
from sniffer.trace.recording import Recording
from sniffer.trace.upkeep import drop_capture

_MOST_WAITING, _MOST_WAITING_FRAMES = 50, 50_000


@dataclass(frozen=True)
class RecordingEnd:
    """The capture process's last message: how many frames it received and saved, and any trouble."""

    frames: int
    saved_frames: int
    trouble: str | None
    moved_after: int | None = None
    error: str | None = None
    """Why the source could not be read on."""


class _Outbox:
    """Sends batches to the main process. Those that pile up while it is not reading go as one."""

    def __init__(self, results: Any) -> None:
        self._results = results
        self.is_broken = False
        """The main process has died."""
        self._waiting: list[Batch] = []
        self._is_free = threading.Semaphore()
        self._handed: SimpleQueue[Batch] = SimpleQueue()
        threading.Thread(target=self._run, name="outbox", daemon=True).start()

    def put(self, batch: Batch) -> None:
        self._waiting.append(batch)
        if len(self._waiting) >= _MOST_WAITING:
            self._waiting = [Batch.merged(self._waiting)]
        self.send_waiting()

    def send_waiting(self) -> int:
        """Sends what has piled up if the pipe is free, and returns how many frames still wait."""
        if self._waiting and self._is_free.acquire(blocking=False):
            self._handed.put(Batch.merged(self._waiting))
            self._waiting = []
        return sum(len(batch.frames) for batch in self._waiting)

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
        try:
            self._results.send(item)
        except OSError:
            self.is_broken = True


def _is_closed(lifeline: Any) -> bool:
    """Whether the main process has closed its end of the pipe, to stop this one or by dying."""
    try:
        return bool(lifeline.poll())
    except OSError:
        return True


class _Capture:
    """Records the batches of a job, and passes them on to the main process."""

    def __init__(self, job: CaptureJob, outbox: _Outbox, is_stopped: Callable[[], bool]) -> None:
        self._job, self._outbox, self._is_stopped = job, outbox, is_stopped
        self.reading = 0
        self._recorder: Recorder | None = None

    def run(self) -> RecordingEnd:
        job, frames, error = self._job, 0, None
        try:
            for batch in batches_of(job.sources, self._is_stopped, job.seconds, job.is_followed):
                assert batch.health
                self._take(batch, self._recorder_of(batch))
                frames = batch.health.frames
        except SnifferError as raised:
            if not self._recorder:
                raise
            error = str(raised)
        finally:
            if self._recorder:
                self._recorder.close()
        if not (recorder := self._recorder):
            raise error_at(job.source, "its driver does not answer", "其驱动没有响应")
        return RecordingEnd(frames, recorder.saved_frames, recorder.trouble, recorder.moved_after, error)

    def _recorder_of(self, batch: Batch) -> Recorder:
        job = self._job
        if self._recorder and batch.reading != self.reading:
            self._recorder.close()
            with suppress(OSError):
                drop_capture(job.folder, job.name(self.reading))
            self._recorder = None
        if not self._recorder:
            assert batch.health
            self.reading = batch.reading
            self._recorder = Recorder(
                Recording(job.folder, job.capture(self.reading), batch.health.clock, job.retention)
            )
        return self._recorder

    def _take(self, batch: Batch, recorder: Recorder) -> None:
        assert batch.health
        recorder.add(batch)
        health = replace(batch.health, disk_trouble=recorder.trouble, moved_after=recorder.moved_after)
        self._outbox.put(replace(batch, health=health, sealed_frame=recorder.sealed_frame))
        # A log that was there already comes faster than any bus, and can wait.
        while self._job.is_followed and not self._is_stopped():
            unsaved = 0 if recorder.trouble else batch.health.frames - recorder.last_saved
            if self._outbox.send_waiting() < _MOST_WAITING_FRAMES and unsaved < 4 * _MOST_WAITING_FRAMES:
                break
            time.sleep(0.02)


def _finish_alone(job: CaptureJob, name: str) -> None:
    """Closes the recording in place of a main process that has died."""
    with suppress(SnifferError, OSError), speaking(job.language), keeping(job.folder, name):
        finish_recording(job.folder, name, job.options, was_killed=False)


def work(job: CaptureJob, results: Any, lifeline: Any) -> None:
    """Runs the capture process. It sends a `SnifferError`, or batches and then a `RecordingEnd`."""
    # python-can logs to stderr, which is the screen.
    logging.disable()
    signalled: list[int] = []
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in stop_signals():
        signal.signal(number, lambda number, _: signalled.append(number))
    outbox = _Outbox(results)
    capture = _Capture(job, outbox, lambda: bool(signalled) or _is_closed(lifeline))
    try:
        with speaking(job.language):
            outbox.end(ending := capture.run())
    except SnifferError as error:
        outbox.end(error)
        return
    if outbox.is_broken and ending.saved_frames and not ending.trouble:
        _finish_alone(job, job.name(capture.reading))
