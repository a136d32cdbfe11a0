"""Runs batches of frames through transport and session splitting. How they are cut never shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from sniffer.analysis.channel import Channel, Stretch
from sniffer.arrays import NO_ROWS, SECOND_US, Ints, as_slice, groups
from sniffer.capture.frames import Frames
from sniffer.protocols.edition import Family


@dataclass(frozen=True)
class Step:
    frames: Frames
    sessions: Ints
    """Of each frame."""
    finished: list[Stretch]
    settled_before: int
    """No later step finishes anything that has a frame before this one."""


class Stream:
    def __init__(self, family: Family) -> None:
        self.family = family
        self.frame_count = 0
        self.session_count = 0
        self.first_time_us = 0
        self.has_time = False
        """Settled before the first step."""
        self.channels: dict[int, Channel] = {}

    def run(self, batches: Iterable[Frames]) -> Iterator[Step]:
        for frames in self._once_time_is_known(batches):
            self.frame_count += len(frames)
            yield self._step(frames, self._file(frames))
        for channel in self.channels.values():
            channel.finish()
        yield self._step(Frames.blank(0), NO_ROWS)

    def seconds(self, time_us: int | None) -> float | None:
        """Since the capture's first frame."""
        return (time_us - self.first_time_us) / SECOND_US if self.has_time and time_us is not None else None

    def _once_time_is_known(self, batches: Iterable[Frames]) -> Iterator[Frames]:
        held: list[Frames] = []
        for frames in batches:
            if not self.has_time:
                self.first_time_us = int((held or [frames])[0].time_us[0])
                self.has_time = bool((frames.time_us != self.first_time_us).any())
            held.append(frames)
            if self.has_time:
                yield from held
                held.clear()
        yield from held

    def _file(self, frames: Frames) -> Ints:
        scans = []
        for index, rows in groups(frames.channel):
            if index not in self.channels:
                self.channels[index] = Channel(self.family, frames.channel_names[index])
            channel = self.channels[index]
            scans.append((channel, rows, channel.scan(frames.take(as_slice(rows)))))
        starts = sorted(start for _, _, scan in scans for start in scan.start_frames)
        numbers = {start: number for number, start in enumerate(starts, self.session_count + 1)}
        self.session_count += len(starts)
        sessions = np.empty(len(frames), np.int64)
        for channel, rows, scan in scans:
            sessions[rows] = channel.file(scan, [numbers[start] for start in scan.start_frames])
        return sessions

    def _step(self, frames: Frames, sessions: Ints) -> Step:
        finished = [stretch for channel in self.channels.values() for stretch in channel.take_finished()]
        held = [number for channel in self.channels.values() for number in channel.held_frames]
        return Step(frames, sessions, finished, min(held, default=self.frame_count + 1))
