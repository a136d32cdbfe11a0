"""The protocols that a capture is read in, and which of them a charge between 0xE5 and 0xF4 speaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sniffer.arrays import Mask
from sniffer.capture.frames import Frames
from sniffer.protocols import GBT27930, families
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.legacy import UNDECIDED
from sniffer.protocols.messages import FrameColumns
from sniffer.protocols.qct.binding import Binding

# The first frames decide, so that what a screen shows soon stops changing.
_MOST_VOTES, _LEAD = 32, 4


@dataclass(frozen=True)
class ProtocolSet:
    bindings: tuple[Binding, ...] = ()
    chosen_name: str | None = None
    """Holds for the charges on that protocol's addresses."""

    @cached_property
    def families(self) -> tuple[Family, ...]:
        return families(self.bindings)

    @cached_property
    def usual(self) -> Family:
        """Of the traffic outside charges."""
        return next((family for family in self.families if self.chosen(family)), GBT27930)

    @cached_property
    def legacy(self) -> list[Family]:
        return (
            [self.usual]
            if self.is_legacy_chosen
            else [family for family in self.families if family.fingerprint]
        )

    @property
    def chosen_on_0x56(self) -> Family | None:
        return self.usual if self.chosen_name and not self.is_legacy_chosen else None

    @property
    def is_legacy_chosen(self) -> bool:
        return self.usual.fingerprint is not None

    def chosen(self, family: Family) -> Edition | None:
        return next((edition for edition in family.editions if edition.name == self.chosen_name), None)

    def told(self, frames: Frames) -> Mask:
        """A row for each of `legacy`: the frames that only it would send."""
        columns = FrameColumns(frames.can_id, frames.length, frames.data)
        told = np.array(
            [family.fingerprint(columns) & frames.is_j1939 for family in self.legacy if family.fingerprint]
        )
        alone: Mask = told & (told.sum(axis=0) == 1)
        return alone


class FingerprintDetector:
    """The evidence of one charge between 0xE5 and 0xF4."""

    def __init__(self, protocols: ProtocolSet) -> None:
        self._protocols = protocols
        self._votes: list[int] = []

    @property
    def is_closed(self) -> bool:
        return self._protocols.is_legacy_chosen or len(self._votes) >= _MOST_VOTES

    def count(self, frames: Frames) -> None:
        if not self.is_closed:
            _, voters = np.nonzero(self._protocols.told(frames).T)
            self._votes = [*self._votes, *voters[:_MOST_VOTES].tolist()][:_MOST_VOTES]

    @property
    def family(self) -> Family:
        """A wrong guess would give plausible wrong numbers, so the lead must be clear."""
        legacy = self._protocols.legacy
        if self._protocols.is_legacy_chosen:
            return legacy[0]
        counts = np.bincount(np.array(self._votes, np.int64), minlength=len(legacy))
        is_clear = counts.max() >= max(_LEAD * (counts.sum() - counts.max()), 1)
        return legacy[int(counts.argmax())] if is_clear else UNDECIDED
