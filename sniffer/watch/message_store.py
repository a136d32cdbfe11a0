"""The frames and messages of one charge, kept so that any of them can be shown at once.

It grows piece by piece, at a cost that does not depend on what it holds. How the pieces are cut never shows.
"""

from dataclasses import replace

import numpy as np

from sniffer import j1939
from sniffer.analysis.message_list import FRAME_KINDS, fate_note
from sniffer.analysis.model.traffic import Arrivals, Traffic, trusted_bytes
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import Array, Ints, groups, is_among
from sniffer.capture.frames import CLASSIC_BYTES, COLUMN_TYPES, ERROR, EXTENDED, REMOTE, written_id
from sniffer.decoding.currents import recoded
from sniffer.decoding.layout import Layout, layouts
from sniffer.protocols.currents import STANDARD
from sniffer.protocols.edition import Edition, Family
from sniffer.protocols.flow import SignalRef
from sniffer.protocols.messages import Party
from sniffer.transport import j1939_tp, long_messages
from sniffer.watch.growing import GrowingColumns
from sniffer.watch.message_series import MessageKind, MessageSeries

NO_SERIES = -1
"""The series number of a transport frame whose transfer is still open."""
_MOST_SERIES = 400
_ID_BITS = 32
_KEPT_COLUMNS = {name: kind for name, kind in COLUMN_TYPES.items() if name != "channel"}


def _vendor_layout(traffic: Traffic, route: int) -> Layout | None:
    return None if route == NO_ROUTE else traffic.vendor.messages[route].layout


