"""Which protocol a session speaks."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sniffer.analysis.sessions.routing import router
from sniffer.arrays import Ints, Mask
from sniffer.capture.frames import Frames
from sniffer.protocols import DEFAULT_FAMILY, families
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.legacy import UNDECIDED
from sniffer.protocols.messages import FrameColumns
from sniffer.protocols.qct.binding import Binding

# The first frames decide, so that what a screen shows soon stops changing.
_MOST_VOTES, _LEAD = 32, 4


def columns_of(frames: Frames, rows: Ints | slice = slice(None)) -> FrameColumns:
    """Frames in the form that a protocol's own code takes."""
    return FrameColumns(frames.can_id[rows] * frames.is_j1939[rows], frames.length[rows], frames.data[rows])


@dataclass(frozen=True)
class ProtocolSet:
    """The protocols that a capture may speak, and the one that the user chose."""

    bindings: tuple[Binding, ...] = ()
    chosen_name: str | None = None
    """The name of an edition. It holds for the sessions on that protocol's addresses."""

    @cached_property
    def families(self) -> tuple[Family, ...]:
        return families(self.bindings)

    @cached_property
    def usual(self) -> Family:
        """The protocol that the user chose, or else the default one."""
        return next((family for family in self.families if self.chosen(family)), DEFAULT_FAMILY)

    @cached_property
    def legacy(self) -> list[Family]:
        """The protocols that a session between 0xE5 and 0xF4 may speak."""
        return [self.usual] if self.is_legacy_chosen else [f for f in self.families if f.fingerprint]

    @property
    def is_legacy_chosen(self) -> bool:
        return self.usual.fingerprint is not None

    def chosen(self, family: Family) -> Edition | None:
        """The edition that the user chose, if it holds for this protocol."""
        return next((edition for edition in family.editions if edition.name == self.chosen_name), None)

    def fingerprints(self, frames: Frames) -> Mask:
        """Marks, in a row for each of `legacy`, the frames that only that protocol would send."""
        columns = columns_of(frames)
        marks = np.array([family.fingerprint(columns) for family in self.legacy if family.fingerprint])
        alone: Mask = marks & (marks.sum(axis=0) == 1)
        return alone


class FingerprintDetector:
    """Finds the protocol of one session between 0xE5 and 0xF4, by a vote of its frames."""

    since = None

    def __init__(self, protocols: ProtocolSet) -> None:
        self._protocols = protocols
        self._votes: list[int] = []

    @property
    def is_final(self) -> bool:
        """Whether further frames can no longer change the result."""
        return self._protocols.is_legacy_chosen or len(self._votes) >= _MOST_VOTES

    def count(self, frames: Frames) -> None:
        """Adds the votes of some more frames."""
        _, voters = np.nonzero(self._protocols.fingerprints(frames).T)
        self._votes = [*self._votes, *voters[:_MOST_VOTES].tolist()][:_MOST_VOTES]

    @property
    def family(self) -> Family:
        """The winner of the vote. A wrong guess gives plausible wrong numbers, so its lead must be clear."""
        legacy = self._protocols.legacy
        if self._protocols.is_legacy_chosen:
            return legacy[0]
        counts = np.bincount(np.array(self._votes, np.int64), minlength=len(legacy))
        is_clear = counts.max() >= max(_LEAD * (counts.sum() - counts.max()), 1)
        return legacy[int(counts.argmax())] if is_clear else UNDECIDED


@cache
def _is_default_route() -> Mask:
    """Marks the routes that show the default protocol. Its opening message may overlap with another's."""
    opening, *steps = DEFAULT_FAMILY.latest.steps
    codes = {step.event.code for step in steps} - {opening.event.code}
    # The last entry is the one that NO_ROUTE picks.
    return np.array([*(message.code in codes for message, _ in DEFAULT_FAMILY.routes), False])


class DefaultLinkDetector:
    """Finds the protocol of one session on the default protocol's addresses, by the others' own detectors."""

    def __init__(self, protocols: ProtocolSet) -> None:
        is_chosen = protocols.chosen_name and not protocols.is_legacy_chosen
        self.family = protocols.usual if is_chosen else DEFAULT_FAMILY
        self.since = 0 if is_chosen else None
        """The number of the first frame that surely belongs to `family`, if that is not the default."""
        self._detectors = [] if is_chosen else [f.detector() for f in protocols.families if f.detector]

    @property
    def is_final(self) -> bool:
        return all(detector.is_final for detector in self._detectors)

    def count(self, frames: Frames) -> None:
        is_default = _is_default_route()[router(DEFAULT_FAMILY).mentioned(frames)]
        self.family, self.since = DEFAULT_FAMILY, None
        for detector in self._detectors:
            if not detector.is_final:
                detector.count(columns_of(frames), frames.number, is_default)
            if detector.family:
                self.family, self.since = detector.family, detector.since
