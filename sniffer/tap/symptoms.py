"""Tells a bus that is tapped wrongly from one that works."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import ERROR, Frames
from sniffer.tap.health import Symptom

_WINDOW_US = 2 * SECOND_US
_PATIENCE_US = 3 * SECOND_US
# The fastest message of a charge comes 100 times a second; a frame with no ACK about 1,800 times.
_REPEATS_PER_S = 300


class _Counts(NamedTuple):
    at_us: int
    frames: int
    errors: int
    repeats: int


class Symptoms:
    """Counts the recent frames and error frames, and finds a `Symptom` in them."""

    def __init__(self, now_us: int) -> None:
        self._start_us = now_us
        self._totals = deque([_Counts(now_us, 0, 0, 0)])

    def add(self, frames: Frames, now_us: int) -> None:
        good = frames.take(frames.flags & ERROR == 0)
        repeats = int(((np.diff(good.can_id) == 0) & (np.diff(good.data) == 0)).sum())
        _, count, errors, repeated = self._totals[-1]
        self._totals.append(
            _Counts(now_us, count + len(frames), errors + len(frames) - len(good), repeated + repeats)
        )
        while now_us - self._totals[1].at_us >= _WINDOW_US:
            self._totals.popleft()

    @property
    def error_frames(self) -> int:
        return self._totals[-1].errors

    @property
    def frames_per_s(self) -> int:
        span_us, frames, _, _ = self._window
        return round(frames * SECOND_US / max(span_us, 1))

    @property
    def symptom(self) -> Symptom | None:
        span_us, frames, errors, repeats = self._window
        latest = self._totals[-1]
        if span_us < _WINDOW_US // 2:
            return None
        if errors > 1 and errors == frames:
            return Symptom.ONLY_ERRORS
        if repeats * SECOND_US > _REPEATS_PER_S * span_us and repeats > 0.9 * (frames - errors):
            return Symptom.ONE_FRAME_REPEATED
        # Once a charge has been heard, silence is the bus's own.
        if latest.frames == latest.errors and latest.at_us - self._start_us > _PATIENCE_US:
            return Symptom.ONLY_ERRORS if latest.errors else Symptom.NO_FRAMES
        return None

    @property
    def _window(self) -> _Counts:
        return _Counts(*(new - old for old, new in zip(self._totals[0], self._totals[-1], strict=True)))
