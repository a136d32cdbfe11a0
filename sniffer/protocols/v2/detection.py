"""Whether a charge between 0x56 and 0xF4 speaks V1, GB/T 27930.2, or another generation of its design."""

import numpy as np

from sniffer import j1939
from sniffer.analysis.sessions.routing import NO_ROUTE, router
from sniffer.arrays import Mask, is_among
from sniffer.capture.frames import Frames
from sniffer.protocols import GBT27930, v2
from sniffer.protocols.edition import Family
from sniffer.protocols.messages import Party, Phase

_CHARGER, _VEHICLE = (
    v2.ADDRESSES[side.peer] << 8 | v2.ADDRESSES[side] for side in (Party.CHARGER, Party.BMS)
)
LONG, RELIABLE, UNRELIABLE, CONTROL, OFFER, REPLY, DRAFT_VERSION = 0x34, 0x35, 0x36, 0x37, 0x38, 0x39, 0x3C
_SUCCESS, _VERSION_PRIORITY = 1, 3
_OF_OTHER_SIDE = {_VEHICLE: (0x07, 0x75), _CHARGER: (0x77,)}
_SIZES = {0x11: (57,), 0x22: (14, 16)}
# CHM may overlap with the negotiation, so it decides nothing.
_V1_CODES = {step.event.code for step in GBT27930.latest.steps if step.phase is not Phase.HANDSHAKE} | {"BHM"}
_IS_V1 = np.array([*(message.code in _V1_CODES for message, _ in GBT27930.routes), False])


def _sent(frames: Frames, link: int, *formats: int) -> Mask:
    is_on_link: Mask = (frames.can_id & 0xFFFF == link) & frames.is_j1939
    is_on_link &= is_among(j1939.page_and_format(frames.can_id), formats)
    return is_on_link


def is_negotiation(frames: Frames) -> Mask:
    formats = OFFER, REPLY, DRAFT_VERSION
    matches: Mask = _sent(frames, _CHARGER, *formats) | _sent(frames, _VEHICLE, *formats)
    matches &= j1939.priority(frames.can_id) == _VERSION_PRIORITY
    return matches


def is_surely_v2(frames: Frames) -> Mask:
    """No addition to V1.1 uses these ids."""
    return _sent(frames, _CHARGER, LONG, RELIABLE, UNRELIABLE, CONTROL) | _sent(
        frames, _VEHICLE, RELIABLE, CONTROL
    )


def is_maybe_v2(frames: Frames) -> Mask:
    return _sent(frames, _VEHICLE, LONG, UNRELIABLE)


class VersionDetector:
    """The first frame that only one of them would send decides. A later one may still show a misfit."""

    def __init__(self, chosen: Family | None) -> None:
        self._decided = chosen
        self._is_chosen = chosen is not None
        self.v2_since = 0 if chosen and chosen.has_own_transport else None
        """The number of that frame."""
        self._agreed: set[int] = set()
        self._sizes: dict[int, int] = {}
        self._is_misfit = False

    @property
    def is_closed(self) -> bool:
        return self._is_chosen or self._decided is GBT27930 or self._decided is v2.OTHER_GENERATION

    @property
    def family(self) -> Family:
        if self._is_misfit and self._decided is not GBT27930:
            return v2.OTHER_GENERATION
        return self._decided or (v2.FAMILY if len(self._agreed) == len(v2.ADDRESSES) else GBT27930)

    def count(self, frames: Frames) -> None:
        if self.is_closed:
            return
        if not self._decided:
            self._decide(frames)
        if self._decided is not GBT27930:
            self._look_for_misfit(frames)

    def _decide(self, frames: Frames) -> None:
        is_version, is_v2 = is_negotiation(frames), is_surely_v2(frames)
        is_draft = is_version & (j1939.page_and_format(frames.can_id) == DRAFT_VERSION)
        routes = router(GBT27930).mentioned(frames)
        is_agreed = is_version & (frames.data >> 8 & 0xFF == _SUCCESS) & (frames.data >> 16 & 0xFF >= 2)
        self._agreed |= set(j1939.source(frames.can_id[is_agreed]).tolist())
        for row in np.flatnonzero(is_draft | is_v2 | (_IS_V1[routes] & (routes != NO_ROUTE)))[:1]:
            self._decided = v2.OTHER_GENERATION if is_draft[row] else v2.FAMILY if is_v2[row] else GBT27930
            self.v2_since = int(frames.number[row]) if is_v2[row] else None

    def _look_for_misfit(self, frames: Frames) -> None:
        firsts = frames.data & 0xFF
        self._is_misfit |= bool(_sent(frames, _VEHICLE, OFFER).any())
        for link, pgis in _OF_OTHER_SIDE.items():
            is_own = frames.number >= (self.v2_since if self.v2_since is not None else np.inf)
            self._is_misfit |= bool(
                (_sent(frames, link, RELIABLE, UNRELIABLE) & is_among(firsts, pgis) & is_own).any()
            )
            for data in frames.data[_sent(frames, link, LONG) & (firsts <= 1) & is_own].tolist():
                if not data & 0xFF:
                    self._sizes[link] = data >> 16 & 0xFFFF
                elif link in self._sizes and (sizes := _SIZES.get(data >> 8 & 0xFF)):
                    self._is_misfit |= self._sizes[link] not in sizes
