"""Collects the frames and transfers of one channel into sessions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sniffer.analysis.sessions.clock import SteadyClock
from sniffer.analysis.sessions.cues import Cued
from sniffer.analysis.sessions.detection import DefaultLinkDetector, FingerprintDetector, ProtocolSet
from sniffer.analysis.sessions.splitter import SessionSplitter, Start
from sniffer.arrays import NO_ROWS, SECOND_US, Ints, Mask, sliced_groups
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.edition import Family, TransportName
from sniffer.transport.interface import TRANSPORTS, Reassembling
from sniffer.transport.reassembler import Reassembler
from sniffer.transport.transfers import NO_TRANSFERS, Transfers

NO_SESSION = 0
# Other traffic belongs to a session for as long as its default timeout after the dialogue.
_TRAIL_US = 5 * SECOND_US
_TELLING_FRAMES = 1000


class Opening(NamedTuple):
    """The frame that begins a session."""

    frame: int
    clock_us: int
    can_id: int


class Repairs(NamedTuple):
    """What `repair.py` has changed in a session."""

    doubles: Ints = NO_ROWS
    """The numbers of the frames that were left out as second copies."""
    strays: Ints = NO_ROWS
    """The numbers of the frames whose stamp was replaced by that of the frame before."""
    is_time_dropped: bool = False
    originals: Ints = NO_ROWS
    """For each of `doubles`, the number of the frame that it copies."""


@dataclass(frozen=True)
class SessionFrames:
    """The frames and transfers of a session, of a piece of one, or of traffic outside sessions."""

    session: int
    channel: str
    frames: Frames
    clock_us: Ints
    transfers: Transfers
    next_opening: "Opening | None" = None
    """The first frame of the next session on this channel, if the log goes on to one."""
    family: Family = DEFAULT_FAMILY
    is_family_final: bool = True
    is_cut: bool = False
    """It was full, and its dialogue goes on in the next session."""
    silence_before_us: int | None = None
    """The time since the dialogue of the session before; None for the first on its channel."""
    repairs: Repairs = field(default_factory=Repairs)

    @classmethod
    def joined(cls, pieces: Sequence["SessionFrames"]) -> "SessionFrames":
        """Joins the pieces of one session."""
        filled = [piece for piece in pieces if len(piece.frames)] or pieces[:1]
        return replace(
            pieces[0],
            frames=Frames.concat([piece.frames for piece in filled]),
            clock_us=np.concatenate([piece.clock_us for piece in filled]),
            transfers=Transfers.merged([piece.transfers for piece in pieces]),
        )


@dataclass(frozen=True)
class Scan:
    """One channel's part of a batch, with its transfers and session starts, before sessions are numbered."""

    frames: Frames
    clock_us: Ints
    transfers: Transfers
    dialogue: Ints
    starts: dict[int, Start]
    """The sessions that begin in this batch, by the row of their first frame."""

    @property
    def start_frames(self) -> list[int]:
        numbers: list[int] = self.frames.number[list(self.starts)].tolist()
        return numbers


def _detect(detector: FingerprintDetector | DefaultLinkDetector, frames: Frames) -> None:
    """Shows frames to a detector. The first ones mostly decide, and then it needs no more."""
    detector.count(frames.take(slice(_TELLING_FRAMES)))
    if len(frames) > _TELLING_FRAMES and not detector.is_final:
        detector.count(frames.take(slice(_TELLING_FRAMES, None)))


