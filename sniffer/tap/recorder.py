"""Saves batches on a thread of its own, so that a slow or full disk holds nothing else up."""

import threading
from queue import SimpleQueue

from sniffer.errors import SnifferError
from sniffer.tap.health import Batch
from sniffer.trace.recording import Recording

_SAVE_S = 1.0


class Recorder:
    def __init__(self, recording: Recording) -> None:
        self.trouble: str | None = None
        """Why the latest save failed."""
        self._recording = recording
        self._waiting: SimpleQueue[Batch] = SimpleQueue()
        self._is_closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def saved_frames(self) -> int:
        return self._recording.saved_frames

    def add(self, batch: Batch) -> None:
        self._waiting.put(batch)

    def close(self) -> None:
        self._is_closing.set()
        self._thread.join()
        self._save()
        if self.trouble:
            return
        try:
            self._recording.close()
        except SnifferError as error:
            self.trouble = getattr(error.__cause__, "strerror", None) or str(error)

    def _run(self) -> None:
        while not self._is_closing.wait(_SAVE_S):
            self._save()

    def _save(self) -> None:
        while not self._waiting.empty():
            batch = self._waiting.get()
            self._recording.add(batch.frames, batch.gaps)
        try:
            self._recording.save()
        except OSError as error:
            self.trouble = error.strerror or str(error)
        else:
            # A recording that had to drop frames stays ended, for the reason that it last gave.
            self.trouble = self.trouble if self._recording.is_given_up else None
