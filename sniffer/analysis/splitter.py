"""Finds where each charge begins on one channel."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from sniffer.analysis.routing import router
from sniffer.arrays import SECOND_US, Array, Ints
from sniffer.capture.frames import Frames
from sniffer.protocols.edition import Family
from sniffer.protocols.flow import Stakes
from sniffer.protocols.messages import Phase, Signal

# A message that repeats is still going if its latest frame is this near; by count where stamps are equal.
_STILL_GOING_US, _STILL_GOING_FRAMES = 3 * SECOND_US // 2, 12
_BEFORE_HANDSHAKE_US = 10 * SECOND_US
_AFTER_STOP_US = 15 * SECOND_US
# How long a vehicle waits for CRM: after it wakes up, and after a timeout.
_BEFORE_RECOGNITION_US, _BEFORE_RETRY_US = 60 * SECOND_US, 30 * SECOND_US
# The messages count a charge's minutes up to 600.
_LONGEST_HOLE_US = 600 * 60 * SECOND_US
MOST_FRAMES = 3_000_000
"""More frames than those 600 minutes have. A node that repeats itself for days must not fill the memory."""


class _Kind(IntEnum):
    NONE = 0
    HANDSHAKE = 1
    RESTART = 2
    SETUP = 3
    CHARGING = 4
    STOP = 5
    INTERRUPTION = 6
    """A stop after which the same charge may shake hands again."""


class _Mark(NamedTuple):
    clock_us: int
    position: int


_KIND_OF_PHASE = {
    Phase.HANDSHAKE: _Kind.HANDSHAKE,
    Phase.RECOGNITION: _Kind.SETUP,
    Phase.CONFIGURATION: _Kind.SETUP,
    Phase.CHARGING: _Kind.CHARGING,
    Phase.END: _Kind.STOP,
}


def _refinements(family: Family) -> Iterator[tuple[str, Signal, int, _Kind]]:
    """The values of signals that make a message another kind."""
    restart = family.roles.restart
    if restart.key:
        yield (
            restart.code,
            family.latest.by_code[restart.code].by_key[restart.key],
            restart.raw,
            _Kind.RESTART,
        )
    final = {timer.flag for timer in family.latest.timers if timer.stakes is Stakes.AFTER_STOP}
    for message in family.latest.messages:
        for signal in message.signals:
            if signal.meaning and signal.meaning.allows_restart and signal.key not in final:
                yield message.code, signal, signal.active[0], _Kind.INTERRUPTION


@cache
def _tables(family: Family) -> tuple[Array, list[tuple[int, Signal, int, _Kind]]]:
    kinds = {step.event.code: _KIND_OF_PHASE[step.phase] for step in family.latest.steps}
    kinds[family.roles.restart_answer.code] = _Kind.RESTART
    codes = [message.code for message, _ in family.routes]
    # The last entry is the one that NO_ROUTE picks.
    by_route = np.array([*(kinds.get(code, _Kind.NONE) for code in codes), _Kind.NONE], np.int8)
    return by_route, [(codes.index(code), *rest) for code, *rest in _refinements(family)]  # type: ignore[misc]


def _kinds(family: Family, frames: Frames) -> Array:
    by_route, refinements = _tables(family)
    routes = router(family).mentioned(frames)
    kinds: Array = by_route[routes]
    rare = np.flatnonzero((kinds != _Kind.CHARGING) & (kinds != _Kind.NONE))
    routes, data = routes[rare], frames.data[rare]
    for route, signal, raw, kind in refinements:
        kinds[rare[(routes == route) & (data >> signal.start & (1 << signal.bits) - 1 == raw)]] = kind
    return kinds


def _is_near(earlier: _Mark, now: _Mark) -> bool:
    elapsed_us, frames = now.clock_us - earlier.clock_us, now.position - earlier.position
    return elapsed_us <= _STILL_GOING_US if elapsed_us else frames <= _STILL_GOING_FRAMES


class Splitter:
    def __init__(self, family: Family) -> None:
        self._family = family
        self._seen = 0
        self._room = MOST_FRAMES
        """The row of the next batch from which the open session has too many frames."""
        self._latest_us: int | None = None
        self._reset(_Mark(0, 0))

    def _reset(self, start: _Mark) -> None:
        self._start = start
        self._latest_of: dict[int, _Mark] = {}
        self._is_stopped = self._may_restart = False

    def feed(self, frames: Frames, clock_us: Ints) -> tuple[Ints, list[int]]:
        """The rows of the frames that belong to the dialogue, and of those that begin a charge."""
        kinds = _kinds(self._family, frames)
        rows = np.flatnonzero(kinds)
        if not len(rows):
            self._room -= len(frames)
            return rows, []
        kinds, clock_us = kinds[rows], clock_us[rows]
        # Nothing can begin inside a run of one kind with no long silence in it.
        changes = np.flatnonzero((np.diff(kinds) != 0) | (np.diff(clock_us) > _BEFORE_HANDSHAKE_US)) + 1
        starts = []
        for first, end in zip([0, *changes.tolist()], [*changes.tolist(), len(rows)], strict=True):
            kind, now = int(kinds[first]), _Mark(int(clock_us[first]), self._seen + first)
            if self._begins_charge(kind, now):
                starts.append(int(rows[first]))
                self._reset(now)
                self._room = starts[-1] + MOST_FRAMES
            while rows[end - 1] >= self._room:
                cut = max(int(rows.searchsorted(self._room)), first)
                starts.append(int(rows[cut]))
                self._reset(_Mark(int(clock_us[cut]), self._seen + cut))
                self._room = starts[-1] + MOST_FRAMES
            self._note(kind, _Mark(int(clock_us[end - 1]), self._seen + end - 1))
        self._seen, self._room = self._seen + len(rows), self._room - len(frames)
        return rows, starts

    def _begins_charge(self, kind: int, now: _Mark) -> bool:
        if self._latest_us is None:
            return True
        silence_us = now.clock_us - self._latest_us
        if kind == _Kind.HANDSHAKE:
            return silence_us > _BEFORE_HANDSHAKE_US or self._is_past_handshake(now)
        if kind == _Kind.RESTART:
            is_over = self._is_stopped and not self._may_restart
            patience_us = _BEFORE_RECOGNITION_US if self._is_in_handshake else _BEFORE_RETRY_US
            return silence_us > patience_us or (is_over and not self._is_going(kind, now))
        return silence_us > (_AFTER_STOP_US if self._is_stopped else _LONGEST_HOLE_US)

    @property
    def _is_in_handshake(self) -> bool:
        return self._latest_of.keys() <= {_Kind.HANDSHAKE}

    def _is_past_handshake(self, now: _Mark) -> bool:
        if self._is_in_handshake or self._is_going(_Kind.HANDSHAKE, now):
            return False
        # A log may start where a side has run ahead of the handshake.
        return max(self._latest_of) > _Kind.SETUP or not _is_near(self._start, now)

    def _is_going(self, kind: int, now: _Mark) -> bool:
        latest = self._latest_of.get(kind)
        return latest is not None and (latest.position == now.position - 1 or _is_near(latest, now))

    def _note(self, kind: int, last: _Mark) -> None:
        self._latest_us, self._latest_of[kind] = last.clock_us, last
        if kind == _Kind.SETUP:
            self._is_stopped = self._may_restart = False
        self._is_stopped |= kind in (_Kind.STOP, _Kind.INTERRUPTION)
        self._may_restart |= kind == _Kind.INTERRUPTION
