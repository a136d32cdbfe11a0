"""Every whole message of a capture, known or not, one by one in the order of the bus."""

import heapq
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from sniffer.analysis.analyzer import Progress
from sniffer.analysis.model.traffic import Arrivals, Traffic
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE, written_id
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.layout import Layout
from sniffer.protocols.messages import Party
from sniffer.transport.transfers import Fate

_CHUNK = 4096
FRAME_KINDS = {ERROR: "error_frame", REMOTE: "remote_frame", FD: "fd_frame"}


class ListedMessage(NamedTuple):
    """One line of `decode`: a decoded message, an unknown frame or a failed transfer."""

    frame: int
    time_us: int
    session: int
    channel: str
    can_id: str
    data: bytes
    sender: Party | None
    protocol: str | None = None
    layout: Layout | None = None
    signals: dict[str, Any] | None = None
    note: str | None = None


def fate_note(fate: int) -> str:
    """The note on a transfer that gave no message, such as "transfer_aborted"."""
    return f"transfer_{Fate(fate).name.lower()}"


def _stamps(arrivals: Arrivals, rows: slice) -> Iterable[tuple[int, int, int]]:
    return zip(
        *(column[rows].tolist() for column in (arrivals.frame, arrivals.time_us, arrivals.can_id)),
        strict=True,
    )


def _known(traffic: Traffic, protocol: str, arrivals: Arrivals, decoded: Decoded) -> Iterator[ListedMessage]:
    columns, layout = decoded.columns(), decoded.layout
    is_extended = not layout.foreign or layout.foreign.is_extended_frame
    for start in range(0, len(decoded), _CHUNK):
        values = {key: column.slice(start, _CHUNK).to_pylist() for key, column in columns.items()}
        for row, (frame, time_us, can_id) in enumerate(_stamps(arrivals, slice(start, start + _CHUNK))):
            signals = {key: column[row] for key, column in values.items()}
            origin = (
                written_id(can_id, is_extended),
                arrivals.payloads[start + row],
                traffic.sender_of(can_id, is_extended),
            )
            yield ListedMessage(
                frame, time_us, traffic.raw.session, traffic.raw.channel, *origin, protocol, layout, signals
            )


def _raw(
    traffic: Traffic, frame: int, time_us: int, can_id: int, data: bytes, flags: int, note: str | None
) -> ListedMessage:
    origin = traffic.raw.session, traffic.raw.channel, written_id(can_id, bool(flags & EXTENDED))
    sender = traffic.sender_of(can_id, flags & (EXTENDED | ERROR) == EXTENDED)
    return ListedMessage(frame, time_us, *origin, data, sender, note=note)


def _unknown_frames(traffic: Traffic) -> Iterator[ListedMessage]:
    rows = np.flatnonzero(traffic.is_unknown_frame)
    arrivals = traffic.single_arrivals(rows)
    for row, stamp in enumerate(_stamps(arrivals, slice(None))):
        flags = int(traffic.raw.frames.flags[rows[row]])
        note = next((kind for flag, kind in FRAME_KINDS.items() if flags & flag), None)
        yield _raw(traffic, *stamp, arrivals.payloads[row], flags, note)


def _other_transfers(traffic: Traffic) -> Iterator[ListedMessage]:
    """Lists the transfers of unknown PGNs by their payload, and failed ones by their first frame."""
    transfers = traffic.raw.transfers
    rows = np.flatnonzero(traffic.is_unknown_transfer | (transfers.is_whole == 0))
    rows = rows[np.argsort(transfers.frame[rows])]
    arrivals = traffic.long_arrivals(rows)
    for row, (frame, time_us, can_id) in enumerate(_stamps(arrivals, slice(None))):
        note = None
        if not transfers.is_whole[rows[row]]:
            can_id, note = int(transfers.first_id[rows[row]]), fate_note(transfers.fate[rows[row]])
        yield _raw(traffic, frame, time_us, can_id, arrivals.payloads[row], EXTENDED, note)


def _sources(traffic: Traffic, codes: Collection[str] | None) -> Iterator[Iterator[ListedMessage]]:
    for found in traffic.messages:
        if codes is None or found.message.code in codes:
            yield _known(traffic, found.edition.name, found.arrivals, found.decoded)
    for (dbc, layout), arrivals in traffic.vendor_messages:
        if codes is None or layout.message.code.upper() in codes:
            yield _known(traffic, dbc, arrivals, Decoded(layout, arrivals.payloads))
    if codes is None:
        yield _unknown_frames(traffic)
        yield _other_transfers(traffic)


class MessageLister:
    """Takes the steps of an analysis, and hands out its messages in frame order; with `codes`, only those."""

    def __init__(self, codes: Collection[str] | None = None) -> None:
        self._codes, self._tiebreak = codes, count()
        self._waiting: list[tuple[int, int, ListedMessage, Iterator[ListedMessage]]] = []

    def of(self, progress: Progress) -> Iterator[ListedMessage]:
        for traffic in progress.traffic:
            for source in _sources(traffic, self._codes):
                self._queue_next(source)
        while self._waiting and self._waiting[0][0] < progress.step.settled_before:
            *_, line, source = heapq.heappop(self._waiting)
            yield line
            self._queue_next(source)

    def _queue_next(self, source: Iterator[ListedMessage]) -> None:
        if line := next(source, None):
            heapq.heappush(self._waiting, (line.frame, next(self._tiebreak), line, source))


def list_messages(
    progress: Iterable[Progress], codes: Collection[str] | None = None
) -> Iterator[ListedMessage]:
    return chain.from_iterable(map(MessageLister(codes).of, progress))
