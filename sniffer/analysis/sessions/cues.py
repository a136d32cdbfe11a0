"""What each frame says about where a charge begins and ends, before its protocol is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from sniffer import j1939
from sniffer.analysis.sessions.detection import ProtocolSet, columns_of
from sniffer.analysis.sessions.routing import router
from sniffer.arrays import NO_ROWS, SECOND_US, Array, Ints, Mask, groups, is_among
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.protocols import DEFAULT_FAMILY
from sniffer.protocols.edition import Family
from sniffer.protocols.flow import FOLLOWER, Cue, OnExpiry
from sniffer.protocols.legacy import ADDRESSES
from sniffer.protocols.messages import Party, Phase, Signal

KIND_BITS, LEGACY = 15, 32
"""A frame's cue is stored in its low bits, beside `FOLLOWER` and a bit for the link of 0xE5."""
_COMPANY_US, _COMPANY_FRAMES = 3 * SECOND_US // 2, 2000
_KIND_OF_PHASE = {
    Phase.HANDSHAKE: Cue.HANDSHAKE,
    Phase.RECOGNITION: Cue.SETUP,
    Phase.CONFIGURATION: Cue.SETUP,
    Phase.CHARGING: Cue.CHARGING,
    Phase.END: Cue.STOP,
}


def _refinements(family: Family) -> Iterator[tuple[str, Signal, int, Cue]]:
    """The values of signals that make a message another kind."""
    restart = family.roles.restart
    if restart.key:
        yield (
            restart.code,
            family.latest.by_code[restart.code].by_key[restart.key],
            restart.raw,
            Cue.RESTART,
        )
    final = {timer.flag for timer in family.latest.timers if timer.on_expiry is OnExpiry.AFTER_STOP}
    for message in family.latest.messages:
        for signal in message.signals:
            if signal.meaning and signal.meaning.allows_restart and signal.key not in final:
                yield message.code, signal, signal.active[0], Cue.INTERRUPTION


@cache
def _tables(family: Family) -> tuple[Array, list[tuple[int, Signal, int, Cue]]]:
    kinds = {step.event.code: _KIND_OF_PHASE[step.phase] for step in family.latest.steps}
    kinds[family.roles.restart_answer.code] = Cue.RESTART
    codes = [message.code for message, _ in family.routes]
    # The last entry is the one that NO_ROUTE picks.
    by_route = np.array([*(kinds.get(code, Cue.NONE) for code in codes), Cue.NONE], np.int8)
    return by_route, [(codes.index(code), *rest) for code, *rest in _refinements(family)]  # type: ignore[misc]


def _of_default(frames: Frames) -> Array:
    by_route, refinements = _tables(DEFAULT_FAMILY)
    routes = router(DEFAULT_FAMILY).mentioned(frames)
    kinds: Array = by_route.take(routes)
    rare = np.flatnonzero(~is_among(kinds, (Cue.CHARGING, Cue.NONE)))
    routes, data = routes[rare], frames.data[rare]
    for route, signal, raw, kind in refinements:
        kinds[rare[(routes == route) & (data >> signal.start & (1 << signal.bits) - 1 == raw)]] = kind
    return kinds


@cache
def _legacy_tables(family: Family) -> tuple[Array, Mask, Array]:
    """Three tables by route: the cue, whether other protocols share the id, and the error flags."""
    phases = {step.event.code: step.phase for step in family.latest.steps}
    kind_of = _KIND_OF_PHASE | {Phase.HANDSHAKE: Cue.RESTART}
    messages = [message for message, _ in family.routes]
    kinds = [kind_of[phases[message.code]] if message.code in phases else Cue.NONE for message in messages]
    flags = [
        sum(1 << s.start for s in m.signals if s.meaning) if m.is_idle_when_clear else 0 for m in messages
    ]
    shared = [message.has_shared_id for message in messages]
    return (
        np.array([*kinds, Cue.NONE], np.int8),
        np.array([*shared, False]),
        np.array([*flags, 0], np.uint64),
    )


