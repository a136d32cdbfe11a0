"""Runs the analysis on a thread, and lets a screen fetch the results when it has time."""

import threading
from collections.abc import Iterator
from queue import Empty, Queue

from sniffer.errors import SnifferError
from sniffer.language import in_this_context
from sniffer.watch.updates import Update

_MOST_WAITING = 4


class AnalysisThread:
    """Runs the analysis in the background, and queues its updates for a screen."""

    def __init__(self, updates: Iterator[Update]) -> None:
        self.is_done = False
        self.error: SnifferError | None = None
        self._updates = updates
        self._waiting: Queue[Update | BaseException | None] = Queue(_MOST_WAITING)
        self._is_abandoned = False
        threading.Thread(target=in_this_context(self._run), name="analysis", daemon=True).start()

    def fetch(self, wait: bool = False) -> Update | None:
        try:
            item = None if self.is_done else self._waiting.get(wait)
        except Empty:
            return None
        if isinstance(item, Update):
            return item
        self.is_done = True
        if isinstance(item, SnifferError):
            self.error = item
        elif item:
            raise item
        return None

    def finish(self) -> None:
        """Waits until the updates have run out."""
        while self.fetch(wait=True):
            pass

    def abandon(self) -> None:
        self._is_abandoned = True
        self.finish()

    def _run(self) -> None:
        try:
            for update in self._updates:
                if self._is_abandoned:
                    break
                self._waiting.put(update)
        except BaseException as error:
            self._waiting.put(error)
        else:
            self._waiting.put(None)
