"""Finished transfers in columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum, IntFlag, auto
from typing import Any

import numpy as np

from sniffer.arrays import Array, Ints, Mask
from sniffer.ragged import Ragged

UNKNOWN = -1


class Fate(IntEnum):
    """How a transfer ended."""

    CONFIRMED = 0
    """Whole, and the receiver acknowledged it."""
    UNCONFIRMED = auto()
    """Whole, with no acknowledgement seen."""
    BROADCAST = auto()
    """Whole, and sent as a BAM, which has no acknowledgement."""
    INCOMPLETE = auto()
    """Acknowledged, but the capture lacks a packet."""
    UNANSWERED = auto()
    """Nothing followed the RTS."""
    SUPERSEDED = auto()
    """A new transfer began before this one was whole."""
    ABORTED = auto()
    EXPIRED = auto()
    """It stopped halfway, while other traffic went on."""
    CUT_OFF = auto()
    """The capture ends, or has a hole, before the transfer does."""
    MALFORMED = auto()
    """One frame that is no valid transport frame."""
    ORPHAN = auto()
    """One frame whose transfer is not in the capture."""


class Remark(IntFlag):
    """Flags for what was seen during a transfer."""

    ANSWERED = auto()
    """A CTS was seen."""
    RECOVERED = auto()
    """The RTS was not seen."""
    BAM = auto()
    HELD = auto()
    RETRANSMITTED = auto()
    CORRECTED = auto()
    """A packet sent again had other bytes; the payload holds the later ones."""
    DUPLICATE = auto()
    NOT_ALLOWED = auto()
    """A packet came that no CTS in the capture asked for."""
    OUT_OF_ORDER = auto()
    BAD_PACKET = auto()
    """A packet had an impossible number or was too short."""
    ODD_SIZE = auto()
    """The size fits one frame, or does not match the packet count."""
    ACK_DIFFERS = auto()
    ACKNOWLEDGED = auto()
    BAD_CTS = auto()
    """A CTS asked for a packet that the message does not have."""


REGULAR_REMARKS = Remark.ANSWERED | Remark.ACKNOWLEDGED


@dataclass(frozen=True)
class Transfers:
    """A batch of finished transfers, as one array for each attribute."""

    first_frame: Ints
    first_clock_us: Ints
    first_id: Ints
    last_frame: Ints
    frame: Ints
    """The packet that made the message whole; if none did, the first frame."""
    clock_us: Ints
    time_us: Ints
    source: Ints
    destination: Ints
    pgn: Ints
    size: Ints
    packets_seen: Ints
    is_whole: Ints
    fate: Ints
    remarks: Ints
    turn: Ints
    """The address of the node that had to act when the transfer ended."""
    aborted_by: Ints
    abort_reason: Ints
    sender_wait_us: Ints
    """The longest that the sender took to send a packet."""
    receiver_wait_us: Ints
    """The longest that the receiver took to answer, not counting the time that it held the connection."""
    payload: Ragged
    """The message if it is whole, else the bytes of the first frame."""

    @classmethod
    def of(cls, records: Sequence[Any]) -> "Transfers":
        """Builds the columns from objects that have an attribute for each."""
        columns = {
            name: np.array([getattr(record, name) for record in records], np.int64) for name in NUMBER_COLUMNS
        }
        return cls(**columns, payload=Ragged.of([record.payload for record in records]))

    @classmethod
    def concat(cls, parts: Sequence["Transfers"]) -> "Transfers":
        parts = [part for part in parts if len(part)] or [NO_TRANSFERS]
        if len(parts) == 1:
            return parts[0]
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in NUMBER_COLUMNS}
        return cls(**columns, payload=Ragged.concat([part.payload for part in parts]))

    @classmethod
    def merged(cls, parts: Sequence["Transfers"]) -> "Transfers":
        """Joins batches, in the order of the transfers' first frames."""
        joined = cls.concat(sorted(parts, key=lambda part: part.first_frame[:1].tolist()))
        is_sorted = (np.diff(joined.first_frame) > 0).all()
        return joined if is_sorted else joined.take(np.argsort(joined.first_frame, kind="stable"))

    def __len__(self) -> int:
        return len(self.first_frame)

    def take(self, rows: Array | slice) -> "Transfers":
        columns = {name: getattr(self, name)[rows] for name in NUMBER_COLUMNS}
        return Transfers(**columns, payload=self.payload.take(rows))

    def has(self, remarks: Remark) -> Mask:
        """Marks the transfers that have any of these remarks."""
        matches: Mask = self.remarks & int(remarks) != 0
        return matches

    @property
    def is_ignored(self) -> Mask:
        """Marks the transfers whose TP.CM RTS got no CTS, whether or not the sender then aborted."""
        gave_up = (self.fate == Fate.ABORTED) & (self.aborted_by == self.source) & (self.packets_seen == 0)
        matches: Mask = (self.fate == Fate.UNANSWERED) | gave_up & ~self.has(Remark.ANSWERED)
        return matches

    @property
    def is_unacknowledged(self) -> Mask:
        """Marks the whole transfers that got no acknowledgement, whether or not the sender then aborted."""
        gave_up = (self.fate == Fate.ABORTED) & (self.aborted_by == self.source) & (self.is_whole == 1)
        matches: Mask = (self.fate == Fate.UNCONFIRMED) | gave_up
        return matches


NUMBER_COLUMNS = [field.name for field in fields(Transfers) if field.name != "payload"]
NO_TRANSFERS = Transfers.of([])
