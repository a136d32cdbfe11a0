"""Collects the frames and transfers of one channel into sessions."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sniffer.analysis.clock import SteadyClock
from sniffer.analysis.splitter import Splitter
from sniffer.arrays import NO_ROWS, SECOND_US, Ints, as_slice, groups
from sniffer.capture.frames import Frames
from sniffer.protocols.edition import Family
from sniffer.transport.reassembler import Reassembler
from sniffer.transport.transfers import Transfers

NO_SESSION = 0
# Other traffic belongs to a session for as long as its default timeout after the dialogue.
_TRAIL_US = 5 * SECOND_US


@dataclass(frozen=True)
class Stretch:
    """A whole session, or some of the traffic that belongs to none."""

    session: int
    channel: str
    frames: Frames
    clock_us: Ints
    transfers: Transfers
    is_followed: bool
    """The log goes on to another session on this channel."""


@dataclass(frozen=True)
class Scan:
    frames: Frames
    clock_us: Ints
    dialogue: Ints
    starts: list[int]

    @property
    def start_frames(self) -> list[int]:
        numbers: list[int] = self.frames.number[self.starts].tolist()
        return numbers


class Channel:
    """Each batch is scanned first, because sessions are numbered across all channels, and then filed."""

    def __init__(self, family: Family, name: str) -> None:
        self.name = name
        self.clock = SteadyClock()
        self._splitter = Splitter(family)
        self._reassembler = Reassembler(family.fixed_sizes)
        self._current = NO_SESSION
        self._is_finished = False
        self._dialogue_us = 0
        self._frames: dict[int, list[tuple[Frames, Ints]]] = defaultdict(list)
        self._transfers: dict[int, list[Transfers]] = defaultdict(list)
        self._open_transfers: dict[int, int] = {}

    @property
    def held_frames(self) -> list[int]:
        """Where each session and transfer begins that has not been handed over."""
        return [*(int(parts[0][0].number[0]) for parts in self._frames.values()), *self._open_transfers]

    def scan(self, frames: Frames) -> Scan:
        clock_us = self.clock.advance(frames.time_us, frames.number)
        return Scan(frames, clock_us, *self._splitter.feed(frames, clock_us))

    def file(self, scan: Scan, new_sessions: list[int]) -> Ints:
        """Returns the session of each frame."""
        frames = scan.frames
        sessions = self._sessions(scan, new_sessions)
        for session, rows in groups(sessions):
            part = as_slice(rows)
            self._frames[session].append((frames.take(part), scan.clock_us[part]))
        transfers = self._reassembler.feed(frames, scan.clock_us)

        def session_at(numbers: Ints) -> Ints:
            found: Ints = sessions[np.searchsorted(frames.number, numbers)]
            for row in np.flatnonzero(numbers < frames.number[0]).tolist():
                found[row] = self._open_transfers[int(numbers[row])]
            return found

        self._file_transfers(transfers, session_at(transfers.first_frame))
        still_open = self._reassembler.open_since
        self._open_transfers = dict(
            zip(still_open, session_at(np.array(still_open, np.int64)).tolist(), strict=True)
        )
        return sessions

    def finish(self) -> None:
        transfers = self._reassembler.finish()
        sessions = [self._open_transfers[number] for number in transfers.first_frame.tolist()]
        self._file_transfers(transfers, np.array(sessions, np.int64))
        self._is_finished, self._open_transfers = True, {}

    def take_finished(self) -> Iterator[Stretch]:
        busy = set() if self._is_finished else {self._current, *self._open_transfers.values()} - {NO_SESSION}
        for session in sorted({*self._frames, *self._transfers} - busy):
            frames, clocks = zip(*self._frames.pop(session, [(Frames.blank(0), NO_ROWS)]), strict=True)
            transfers = Transfers.merged(self._transfers.pop(session, []))
            is_followed = session not in (self._current, NO_SESSION)
            yield Stretch(
                session, self.name, Frames.concat(frames), np.concatenate(clocks), transfers, is_followed
            )

    def _sessions(self, scan: Scan, new_sessions: list[int]) -> Ints:
        sizes = np.diff([0, *scan.starts, len(scan.frames)])
        sessions = np.repeat(np.array([self._current, *new_sessions], np.int64), sizes)
        spoken_us = np.concatenate([[self._dialogue_us], scan.clock_us[scan.dialogue]])
        latest_us = np.repeat(spoken_us, np.diff(scan.dialogue, prepend=0, append=len(scan.frames)))
        self._current, self._dialogue_us = int(sessions[-1]), int(spoken_us[-1])
        sessions[scan.clock_us - latest_us > _TRAIL_US] = NO_SESSION
        return sessions

    def _file_transfers(self, transfers: Transfers, sessions: Ints) -> None:
        for session, rows in groups(sessions):
            self._transfers[session].append(transfers.take(as_slice(rows)))
