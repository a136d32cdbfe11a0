"""Saves batches on a thread of its own, so that a slow or full disk holds nothing else up."""

import threading
import time
from queue import SimpleQueue

from sniffer.errors import system_cause
from sniffer.language import in_this_context, say
from sniffer.tap.health import Batch
from sniffer.trace.recording import Recording

_SAVE_S = 1.0
DISK_PATIENCE_S = 5
MOST_UNSAVED_FRAMES = 2_000_000
"""How many frames may wait in memory for a full disk to be cleared: about eight hours of charging."""


class Recorder:
    """Writes the tap's batches to a recording in the background."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._waiting: SimpleQueue[Batch] = SimpleQueue()
        self._failure: str | None = None
        self._given_up: str | None = None
        self._saving_since_s: float | None = None
        self._is_closing = threading.Event()
        self._thread = threading.Thread(target=in_this_context(self._run), name="recorder", daemon=True)
        self._thread.start()

    @property
    def saved_frames(self) -> int:
        return self._recording.saved_frames

    @property
    def last_saved(self) -> int:
        return self._recording.last_saved

    @property
    def sealed_frame(self) -> int:
        return self._recording.sealed_frame

    @property
    def trouble(self) -> str | None:
        """Why frames are not being saved."""
        since_s = self._saving_since_s
        is_stuck = since_s is not None and time.monotonic() - since_s > DISK_PATIENCE_S
        return (
            self._given_up
            or self._failure
            or (say("the disk does not answer", "磁盘没有响应") if is_stuck else None)
        )

    @property
    def moved_after(self) -> int | None:
        """The last frame that went with the folder, if that was moved or removed while recording."""
        return self._recording.moved_after

    def add(self, batch: Batch) -> None:
        if len(batch.frames) and batch.frames.number[-1] - self._recording.last_saved > MOST_UNSAVED_FRAMES:
            cause = self.trouble or say("the disk is too slow", "磁盘太慢")
            self._given_up = self._given_up or say(
                f"{cause}, for so long that the recording has ended", f"{cause}，持续过久，录制已结束"
            )
        if not self._given_up and (len(batch.frames) or batch.gaps or batch.notes):
            self._waiting.put(batch)

    def close(self) -> None:
        self._is_closing.set()
        self._thread.join(4 * DISK_PATIENCE_S)

    def _run(self) -> None:
        while not self._is_closing.wait(_SAVE_S):
            self._save()
        self._save()

    def _save(self) -> None:
        self._saving_since_s = time.monotonic()
        for _ in range(self._waiting.qsize()):
            batch = self._waiting.get()
            self._recording.add(batch.frames, batch.gaps, batch.notes)
        try:
            self._recording.save()
        except OSError as error:
            self._failure = system_cause(error)
        else:
            self._failure = None
        self._saving_since_s = None
