"""The capture process. A busy screen shares no interpreter with it, and cannot make it wait."""

import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from sniffer.errors import SnifferError
from sniffer.stopping import stop_signals
from sniffer.tap.health import Batch
from sniffer.tap.listener import Listener
from sniffer.tap.receiver import Receiver
from sniffer.tap.recorder import Recorder
from sniffer.trace.recording import Recording, recorded_capture


@dataclass(frozen=True)
class Job:
    open_listener: Callable[[], Listener]
    source: str
    folder: Path
    sha256: str
    protocol: str | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Ending:
    frames: int
    saved_frames: int
    trouble: str | None


def _forward(waiting: SimpleQueue[Batch | Ending], results: Any) -> None:
    """A pipe blocks when it is full, so this has its own thread. What piled up meanwhile goes as one."""
    while True:
        items = [waiting.get(), *(waiting.get() for _ in range(waiting.qsize()))]
        with suppress(OSError):
            if batches := [item for item in items if isinstance(item, Batch)]:
                results.send(Batch.merged(batches))
            if isinstance(items[-1], Ending):
                results.send(items[-1])
        if isinstance(items[-1], Ending):
            return


def _is_closed(lifeline: Any) -> bool:
    """The other process closes its end to stop this one, and so does its death."""
    try:
        return bool(lifeline.poll())
    except OSError:
        return True


def _capture(
    job: Job, receiver: Receiver, is_stopped: Callable[[], bool], send: Callable[[Any], None]
) -> None:
    capture = recorded_capture(job.folder, job.source, job.sha256, job.protocol)
    recorder = Recorder(Recording(job.folder, capture, receiver.listener.clock))
    deadline = time.monotonic() + (job.seconds or float("inf"))
    batch, is_last = receiver.take(), False
    try:
        while True:
            assert batch.health
            recorder.add(batch)
            health = replace(batch.health, saved_frames=recorder.saved_frames, disk_trouble=recorder.trouble)
            send(replace(batch, health=health))
            if is_last:
                break
            # One more batch after the stop empties the adapter's buffer.
            is_last = is_stopped() or time.monotonic() >= deadline or receiver.listener.has_ended
            batch = receiver.next_batch()
    finally:
        receiver.listener.close()
        recorder.close()
    send(Ending(health.frames, recorder.saved_frames, recorder.trouble))


def work(job: Job, results: Any, lifeline: Any) -> None:
    """Sends a `SnifferError`, or batches and then an `Ending`."""
    # python-can logs to stderr, which is the screen.
    logging.disable()
    signalled: list[int] = []
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in stop_signals():
        signal.signal(number, lambda number, _: signalled.append(number))
    try:
        receiver = Receiver(job.open_listener)
    except SnifferError as error:
        with suppress(OSError):
            results.send(SnifferError(str(error)))
        return
    waiting: SimpleQueue[Batch | Ending] = SimpleQueue()
    forwarder = threading.Thread(target=_forward, args=(waiting, results), name="forwarder", daemon=True)
    forwarder.start()
    _capture(job, receiver, lambda: bool(signalled) or _is_closed(lifeline), waiting.put)
    forwarder.join()