class Channel:
    """Collects the sessions of one CAN channel.

    Each batch goes through `scan` and then `file`, because in between the sessions are numbered across all
    channels.
    """

    def __init__(self, protocols: ProtocolSet, name: str) -> None:
        self.name = name
        self.clock = SteadyClock()
        self._splitter = SessionSplitter()
        self._protocols = protocols
        self._detectors: dict[int, FingerprintDetector | DefaultLinkDetector] = {}
        self._other_reassemblers = {name: t.reassembler() for name, t in TRANSPORTS.items() if t.reassembler}
        # Of the legacy protocols, only the chosen one's sizes are sure to hold.
        self._reassembler = Reassembler(DEFAULT_FAMILY.fixed_sizes | protocols.usual.fixed_sizes)
        self._reassemblers: list[Reassembling] = [self._reassembler, *self._other_reassemblers.values()]
        self._current = NO_SESSION
        self._is_finished = False
        self._dialogue_us = 0
        self._held: dict[int, list[SessionFrames]] = defaultdict(list)
        self._fresh: list[SessionFrames] = []
        self._next_openings: dict[int, Opening | None] = {}
        """By session. None for one that was cut."""
        self._silences_us: dict[int, int] = {}
        self._open_transfers: dict[int, int] = {}

    @property
    def held_frames(self) -> list[int]:
        """The first frame of each session and transfer that has not been handed over."""
        return [*(int(pieces[0].frames.number[0]) for pieces in self._held.values()), *self._open_transfers]

    def scan(self, cued: Cued) -> Scan:
        """Reassembles a batch's transfers, and finds where sessions begin in it."""
        frames = cued.frames
        clock_us = self.clock.advance(frames.time_us, frames.number)
        transfers = self._reassembler.feed(frames, clock_us)
        firsts = np.sort(np.append(transfers.first_frame, self._reassembler.open_since).astype(np.int64))
        openings = frames.rows_of(firsts[firsts >= frames.number[0]])
        return Scan(frames, clock_us, transfers, *self._splitter.feed(cued, clock_us, openings))

    def file(self, scan: Scan, new_sessions: list[int]) -> Ints:
        """Adds a scanned batch to its sessions, and returns the session number of each frame."""
        frames, transfers, protocols = scan.frames, scan.transfers, self._protocols
        pairs = pairwise([self._current, *new_sessions])
        spoken_us = np.concatenate([[self._dialogue_us], scan.clock_us[scan.dialogue]])
        sessions = self._sessions(scan, new_sessions, spoken_us)
        for (before, session), (row, (is_legacy, is_cut)) in zip(pairs, scan.starts.items(), strict=True):
            opening = Opening(int(frames.number[row]), int(scan.clock_us[row]), int(frames.can_id[row]))
            if before != NO_SESSION:
                self._next_openings[before] = None if is_cut else opening
                self._silences_us[session] = opening.clock_us - int(
                    spoken_us[scan.dialogue.searchsorted(row)]
                )
            self._detectors[session] = (FingerprintDetector if is_legacy else DefaultLinkDetector)(protocols)
        by_session = sliced_groups(sessions)
        for session, rows in by_session:
            if (detector := self._detectors.get(session)) and not detector.is_final:
                _detect(detector, frames.take(rows))
        for name, reassembler in self._other_reassemblers.items():
            if (is_own := self._is_carried_by(name, frames, by_session)).any():
                own_transfers = reassembler.feed(frames.take(is_own), scan.clock_us[is_own])
                transfers = Transfers.merged([transfers, own_transfers])

        def session_at(numbers: Ints) -> Ints:
            found: Ints = sessions[frames.rows_of(numbers)]
            for row in np.flatnonzero(numbers < frames.number[0]).tolist():
                found[row] = self._open_transfers[int(numbers[row])]
            return found

        pieces = self._with_transfers(transfers, session_at(transfers.first_frame))
        for session, rows in by_session:
            own = pieces[session].transfers if session in pieces else NO_TRANSFERS
            pieces[session] = SessionFrames(session, self.name, frames.take(rows), scan.clock_us[rows], own)
        self._hold(pieces)
        still_open = [frame for reassembler in self._reassemblers for frame in reassembler.open_since]
        self._open_transfers = dict(
            zip(still_open, session_at(np.array(still_open, np.int64)).tolist(), strict=True)
        )
        return sessions

    def finish(self) -> None:
        """Ends the capture: open transfers are cut off, and the open session counts as finished."""
        self._hold(self._cut_off())
        self._is_finished, self._open_transfers = True, {}

    def take_fresh(self) -> list[SessionFrames]:
        """The pieces that were filed since the last call."""
        fresh, self._fresh = self._fresh, []
        return fresh

    def take_finished(self) -> Iterator[SessionFrames]:
        """Hands over the sessions that have ended, and the traffic outside sessions."""
        busy = set() if self._is_finished else {self._current, *self._open_transfers.values()} - {NO_SESSION}
        for session in sorted(self._held.keys() - busy):
            is_cut = self._next_openings.get(session, ...) is None
            whole = self._with_family(SessionFrames.joined(self._held.pop(session)))
            yield replace(whole, next_opening=self._next_openings.pop(session, None), is_cut=is_cut)
            self._detectors.pop(session, None)
            self._silences_us.pop(session, None)

    def peek(self) -> SessionFrames | None:
        """The open session, as it would be if the capture ended here."""
        if not (pieces := self._held.get(self._current)):
            return None
        # A tap brings several pieces a second, and each has its overhead.
        pieces[:] = [SessionFrames.joined(pieces)]
        rest = self._cut_off().get(self._current)
        return self._with_family(SessionFrames.joined([*pieces, rest]) if rest else pieces[0])

    def _is_carried_by(
        self, name: TransportName, frames: Frames, by_session: list[tuple[int, Ints | slice]]
    ) -> Mask:
        """Marks the frames of the sessions whose protocol has this transport."""
        is_own = np.zeros(len(frames), bool)
        for session, rows in by_session:
            detector = self._detectors.get(session)
            if detector and detector.since is not None and detector.family.transport is name:
                is_own[rows] = frames.number[rows] >= detector.since
        return is_own

    def _with_family(self, raw: SessionFrames) -> SessionFrames:
        if detector := self._detectors.get(raw.session):
            raw = replace(raw, silence_before_us=self._silences_us.get(raw.session))
            return replace(raw, family=detector.family, is_family_final=detector.is_final)
        usual = self._protocols.usual
        # Outside a session, no detector runs, and no transport but J1939's.
        return replace(raw, family=DEFAULT_FAMILY if usual.detector else usual)

    def _sessions(self, scan: Scan, new_sessions: list[int], spoken_us: Ints) -> Ints:
        """The session of each frame. `spoken_us` has the dialogue's times, from the batch before on."""
        sizes = np.diff([0, *scan.starts, len(scan.frames)])
        sessions = np.repeat(np.array([self._current, *new_sessions], np.int64), sizes)
        self._current, self._dialogue_us = int(sessions[-1]), int(spoken_us[-1])
        silences = np.flatnonzero(np.diff(spoken_us) > _TRAIL_US).tolist()
        ends = [*scan.dialogue[silences].tolist(), len(sessions)]
        starts = scan.clock_us.searchsorted(spoken_us[[*silences, -1]] + _TRAIL_US, "right")
        for start, end in zip(starts.tolist(), ends, strict=True):
            sessions[start:end] = NO_SESSION
        return sessions

    def _hold(self, pieces: dict[int, SessionFrames]) -> None:
        for session, piece in sorted(pieces.items()):
            self._held[session].append(piece)
            self._fresh.append(self._with_family(piece))

    def _cut_off(self) -> dict[int, SessionFrames]:
        transfers = Transfers.merged([reassembler.cut_off() for reassembler in self._reassemblers])
        sessions = [self._open_transfers[number] for number in transfers.first_frame.tolist()]
        return self._with_transfers(transfers, np.array(sessions, np.int64))

    def _with_transfers(self, transfers: Transfers, sessions: Ints) -> dict[int, SessionFrames]:
        return {
            session: SessionFrames(session, self.name, NO_FRAMES, NO_ROWS, transfers.take(rows))
            for session, rows in sliced_groups(sessions)
        }
