"""Finds where each charge begins on one channel."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sniffer import j1939
from sniffer.analysis.sessions.cues import KIND_BITS, LEGACY, Cued
from sniffer.arrays import SECOND_US, Ints, kept
from sniffer.protocols.flow import FOLLOWER, Cue
from sniffer.protocols.legacy import ADDRESSES
from sniffer.protocols.messages import Party

# A message that repeats is still going if its latest frame is this near; by count where stamps are equal.
_STILL_GOING_US, _STILL_GOING_FRAMES = 3 * SECOND_US // 2, 12
_BEFORE_HANDSHAKE_US = 10 * SECOND_US
_AFTER_STOP_US = 15 * SECOND_US
# How long a vehicle waits for CRM: after it wakes up, and after a timeout.
_BEFORE_RECOGNITION_US, _BEFORE_RETRY_US = 60 * SECOND_US, 30 * SECOND_US
# The messages count a charge's minutes up to 600.
_LONGEST_HOLE_US = 600 * 60 * SECOND_US
MOST_LOAD, TRANSFER_LOAD = 1_600_000, 2
"""A session is judged whole, so one that never ends is cut. A frame's load is 1, and a transfer adds more."""


class Start(NamedTuple):
    """How a session begins: on which link, and whether only because the one before was full."""

    is_legacy: bool
    is_cut: bool = False
    """The dialogue only goes on, from a session that is full."""


class _Mark(NamedTuple):
    clock_us: int
    position: int


def _is_near(earlier: _Mark, now: _Mark) -> bool:
    elapsed_us, frames = now.clock_us - earlier.clock_us, now.position - earlier.position
    return elapsed_us <= _STILL_GOING_US if elapsed_us else frames <= _STILL_GOING_FRAMES


class SessionSplitter:
    """Follows the cues of one channel, and decides at which frames a new session begins."""

    def __init__(self) -> None:
        self._link: int | None = None
        self._seen = 0
        self._room = MOST_LOAD
        """The load that the open session can still take."""
        self._latest_us: int | None = None
        self._reset(_Mark(0, 0))

    def _reset(self, start: _Mark) -> None:
        self._start = start
        self._vehicle: _Mark | None = None
        self._latest_of: dict[int, _Mark] = {}
        self._is_stopped = self._may_restart = self._is_scheduled = False

    def feed(self, cued: Cued, clock_us: Ints, openings: Ints) -> tuple[Ints, dict[int, Start]]:
        """Returns a batch's rows that are dialogue, and those that begin a session.

        `openings` are the rows that open a transfer.
        """
        rows = np.flatnonzero(cued.cues != 0)
        cues, clock_us, starts = cued.cues[rows], clock_us[rows], {}
        is_own = np.ones(len(rows), bool)
        of_vehicle = np.flatnonzero(j1939.source(cued.frames.can_id[rows]) == ADDRESSES[Party.BMS])

        def mark(place: int) -> _Mark:
            return _Mark(int(clock_us[place]), self._seen + place)

        def load_before(place: int) -> int:
            return int(rows[place] + TRANSFER_LOAD * openings.searchsorted(rows[place]))

        def begin(place: int, is_cut: bool = False) -> None:
            self._reset(mark(place))
            self._link, self._room = int(cues[place]) & LEGACY, load_before(place) + MOST_LOAD
            starts[int(rows[place])] = Start(bool(self._link), is_cut)

        # Nothing can begin inside a run of one cue with no long silence in it.
        changes = np.flatnonzero((np.diff(cues) != 0) | (np.diff(clock_us) > _BEFORE_HANDSHAKE_US)) + 1
        for start, end in pairwise([0, *changes.tolist(), len(rows)] if len(rows) else []):
            cue = int(cues[start])
            first = next((place for place in range(start, end) if self._takes(cue, mark(place))), end)
            is_own[start:first] = False
            if first == end:
                continue
            if cue & LEGACY != self._link or self._begins_charge(cue & KIND_BITS, mark(first)):
                begin(first)
            while load_before(end - 1) >= self._room:
                begin(first := bisect_left(range(end), self._room, first, key=load_before), is_cut=True)
            if (count := int(of_vehicle.searchsorted(end))) and of_vehicle[count - 1] >= first:
                self._vehicle = mark(int(of_vehicle[count - 1]))
            self._note(cue & KIND_BITS, mark(end - 1))
        self._seen += len(rows)
        self._room -= len(cued.frames) + TRANSFER_LOAD * len(openings)
        return kept(rows, is_own), starts

    def _takes(self, cue: int, now: _Mark) -> bool:
        """Whether a frame joins the dialogue.

        A charger may try both links. The charge stays on the one where the vehicle is talking.
        """
        if cue & LEGACY == self._link:
            return not cue & FOLLOWER or not self._begins_charge(cue & KIND_BITS, now)
        is_going = self._vehicle and _is_near(self._vehicle, now) and not self._is_stopped
        return not cue & FOLLOWER and not is_going

    def _begins_charge(self, kind: int, now: _Mark) -> bool:
        assert self._latest_us is not None
        silence_us = now.clock_us - self._latest_us
        if kind == Cue.HANDSHAKE:
            return silence_us > _BEFORE_HANDSHAKE_US or self._is_past_handshake(now)
        if kind == Cue.RESTART:
            is_over = self._is_stopped and not self._may_restart
            # No legacy protocol knows a retry.
            is_over |= bool(self._link) and Cue.CHARGING in self._latest_of
            patience_us = _BEFORE_RECOGNITION_US if self._is_in_handshake else _BEFORE_RETRY_US
            return silence_us > patience_us or (is_over and not self._is_going(kind, now))
        if self._is_stopped:
            return silence_us > _AFTER_STOP_US
        return silence_us > _LONGEST_HOLE_US and not self._is_scheduled

    @property
    def _is_in_handshake(self) -> bool:
        return self._latest_of.keys() <= {Cue.HANDSHAKE}

    def _is_past_handshake(self, now: _Mark) -> bool:
        if self._is_in_handshake or self._is_going(Cue.HANDSHAKE, now):
            return False
        # A log may start where a side has run ahead of the handshake.
        return max(self._latest_of) > Cue.SETUP or not _is_near(self._start, now)

    def _is_going(self, kind: int, now: _Mark) -> bool:
        latest = self._latest_of.get(kind)
        return latest is not None and (latest.position == now.position - 1 or _is_near(latest, now))

    def _note(self, kind: int, last: _Mark) -> None:
        self._latest_us, self._latest_of[kind] = last.clock_us, last
        if kind == Cue.SETUP:
            self._is_stopped = self._may_restart = False
        self._is_stopped |= kind in (Cue.STOP, Cue.INTERRUPTION)
        self._may_restart |= kind == Cue.INTERRUPTION
        self._is_scheduled = kind == Cue.SCHEDULED or (self._is_scheduled and kind != Cue.CHARGING)