def _of_legacy(protocols: ProtocolSet, frames: Frames) -> Array:
    """The cues of frames on the link of 0xE5. Its protocols agree on the phase of nearly every shared id."""
    cues, marks = np.zeros(len(frames), np.int8), protocols.fingerprints(frames)
    for family, is_marked in zip(protocols.legacy, marks, strict=True):
        routes = router(family).mentioned(frames)
        kinds, is_shared, flags = (table[routes] for table in _legacy_tables(family))
        kinds[(flags != 0) & (frames.data & flags == 0)] = Cue.OTHER
        is_doubtful = is_shared & ~is_marked & (not protocols.is_legacy_chosen)
        kinds[is_doubtful] = np.where(kinds[is_doubtful] == Cue.STOP, Cue.OTHER | FOLLOWER, Cue.NONE)
        cues = np.where((kinds != 0) & (is_marked | (cues == 0)), kinds | LEGACY, cues)
    return cues


def cues_of(protocols: ProtocolSet, frames: Frames) -> Array:
    """Returns the cue of each frame; 0 for a frame that is no part of a dialogue."""
    cues = _of_default(frames)
    rows = np.flatnonzero(cues == 0)
    can_id = frames.can_id[rows]
    # The vehicle has one address on both links, and its frames to the charger of GB/T 27930 are many.
    is_to_other = j1939.destination(can_id) != DEFAULT_FAMILY.addresses[Party.CHARGER]
    is_broadcast = j1939.page_and_format(can_id) & 0xFF >= j1939.FIRST_PDU2_FORMAT
    for family in protocols.families if len(rows) else ():
        if family.cues:
            cues[rows] |= family.cues(columns_of(frames, rows))
    rows = rows[is_among(j1939.source(can_id), ADDRESSES.values()) & (is_to_other | is_broadcast)]
    if len(rows):
        cues[rows] |= _of_legacy(protocols, frames.take(rows))
    return cues


@dataclass(frozen=True)
class Cued:
    """A batch of frames, with the cue of each."""

    frames: Frames
    cues: Array


class Lookahead:
    """Keeps a lone frame on the link of 0xE5 from opening a session.

    Real GB/T chargers send a stray one. So it is held back, with all after it, until the next frame of a
    dialogue shows whether it is alone.
    """

    def __init__(self, protocols: ProtocolSet) -> None:
        self._protocols = protocols
        self._held = NO_FRAMES
        self._latest: dict[int, tuple[int, int]] = {}
        """By channel, number and time of the dialogue's latest frame, if that was on this link."""

    def feed(self, frames: Frames, is_last: bool = False) -> Cued:
        """Takes a batch, and returns the frames that need not be held back, with their cues."""
        if len(self._held):
            frames = Frames.concat([self._held, frames]) if len(frames) else self._held
        cues, end = cues_of(self._protocols, frames), len(frames)
        if self._protocols.is_legacy_chosen or not (self._latest or (cues & LEGACY).any()):
            return Cued(frames, cues)
        rows = np.flatnonzero((cues != 0) & (cues & FOLLOWER == 0))
        dialogues = [(channel, rows[own]) for channel, own in groups(frames.channel[rows])]
        for channel, own in dialogues:
            lone = self._lone(channel, frames, own, cues[own] & LEGACY != 0)
            if not is_last and len(lone) and lone[-1] == own[-1] and _may_get_company(frames, int(lone[-1])):
                end = min(end, int(lone[-1]))
            cues[lone] |= FOLLOWER
        for channel, own in dialogues:
            for row in own[own < end][-1:].tolist():
                self._latest[channel] = int(frames.number[row]), int(frames.time_us[row])
                if not cues[row] & LEGACY:
                    del self._latest[channel]
        self._held = frames.take(slice(end, None))
        return Cued(frames.take(slice(end)), cues[:end])

    def _lone(self, channel: int, frames: Frames, rows: Ints, is_legacy: Mask) -> Ints:
        if not is_legacy.any():
            return NO_ROWS
        number, time_us = self._latest.get(channel, (0, 0))
        is_pair = is_legacy & np.append(channel in self._latest, is_legacy[:-1])
        is_pair &= np.diff(frames.number[rows], prepend=number) <= _COMPANY_FRAMES
        is_pair &= np.abs(np.diff(frames.time_us[rows], prepend=time_us)) <= _COMPANY_US
        lone: Ints = rows[is_legacy & ~is_pair & ~np.append(is_pair[1:], False)]
        return lone


def _may_get_company(frames: Frames, row: int) -> bool:
    later_us = frames.time_us[row:][frames.channel[row:] == frames.channel[row]]
    return bool(len(frames) - row <= _COMPANY_FRAMES and later_us[-1] - later_us[0] <= _COMPANY_US)
