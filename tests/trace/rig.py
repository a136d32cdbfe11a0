"""A recorder and its keeper in one thread, with a clock that the frames drive."""

from dataclasses import replace

import numpy as np

from sniffer.analysis.options import AnalysisOptions
from sniffer.capture.frames import NO_FRAMES
from sniffer.capture.source import Clock
from sniffer.tap.health import Batch
from sniffer.trace.keeper import Keeper, finish_recording
from sniffer.trace.recording import Recording, Retention, recorded_capture
from sniffer.watch.monitor import Monitor

SHA256 = "ab" * 32


def new_recording(folder):
    return Recording(folder, recorded_capture(folder, "tap", SHA256, None), Clock.UTC)


def close(recording):
    finish_recording(recording.folder, SHA256[:16], AnalysisOptions(), was_killed=False)


class Rig:
    def __init__(self, folder, sha256=SHA256, source="tap", **retention):
        capture, retention = recorded_capture(folder, source, sha256, None), Retention(**retention)
        self.recording = Recording(folder, capture, Clock.UTC, retention)
        self.now_s = self._heard_s = 0.0
        self.monitor = Monitor(capture, timer=lambda: self.now_s)
        self.keeper = Keeper(folder, self.monitor.analyzer, retention)
        self.monitor.keep = self.keeper.take

    def play(self, frames, step_s=1):
        """Saves and analyses the frames of each step, and yields after it."""
        steps = frames.time_us // round(step_s * 1e6)
        for rows in np.split(np.arange(len(frames)), np.flatnonzero(np.diff(steps)) + 1):
            part = frames.take(slice(rows[0], rows[-1] + 1))
            self.now_s = self._heard_s = part.time_us[-1] / 1e6
            self._step(Batch(part, 0))
            yield

    def run(self, frames, step_s=1):
        list(self.play(frames, step_s))
        return self

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self._step(Batch(NO_FRAMES, round((self.now_s - self._heard_s) * 1e6)))

    def stop(self):
        self.monitor.finish()
        self.keeper.close()

    def _step(self, batch):
        self.recording.add(batch.frames)
        self.recording.save()
        self.monitor.feed(replace(batch, sealed_frame=self.recording.sealed_frame))
        self.keeper.write()
