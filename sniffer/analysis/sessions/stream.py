"""Runs batches of frames through transport and session splitting. How they are cut never shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from sniffer.analysis.sessions.channel import Channel, SessionFrames
from sniffer.analysis.sessions.cues import Cued, Lookahead
from sniffer.analysis.sessions.detection import ProtocolSet
from sniffer.analysis.sessions.numbers import StoredNumbers
from sniffer.analysis.sessions.wall_clock import ClockSource, WallClock
from sniffer.arrays import SECOND_US, Ints, sliced_groups
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import ReadNotes

_MOST_SILENCES = 512


def _with_few_sessions(frames: Frames) -> Iterator[Frames]:
    """Cuts a batch so that no piece holds too many sessions.

    All sessions of a step are in memory at once, and nearly every one begins after a silence.
    """
    silences = np.flatnonzero(np.diff(frames.time_us) > SECOND_US) + 1
    edges = [0, *silences[_MOST_SILENCES::_MOST_SILENCES].tolist(), len(frames)]
    return (frames.take(slice(*edge)) for edge in pairwise(edges))


@dataclass(frozen=True)
class StreamStep:
    """What one batch added to the sessions, and which of them it finished."""

    frames: Frames
    sessions: Ints
    """The session number of each frame; 0 outside sessions."""
    fresh: list[SessionFrames]
    """What the step added to each session, and to the traffic outside."""
    finished: list[SessionFrames]
    settled_before: int
    """No later step finishes anything that has a frame before this one."""
    is_last: bool = False


class SessionStream:
    """Turns the batches of a capture into numbered sessions, on all its channels."""

    def __init__(self, protocols: ProtocolSet, notes: ReadNotes, zone: tzinfo | None) -> None:
        self.protocols, self._notes, self._zone = protocols, notes, zone
        self._stored_numbers: StoredNumbers | None = None
        self._lookahead = Lookahead(protocols)
        self.frame_count = 0
        self.last_frame = 0
        """The number of the latest frame. It is more than the count if a stored trace has lost some."""
        self.session_count = 0
        self.first_time_us = self.last_time_us = 0
        self.has_time = False
        """Whether the stamps ever move. For a file, `prepared` settles that before the first step."""
        self.channels: dict[int, Channel] = {}
        self._has_begun = False

    def prepared(self, batches: Iterable[Frames]) -> Iterator[Frames]:
        """The batches of a file, cut and held back so that `feed` can take them one by one."""
        for frames in self._once_time_is_known(batches):
            yield from _with_few_sessions(frames)

    def feed(self, frames: Frames) -> StreamStep:
        """Sorts the next batch into sessions."""
        self._note_time(frames)
        cued = self._lookahead.feed(frames)
        return self._step(cued.frames, self._file(cued))

    def finish(self) -> StreamStep:
        """Ends the capture, and with it every open session."""
        if not self._has_begun:
            self._begin(0)
        cued = self._lookahead.feed(NO_FRAMES, is_last=True)
        sessions = self._file(cued)
        for channel in self.channels.values():
            channel.finish()
        return replace(self._step(cued.frames, sessions), is_last=True)

    def peek(self) -> list[SessionFrames]:
        """The open sessions, as they would be if the capture ended here."""
        return [raw for channel in self.channels.values() if (raw := channel.peek())]

    def seconds(self, time_us: int | None) -> float | None:
        """Converts a timestamp to seconds since the first frame; None if the capture has no clock."""
        return (time_us - self.first_time_us) / SECOND_US if self.has_time and time_us is not None else None

    def wall_clock(self, charger_lead_us: int | None = None) -> WallClock | None:
        """Returns the log's clock, or else that of a charger which is so far ahead of the stamps."""
        own = WallClock.of(self._notes, self.first_time_us, self._zone)
        if own or charger_lead_us is None:
            return own
        return WallClock(ClockSource.CHARGER, self.first_time_us + charger_lead_us)

    def _begin(self, first_time_us: int) -> None:
        self._has_begun, self.first_time_us = True, first_time_us
        if excerpt := self._notes.excerpt:
            self.first_time_us, self.has_time = excerpt.start_us, excerpt.has_time
            self._stored_numbers = StoredNumbers(excerpt.sessions)

    def _note_time(self, frames: Frames) -> None:
        if not self._has_begun:
            self._begin(int(frames.time_us[0]))
        self.has_time = self.has_time or bool((frames.time_us != self.first_time_us).any())

    def _once_time_is_known(self, batches: Iterable[Frames]) -> Iterator[Frames]:
        held: list[Frames] = []
        for frames in batches:
            self._note_time(frames)
            held.append(frames)
            if self.has_time:
                yield from held
                held.clear()
        yield from held

    def _file(self, cued: Cued) -> Ints:
        frames, scans = cued.frames, []
        self.frame_count += len(frames)
        if len(frames):
            self.last_frame, self.last_time_us = int(frames.number[-1]), int(frames.time_us[-1])
        for index, rows in sliced_groups(frames.channel):
            if index not in self.channels:
                self.channels[index] = Channel(self.protocols, frames.channel_names[index])
            channel = self.channels[index]
            scans.append((channel, rows, channel.scan(Cued(frames.take(rows), cued.cues[rows]))))
        starts = sorted((start, channel.name) for channel, _, scan in scans for start in scan.start_frames)
        numbers = {
            start: self._stored_numbers.of(name, start) if self._stored_numbers else number
            for number, (start, name) in enumerate(starts, self.session_count + 1)
        }
        self.session_count += len(starts)
        sessions = np.empty(len(frames), np.int64)
        for channel, rows, scan in scans:
            sessions[rows] = channel.file(scan, [numbers[start] for start in scan.start_frames])
        return sessions

    def _step(self, frames: Frames, sessions: Ints) -> StreamStep:
        fresh = [raw for channel in self.channels.values() for raw in channel.take_fresh()]
        finished = [raw for channel in self.channels.values() for raw in channel.take_finished()]
        held = [number for channel in self.channels.values() for number in channel.held_frames]
        return StreamStep(frames, sessions, fresh, finished, min(held, default=self.last_frame + 1))