class MessageStore:
    """Holds the frames of one charge, and its messages sorted into one series for each kind."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.editions: dict[Party, Edition] = {}
        """The edition of each side that has shown one. Payloads are kept raw, so this may change."""
        self.is_padded = False
        self.currents = STANDARD
        self.frames = GrowingColumns(**_KEPT_COLUMNS, is_transport=bool, series=np.int16)
        self.messages = GrowingColumns(frame=np.int64, series=np.int16, row=np.int32)
        self.all_series: list[MessageSeries] = []
        self._by_kind: dict[MessageKind, MessageSeries] = {}
        self._tails: dict[int, bytes] = {}
        self._provisional: list[SessionFrames] = []

    def with_piece(self, traffic: Traffic) -> "MessageStore":
        """Adds the next piece of traffic, and returns the store to use from now on.

        That is a new store, with everything so far, if the piece shows that the charge uses another protocol.
        """
        store = self if traffic.family is self.family else MessageStore(traffic.family)
        for raw in self._provisional if store is not self else ():
            store._add(Traffic(replace(raw, family=traffic.family), traffic.vendor))
        store._add(traffic)
        store._provisional = [] if traffic.raw.is_family_final else self._provisional
        store._provisional += [] if traffic.raw.is_family_final else [traffic.raw]
        return store

    def _add(self, traffic: Traffic) -> None:
        frames, known = traffic.raw.frames, len(self.messages)
        columns = {name: getattr(frames, name) for name in _KEPT_COLUMNS}
        self.frames.append(len(frames), **columns, is_transport=traffic.is_transport, series=NO_SERIES)
        self._tails |= frames.tails
        self._add_frames(traffic)
        self._add_transfers(traffic)
        if len(self.messages) > known:
            # A transfer is known only when it has ended, which may be long after its place.
            earliest = self.messages["frame"][known:].min()
            self.messages.sort_from(int(self.messages["frame"][:known].searchsorted(earliest)), "frame")

    def layout(self, series: MessageSeries) -> Layout:
        """Returns the layout that decodes a series, by its sender's edition and the coding of currents."""
        if series.kind.vendor:
            return series.kind.vendor
        assert series.kind.code and series.kind.sender
        editions = self.family.possible_editions(self.editions.get(series.kind.sender))
        series.trusted_bytes = trusted_bytes(editions, series.kind.code) if self.is_padded else None
        own = layouts(self.editions.get(series.kind.sender, self.family.latest))
        return recoded(
            own.get(series.kind.code) or layouts(self.family.latest)[series.kind.code], self.currents
        )

    def series_of(self, reading: SignalRef | None) -> MessageSeries | None:
        """Returns a signal's series; None if the message has not come, or its edition lacks the signal."""
        if not reading:
            return None
        series = self._by_kind.get(MessageKind(reading.code, self.family.latest.by_code[reading.code].sender))
        return series if series and reading.key in self.layout(series).fields else None

    def frame_data(self, row: int) -> bytes:
        length = 0 if self.frames["flags"][row] & REMOTE else int(self.frames["length"][row])
        head = int(self.frames["data"][row]).to_bytes(CLASSIC_BYTES, "little")
        return head[:length] + self._tails.get(int(self.frames["number"][row]), b"")

    def is_transport(self, row: int) -> bool:
        return bool(self.frames["is_transport"][row])

    def row_of_frame(self, number: int) -> int | None:
        row = int(self.frames["number"].searchsorted(number))
        return row if row < len(self.frames) and self.frames["number"][row] == number else None

    def transport_rows(self, series: MessageSeries, row: int) -> list[int]:
        """Returns the rows of the transport frames that carried a message; none for a single frame."""
        if (transfer := series.transfer_at(row)) is None:
            return []
        first, last = (series.transfers[name][transfer] for name in ("first_frame", "last_frame"))
        start, end = self.frames["number"].searchsorted([first, last + 1])
        rows: list[int] = (start + np.flatnonzero(self.frames["series"][start:end] == series.number)).tolist()
        return rows

    def _file(self, kind: MessageKind, arrivals: Arrivals) -> MessageSeries:
        if kind not in self._by_kind and not kind.code and len(self.all_series) >= _MOST_SERIES:
            kind = MessageKind(None, None)
        if kind not in self._by_kind:
            self._by_kind[kind] = MessageSeries(len(self.all_series), kind, self.family.latest)
            self.all_series.append(self._by_kind[kind])
        series, count = self._by_kind[kind], len(arrivals.frame)
        self.messages.append(
            count, frame=arrivals.frame, series=series.number, row=len(series) + np.arange(count)
        )
        series.add(arrivals)
        return series

    def _known_kind(self, route: int, note: str | None = None) -> MessageKind:
        message, sender = self.family.routes[route]
        return MessageKind(message.code, sender, None, note)

    def _other_kind(self, can_id: int, flags: int, note: str | None, vendor: Layout | None) -> MessageKind:
        sender = (
            self.family.side_at.get(j1939.source(can_id)) if flags & (EXTENDED | ERROR) == EXTENDED else None
        )
        name = written_id(can_id, bool(flags & EXTENDED))
        return (
            MessageKind(vendor.message.code, sender, name, None, vendor)
            if vendor
            else MessageKind(None, sender, name, note)
        )

    def _add_frames(self, traffic: Traffic) -> None:
        frames, routes = traffic.raw.frames, traffic.frame_routes.astype(np.int64)
        own = self.frames["series"][len(self.frames) - len(frames) :]
        singles = np.flatnonzero(~traffic.is_transport)
        ids = frames.flags.astype(np.int64) << _ID_BITS | frames.can_id
        for key, members in groups(np.where(routes == NO_ROUTE, ids, ~routes)[singles]):
            if key < 0:
                kind = self._known_kind(~key)
            else:
                flags, can_id = divmod(key, 1 << _ID_BITS)
                note = next((name for flag, name in FRAME_KINDS.items() if flags & flag), None)
                vendor = _vendor_layout(traffic, traffic.vendor_frame_routes[singles[members[0]]])
                kind = self._other_kind(can_id, flags, note, vendor)
            own[singles[members]] = self._file(kind, traffic.single_arrivals(singles[members])).number

    def _add_transfers(self, traffic: Traffic) -> None:
        transfers, routes = traffic.raw.transfers, traffic.transfer_routes.astype(np.int64)
        if not len(transfers):
            return
        arrivals = traffic.long_arrivals(np.arange(len(transfers)))
        arrivals = replace(arrivals, can_id=np.where(transfers.is_whole, arrivals.can_id, transfers.first_id))
        fates = np.where(transfers.is_whole, 0, transfers.fate + 1)
        for _, rows in groups(
            (fates << 8 | routes - NO_ROUTE) << _ID_BITS | arrivals.can_id * (routes == NO_ROUTE)
        ):
            route, can_id, fate = int(routes[rows[0]]), int(arrivals.can_id[rows[0]]), int(fates[rows[0]])
            note = fate_note(fate - 1) if fate else None
            kind = (
                self._other_kind(
                    can_id, EXTENDED, note, _vendor_layout(traffic, traffic.vendor_transfer_routes[rows[0]])
                )
                if route == NO_ROUTE
                else self._known_kind(route, note)
            )
            series = self._file(kind, arrivals.take(rows))
            first, last = transfers.first_frame[rows], transfers.last_frame[rows]
            series.transfers.append(
                len(rows),
                row=len(series) - len(rows) + np.arange(len(rows)),
                first_frame=first,
                last_frame=last,
                fate=transfers.fate[rows],
            )
            self._claim_frames(series, first, last, transfers.destination[rows] << 8 | transfers.source[rows])

    def _claim_frames(self, series: MessageSeries, first: Ints, last: Ints, links: Array) -> None:
        """Marks the transport frames of some transfers. Those of other connections may lie between."""
        rows = slice(*self.frames["number"].searchsorted([first[0], last.max() + 1]))
        number, can_id, data = (self.frames[name][rows] for name in ("number", "can_id", "data"))
        transfer, link = first.searchsorted(number, "right") - 1, can_id & 0xFFFF
        is_outward, is_inward = link == links[transfer], (link >> 8 | (link & 0xFF) << 8) == links[transfer]
        is_control = j1939.page_and_format(can_id) == j1939_tp.PF_TP_CM
        is_answer = is_control & is_among(data & 0xFF, (j1939_tp.CTS, j1939_tp.END_ACK))
        is_answer |= j1939.page_and_format(can_id) == long_messages.PF_CONTROL
        is_edge = (number == first[transfer]) | (number == last[transfer])
        is_own = is_edge | np.where(is_answer, is_inward, is_outward) & (number < last[transfer])
        self.frames["series"][rows][is_own & self.frames["is_transport"][rows]] = series.number
