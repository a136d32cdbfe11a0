"""Tells GB/T 27930.2 from V1, whose addresses it shares, and from other generations of its own design."""

import numpy as np

from sniffer import j1939
from sniffer.arrays import Array, Ints, Mask, is_among
from sniffer.protocols.edition import Family
from sniffer.protocols.flow import FOLLOWER, Cue
from sniffer.protocols.messages import FrameColumns

# Destination and source of what each side sends.
_CHARGER, _VEHICLE = 0xF456, 0x56F4
# The PF of each kind of frame.
_LONG, _RELIABLE, _UNRELIABLE, _CONTROL, _OFFER, _REPLY, _DRAFT_VERSION = *range(0x34, 0x3A), 0x3C
_SUCCESS, _VERSION_PRIORITY = 1, 3
_MODULE_PGI, _STOP_PGIS = 0x01, (0x03, 0x04)
SCHEDULE = 0x40
"""The function code of the module in which a charge waits for its time."""
# Another generation gives these PGIs to the other side, and these long messages other sizes.
_OF_OTHER_SIDE = {_VEHICLE: (0x07, 0x75), _CHARGER: (0x77,)}
_SIZES = {0x11: (57,), 0x22: (14, 16)}


def _sent(frames: FrameColumns, link: int, *formats: int) -> Mask:
    matches: Mask = (frames.can_id & 0xFFFF == link) & is_among(j1939.page_and_format(frames.can_id), formats)
    return matches


def _is_negotiation(frames: FrameColumns) -> Mask:
    formats = _OFFER, _REPLY, _DRAFT_VERSION
    matches: Mask = _sent(frames, _CHARGER, *formats) | _sent(frames, _VEHICLE, *formats)
    matches &= j1939.priority(frames.can_id) == _VERSION_PRIORITY
    return matches


def _is_surely_v2(frames: FrameColumns) -> Mask:
    """Marks the ids that no maker's addition to V1.1 uses."""
    of_charger = _sent(frames, _CHARGER, _LONG, _RELIABLE, _UNRELIABLE, _CONTROL)
    return of_charger | _sent(frames, _VEHICLE, _RELIABLE, _CONTROL)


def cues(every: FrameColumns) -> Array:
    """What each frame says about where a charge begins and ends."""
    formats, found = j1939.page_and_format(every.can_id), np.zeros(len(every.can_id), np.int8)
    if len(rows := np.flatnonzero((formats >= _LONG) & (formats <= _DRAFT_VERSION))):
        frames = FrameColumns(*(column[rows] for column in every))
        is_sure = _is_surely_v2(frames)
        found[rows[_sent(frames, _VEHICLE, _LONG, _UNRELIABLE)]] = Cue.OTHER | FOLLOWER
        found[rows[is_sure]] = Cue.OTHER
        is_stop = (formats[rows] == _RELIABLE) & is_among(frames.data & 0xFF, _STOP_PGIS)
        found[rows[is_sure & is_stop]] = Cue.STOP
        is_module = _sent(frames, _CHARGER, _RELIABLE) & (frames.data & 0xFF == _MODULE_PGI)
        is_schedule = frames.data[is_module] >> 8 & 0xFF == SCHEDULE
        found[rows[is_module]] = np.where(is_schedule, Cue.SCHEDULED, Cue.CHARGING)
        found[rows[_is_negotiation(frames)]] = Cue.HANDSHAKE
    return found


class VersionDetector:
    """The `Detector` of GB/T 27930.2. The first frame that only one version sends decides.

    A later frame may still show that the traffic belongs to another generation of the design.
    """

    def __init__(self, own: Family, other_generation: Family) -> None:
        self.since: int | None = None
        self.is_final = False
        self._own, self._other_generation = own, other_generation
        self._is_v1 = self._is_misfit = False
        self._agreed: set[int] = set()
        self._sizes: dict[int, int] = {}

    @property
    def family(self) -> Family | None:
        if self._is_misfit and not self._is_v1:
            return self._other_generation
        has_agreed = not self._is_v1 and len(self._agreed) == len(self._own.addresses)
        return self._own if self.since is not None or has_agreed else None

    def count(self, frames: FrameColumns, numbers: Ints, is_default: Mask) -> None:
        if self.since is None:
            self._decide(frames, numbers, is_default)
        if not self.is_final:
            self._look_for_misfit(frames, numbers >= (np.inf if self.since is None else self.since))

    def _decide(self, frames: FrameColumns, numbers: Ints, is_v1: Mask) -> None:
        is_version, is_v2 = _is_negotiation(frames), _is_surely_v2(frames)
        is_draft = is_version & (j1939.page_and_format(frames.can_id) == _DRAFT_VERSION)
        is_agreed = is_version & (frames.data >> 8 & 0xFF == _SUCCESS) & (frames.data >> 16 & 0xFF >= 2)
        self._agreed |= set(j1939.source(frames.can_id[is_agreed]).tolist())
        for row in np.flatnonzero(is_draft | is_v2 | is_v1)[:1]:
            self.since = int(numbers[row]) if is_v2[row] else None
            self.is_final, self._is_v1 = not is_v2[row], not is_v2[row] and not is_draft[row]
            self._is_misfit |= bool(is_draft[row])

    def _look_for_misfit(self, frames: FrameColumns, is_own: Mask) -> None:
        firsts = frames.data & 0xFF
        self._is_misfit |= bool(_sent(frames, _VEHICLE, _OFFER).any())
        for link, pgis in _OF_OTHER_SIDE.items():
            is_short = _sent(frames, link, _RELIABLE, _UNRELIABLE) & is_own
            self._is_misfit |= bool((is_short & is_among(firsts, pgis)).any())
            for data in frames.data[_sent(frames, link, _LONG) & (firsts <= 1) & is_own].tolist():
                if not data & 0xFF:
                    self._sizes[link] = data >> 16 & 0xFFFF
                elif link in self._sizes and (sizes := _SIZES.get(data >> 8 & 0xFF)):
                    self._is_misfit |= self._sizes[link] not in sizes
