"""Runs a `Keeper` in the background, so that a slow or full disk never holds up the screen."""

import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from sniffer.analysis.analyzer import Analyzer, Judged, Progress
from sniffer.errors import WRITING_TRACE, SnifferError, system_cause
from sniffer.language import in_this_context, say
from sniffer.trace.disk_limit import recordings_of
from sniffer.trace.keeper import Keeper, finish_recording, keeping
from sniffer.trace.recording import Retention
from sniffer.trace.tables import capture_id

_RETRY_S = 1
MOST_WAITING_FRAMES = 2_000_000
_BUSY_FRAMES = 200_000
_Step = tuple[Progress | None, list[Judged], int]


def _frames_in(step: _Step) -> int:
    return len(step[0].step.frames) if step[0] else 0


class KeeperThread:
    """Writes the tables of a running recording. First it closes those of the same source that were killed."""

    def __init__(self, folder: Path, analyzer: Analyzer, retention: Retention) -> None:
        self.trouble: str | None = None
        """Why the tables are not being written."""
        self._folder, self._analyzer = folder, analyzer
        self._name = capture_id(analyzer.capture.sha256())
        self._keeper: Keeper | None = Keeper(folder, analyzer, retention)
        self._waiting: SimpleQueue[_Step] = SimpleQueue()
        self._given_frames = self._written_frames = self._sealed_frame = 0
        self._has_news, self._is_closing, self._is_complete = threading.Event(), False, False
        self._crash: BaseException | None = None
        self._thread = threading.Thread(target=in_this_context(self._run), name="keeper", daemon=True)
        self._thread.start()

    @property
    def is_over_limit(self) -> bool:
        keeper = self._keeper
        return bool(keeper and keeper.limit and keeper.limit.is_exceeded)

    @property
    def is_busy(self) -> bool:
        """Says whether a source that can wait should do so."""
        is_working = bool(self._keeper and not self.trouble and self._thread.is_alive())
        return is_working and self._given_frames - self._written_frames > _BUSY_FRAMES

    def take(self, progress: Progress | None, settled: list[Judged], sealed_frame: int) -> None:
        """Hands over one step of the analysis. See `Keeper.take`."""
        if self._given_frames - self._written_frames > MOST_WAITING_FRAMES:
            # The tables are then made from the saved frames, at the end.
            self._keeper, self.trouble = None, self.trouble or say("the disk is too slow", "磁盘太慢")
        if self._keeper and (progress or settled or sealed_frame > self._sealed_frame):
            self._waiting.put(step := (progress, settled, sealed_frame))
            self._given_frames, self._sealed_frame = self._given_frames + _frames_in(step), sealed_frame
            self._has_news.set()

    def close(self, is_complete: bool, patience_s: float | None = None) -> None:
        """Waits for the thread.

        It closes the recording if that `is_complete`: saved and analysed to its end.
        """
        self._is_complete, self._is_closing = is_complete, True
        self._has_news.set()
        self._thread.join(patience_s)
        if self._crash:
            raise self._crash

    def _run(self) -> None:
        try:
            with keeping(self._folder, self._name):
                self._close_killed()
                taken_frames = 0
                while not self._is_closing:
                    self._has_news.wait(_RETRY_S)
                    self._has_news.clear()
                    taken_frames += self._take_waiting()
                    if (keeper := self._keeper) and self._attempt(keeper.write):
                        self._written_frames = taken_frames
                self._take_waiting()
                if self._is_complete:
                    self._attempt(self._keeper.close if self._keeper else self._finish_from_disk)
        except BaseException as error:
            self._keeper, self._crash, self.trouble = (
                None,
                error,
                say(f"a fault in sniffer ({error!r})", f"sniffer 内部错误（{error!r}）"),
            )

    def _take_waiting(self) -> int:
        steps = [self._waiting.get() for _ in range(self._waiting.qsize())]
        for step in steps:
            if keeper := self._keeper:
                keeper.take(*step)
        return sum(map(_frames_in, steps))

    def _attempt(self, write: Callable[[], None]) -> bool:
        try:
            write()
        except OSError as error:
            self.trouble = system_cause(error)
        except SnifferError as error:
            self.trouble = str(error).removeprefix(f"{self._folder}: ").removeprefix(f"{WRITING_TRACE}: ")
        else:
            self.trouble = None
        return not self.trouble

    def _finish_from_disk(self) -> None:
        finish_recording(self._folder, self._name, self._analyzer.options, was_killed=False)

    def _close_killed(self) -> None:
        with suppress(OSError, SnifferError):
            for stored in recordings_of(self._folder, self._analyzer.capture.source):
                if stored.is_recording and stored.name != self._name:
                    self._close_if_free(stored.name)

    def _close_if_free(self, name: str) -> None:
        with suppress(OSError, SnifferError), keeping(self._folder, name) as is_free:
            if is_free:
                for path in self._folder.glob(f"_writing-*{name}*"):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()
                finish_recording(
                    self._folder, name, self._analyzer.options, True, lambda: not self._is_closing
                )
