"""Hands the frames of a file over at the pace at which they were on the bus."""

import threading
import time
from collections.abc import Iterator

import numpy as np

from sniffer.analysis.options import AnalysisOptions
from sniffer.arrays import SECOND_US, Ints, groups
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import Capture
from sniffer.tap.health import Batch
from sniffer.watch.monitor import Monitor
from sniffer.watch.updates import Update

SPEEDS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 100, 1000)
_TICK_S = 0.1
_LONGEST_SILENCE_US = 10 * SECOND_US
_UNTIMED_STEP_US = 50_000


class _Pace:
    """Gives the wait before each frame.

    Each channel has its own clock, and the one that is furthest leads.
    """

    def __init__(self) -> None:
        self._latest: dict[int, tuple[int, int]] = {}
        """By channel, its latest stamp and how far into the capture that is."""
        self._elapsed_us = 0

    def steps_us(self, frames: Frames) -> Ints:
        elapsed_us = np.zeros(len(frames), np.int64)
        for channel, rows in sorted(groups(frames.channel), key=lambda group: group[1][0]):
            own_us = frames.time_us[rows]
            begins_us = int(elapsed_us[: rows[0]].max(initial=self._elapsed_us))
            stamp_us, since_us = self._latest.get(channel, (own_us[0], begins_us))
            elapsed_us[rows] = since_us + np.diff(own_us, prepend=stamp_us).clip(0).cumsum()
            self._latest[channel] = int(own_us[-1]), int(elapsed_us[rows[-1]])
        steps = np.diff(np.maximum.accumulate(np.append(self._elapsed_us, elapsed_us)))
        self._elapsed_us += int(steps.sum())
        # A long silence, such as a night between charges, is shortened.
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
        position_us, heard_us, pace, ticked_s = 0, 0, _Pace(), time.perf_counter()
        for frames in source:
            due_us, row = heard_us + np.cumsum(pace.steps_us(frames)), 0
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
