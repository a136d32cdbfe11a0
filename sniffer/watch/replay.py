"""Hands the frames of a file over at the pace at which they were on the bus."""

import threading
import time
from collections.abc import Iterator

import numpy as np

from sniffer.analysis.options import AnalysisOptions
from sniffer.arrays import SECOND_US, Ints
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import Capture
from sniffer.tap.health import Batch
from sniffer.watch.monitor import Monitor
from sniffer.watch.updates import Update

SPEEDS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100, 1000)
_TICK_S = 0.1
_LONGEST_SILENCE_US = 10 * SECOND_US
_UNTIMED_STEP_US = 50_000


def _steps_us(frames: Frames, before_us: int | None) -> Ints:
    """Returns the wait before each frame. A long silence, such as a night between charges, is shortened."""
    steps = np.diff(frames.time_us, prepend=frames.time_us[0] if before_us is None else before_us)
    return steps.clip(0, _LONGEST_SILENCE_US) if steps.any() else steps + _UNTIMED_STEP_US


class Replay:
    """Plays a capture at its own pace. Another thread may set `speed` and `is_paused`, and call `stop`."""

    def __init__(self, speed: float = 1) -> None:
        self.speed = speed
        self.is_paused = False
        self._is_stopped = threading.Event()

    def faster(self) -> None:
        self.speed = next((speed for speed in SPEEDS if speed > self.speed), self.speed)

    def slower(self) -> None:
        self.speed = next((speed for speed in reversed(SPEEDS) if speed < self.speed), self.speed)

    def stop(self) -> None:
        self._is_stopped.set()

    def play(self, capture: Capture, options: AnalysisOptions | None = None) -> Iterator[Update]:
        monitor = Monitor(capture, options)
        return monitor.follow(self._batches(capture.read(monitor.analyzer.notes)))

    def _batches(self, source: Iterator[Frames]) -> Iterator[Batch]:
        position_us, heard_us, before_us, ticked_s = 0, 0, None, time.perf_counter()
        for frames in source:
            due_us, row = heard_us + np.cumsum(_steps_us(frames, before_us)), 0
            before_us = int(frames.time_us[-1])
            while row < len(frames):
                if position_us < due_us[row]:
                    if self._is_stopped.wait(_TICK_S):
                        return
                    elapsed_s, ticked_s = time.perf_counter() - ticked_s, time.perf_counter()
                    position_us += 0 if self.is_paused else round(elapsed_s * self.speed * SECOND_US)
                end = int(due_us.searchsorted(position_us, "right"))
                heard_us = int(due_us[end - 1]) if end else heard_us
                # Frames of the next part may be due already, so there is no silence to tell of yet.
                quiet_us = position_us - heard_us if end < len(frames) else 0
                yield Batch(frames.take(slice(row, end)) if end > row else NO_FRAMES, quiet_us)
                row = end
