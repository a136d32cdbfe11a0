"""All messages of one kind in a charge, in the order of their arrival."""

from typing import Any, NamedTuple

import numpy as np

from sniffer.analysis.model.repeats import pause_us, run_starts, states_of
from sniffer.analysis.model.traffic import Arrivals, without_padding
from sniffer.arrays import Array, Floats, Ints, offsets_of, spans
from sniffer.decoding.currents import is_trusted
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.foreign import foreign_values
from sniffer.decoding.layout import Layout, layouts
from sniffer.protocols.edition import Edition
from sniffer.protocols.messages import Message, Party
from sniffer.ragged import Ragged
from sniffer.watch.growing import GrowingColumns

_RECENT = 5000


class MessageKind(NamedTuple):
    """What the messages of one series have in common: their code or id, and their sender."""

    code: str | None
    """The message's code. A failed transfer has the code of the message that it was to carry."""
    sender: Party | None
    can_id: str | None = None
    """The id, where there is no code. A kind with neither collects the rest of a bus with too many ids."""
    note: str | None = None
    """The note that `decode` gives, such as `error_frame`. With a note, there is nothing to decode."""
    vendor: Layout | None = None
    """The layout, if the message comes from the user's DBC."""


class MessageSeries:
    """All messages of one kind in a charge. Payloads are kept raw, and decoded on demand."""

    def __init__(self, number: int, kind: MessageKind, latest: Edition) -> None:
        self.number, self.kind = number, kind
        layout = kind.vendor or (layouts(latest)[kind.code] if kind.code else None)
        self.message: Message | None = layout.message if layout else None
        self.is_decoded = bool(self.message and not kind.note)
        self.rows = GrowingColumns(
            frame=np.int64, time_us=np.int64, can_id=np.uint32, start=np.int64, length=np.uint16
        )
        self.transfers = GrowingColumns(
            row=np.int64, first_frame=np.int64, last_frame=np.int64, fate=np.uint8
        )
        """The transfer behind each row that came by the transport."""
        self.runs = GrowingColumns(row=np.int64)
        """The rows where the message begins, begins again after a pause, or changes a code or a flag."""
        self._bytes = GrowingColumns(content=np.uint8)
        self._values: dict[tuple[Layout, str], GrowingColumns] = {}
        self._coded_by = None if kind.note or kind.vendor else layout
        self._state = 0
        self._miscoded: set[tuple[Layout, str]] = set()
        self.trusted_bytes: int | None = None
        """In a log that pads every frame, the number of bytes that cannot be padding."""
        self.pause_us = pause_us(self.message)

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, arrivals: Arrivals) -> None:
        payloads, known = arrivals.payloads, len(self)
        states = states_of(self._coded_by, payloads)
        before = (self.rows["time_us"][-1], self._state) if known else None
        starts = run_starts(arrivals.time_us, states, self.pause_us, before)
        self.runs.append(len(starts), row=known + starts)
        self._state = int(states[-1])
        self.rows.append(
            len(payloads),
            frame=arrivals.frame,
            time_us=arrivals.time_us,
            can_id=arrivals.can_id,
            start=len(self._bytes) + payloads.offsets[:-1],
            length=payloads.lengths,
        )
        self._bytes.append(len(payloads.content), content=payloads.content)

    def payloads(self, rows: Array | slice) -> Ragged:
        lengths = self.rows["length"][rows].astype(np.int64)
        return Ragged(self._bytes["content"][spans(self.rows["start"][rows], lengths)], offsets_of(lengths))

    def decoded(self, layout: Layout, rows: Array | slice) -> Decoded:
        return Decoded(layout, without_padding(self.payloads(rows), self.trusted_bytes))

    def signals(self, layout: Layout, rows: Array | slice) -> list[dict[str, Any]]:
        decoded = self.decoded(layout, rows)
        columns = {key: column.to_pylist() for key, column in decoded.columns().items()}
        return [{key: values[row] for key, values in columns.items()} for row in range(len(decoded))]

    def values(self, layout: Layout, key: str) -> Floats:
        """One signal of every row; NaN where it is not given. A current that is ever miscoded is all NaN."""
        known = self._values.setdefault((layout, key), GrowingColumns(value=np.float64))
        if len(known) < len(self):
            decoded = self.decoded(layout, slice(len(known), None))
            known.append(
                len(decoded),
                value=foreign_values(layout, decoded.payloads, key)
                if layout.foreign
                else decoded.values(key),
            )
            if not layout.foreign and ((layout, key) in self._miscoded or not is_trusted(decoded, key)):
                self._miscoded.add((layout, key))
                known["value"][:] = np.nan
        return known["value"]

    def row_at(self, frame: int) -> int:
        frames = self.rows["frame"]
        row = min(int(frames.searchsorted(frame)), len(self) - 1)
        # A message that comes both as one frame and as a transfer may be a little out of order.
        return row if frames[row] == frame else int((frames == frame).argmax())

    def rows_at(self, frames: Ints) -> Ints:
        """Returns the message that each of this series' frames belongs to, also for transport frames."""
        starts = self.rows["frame"].copy()
        starts[self.transfers["row"]] = self.transfers["first_frame"]
        order = starts.argsort(kind="stable")
        rows: Ints = order[np.maximum(starts[order].searchsorted(frames, "right") - 1, 0)]
        return rows

    def period_us(self) -> float | None:
        """Returns the mean of the latest intervals, without pauses. Coarse stamps would spoil a median."""
        intervals = np.diff(self.rows["time_us"][-_RECENT:])
        intervals = intervals[(intervals >= 0) & (intervals <= self.pause_us)]
        return float(intervals.mean()) if len(intervals) else None

    def transfer_at(self, row: int) -> int | None:
        """Returns a message's row in `transfers`, or None if it came as a single frame."""
        found = int(self.transfers["row"].searchsorted(row))
        return found if found < len(self.transfers) and self.transfers["row"][found] == row else None
