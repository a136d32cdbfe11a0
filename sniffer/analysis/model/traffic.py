"""The whole messages of a session, each decoded by the edition of its sender."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sniffer import j1939
from sniffer.analysis.model.moments import FrameTimes
from sniffer.analysis.sessions.channel import SessionFrames
from sniffer.analysis.sessions.routing import NO_ROUTE, router
from sniffer.analysis.sessions.user_routing import VendorMessage, VendorRouter, vendor_router
from sniffer.arrays import NO_ROWS, Array, Ints, Mask, groups
from sniffer.capture.frames import CLASSIC_BYTES
from sniffer.decoding.currents import recoded
from sniffer.decoding.decoded import Decoded
from sniffer.decoding.layout import layouts
from sniffer.protocols.currents import STANDARD, Currents
from sniffer.protocols.edition import Edition
from sniffer.protocols.flow import Event, SignalRef
from sniffer.protocols.messages import Message, Party, Variant
from sniffer.ragged import Ragged


@dataclass(frozen=True)
class Arrivals:
    """Whole messages as columns, in the order of their arrival."""

    frame: Ints
    clock_us: Ints
    time_us: Ints
    can_id: Ints
    """For a multi-packet message, the id that it would have as one frame."""
    is_long: Mask
    payloads: Ragged

    @cached_property
    def times(self) -> FrameTimes:
        return FrameTimes(self.frame, self.clock_us)

    @classmethod
    def concat(cls, parts: list["Arrivals"]) -> "Arrivals":
        if len(parts) == 1:
            return parts[0]
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _NUMBER_COLUMNS}
        return cls(**columns, payloads=Ragged.concat([part.payloads for part in parts]))

    def take(self, rows: Array | slice) -> "Arrivals":
        columns = {name: getattr(self, name)[rows] for name in _NUMBER_COLUMNS}
        return Arrivals(**columns, payloads=self.payloads.take(rows))


_NUMBER_COLUMNS = [field.name for field in fields(Arrivals) if field.name != "payloads"]


@dataclass(frozen=True)
class DecodedMessages:
    """All messages of one code from one side, with their decoded signals."""

    sender: Party
    edition: Edition
    arrivals: Arrivals
    decoded: Decoded

    @property
    def message(self) -> Message:
        return self.decoded.layout.message


def trusted_bytes(editions: Iterable[Edition], code: str) -> int | None:
    """How many of a frame's 8 logged bytes are no padding in any of these editions."""
    readings = [edition.by_code[code] for edition in editions if code in edition.by_code]
    return min((0 if message.is_variable else message.length for message in readings), default=None)


def without_padding(payloads: Ragged, trusted: int | None) -> Ragged:
    """Cuts each payload of 8 bytes down to its trusted bytes."""
    if trusted is None or trusted >= CLASSIC_BYTES:
        return payloads
    return payloads.cut(np.where(payloads.lengths == CLASSIC_BYTES, trusted, payloads.lengths))


class Traffic:
    """The frames and transfers of a `SessionFrames`, sorted by message and decoded on demand.

    `vendor` stands for the user's own DBC files.
    """

    def __init__(
        self,
        raw: SessionFrames,
        vendor: VendorRouter | None = None,
        chosen: Edition | None = None,
        jitter_us: int = 0,
        has_gap: bool = False,
        currents: Currents | None = None,
    ) -> None:
        self.family = family = raw.family
        self.vendor = vendor or vendor_router(())
        self.raw, self.transport = raw, router(family).transport
        self.jitter_us = jitter_us
        """By how much a stamp may be off."""
        self.has_gap = has_gap
        """The logger says that it lost frames here."""
        self.frame_routes = router(family).of_frames(raw.frames)
        self.transfer_routes = router(family).of_transfers(raw.transfers)
        if self.vendor.messages:
            self._yield_to_vendor()
        self._arrivals = self._collect(self.frame_routes, self.transfer_routes)
        payloads = {family.routes[route][0].code: found.payloads for route, found in self._arrivals.items()}
        self.shown_editions = dict.fromkeys(family.addresses, chosen) if chosen else {}
        """The edition of each side for which it is known."""
        # Traffic outside a session comes in pieces, which must not be told apart.
        if not chosen and raw.session and not family.why_raw:
            only = dict.fromkeys(family.addresses, family.latest)
            self.shown_editions = family.detect(payloads, self.is_padded) if family.detect else only

        self._currents = currents

    @cached_property
    def _payloads(self) -> dict[str, Ragged]:
        """The payloads by message code.

        A maker's addition after the whole dialogue is left out: it may be the next charge's opening.
        """
        found = [(self.family.routes[route][0], arrivals) for route, arrivals in self._arrivals.items()]
        end = max((int(own.frame[-1]) for message, own in found if not message.variant), default=np.inf)
        return {
            message.code: own.payloads
            if own.frame[-1] <= end
            else own.payloads.take(np.flatnonzero(own.frame <= end))
            for message, own in found
            if own.frame[0] <= end
        }

    @cached_property
    def variants(self) -> set[Variant]:
        """The makers' additions that the session uses."""
        find = self.family.variants
        return find(self._payloads, self.is_padded) if find and self.raw.session else set()

    @cached_property
    def currents(self) -> Currents:
        """How the session codes its currents: as the user said, or else as detected."""
        if not self.family.currents or not self.raw.session:
            return STANDARD
        return self._currents or self.family.currents(self.family, self._payloads, self.variants)

    def _yield_to_vendor(self) -> None:
        """Lets the user's DBC files take an id from a maker's addition, which is only a guess."""
        is_addition = np.array([*(bool(message.variant) for message, _ in self.family.routes), False])
        own = self.vendor.of_frames(self.raw.frames, is_addition[self.frame_routes])
        self.frame_routes[own != NO_ROUTE] = NO_ROUTE
        ids = self.long_arrivals(np.arange(len(self.raw.transfers))).can_id
        self.transfer_routes[self.vendor.of_long(ids, is_addition[self.transfer_routes]) != NO_ROUTE] = (
            NO_ROUTE
        )

    @cached_property
    def is_transport(self) -> Mask:
        return self.transport.is_transport(self.raw.frames)

    def edition(self, side: Party) -> Edition:
        """The edition that a side speaks; the latest if the log does not show it."""
        return self.shown_editions.get(side, self.family.latest)

    def possible_editions(self, side: Party) -> tuple[Edition, ...]:
        """The editions that a side may speak, for all that the log shows."""
        return self.family.possible_editions(self.shown_editions.get(side))

    def readings(self, side: Party, code: str) -> list[Message]:
        """The definitions of a message in each edition that its sender may speak."""
        found = [edition.by_code[code] for edition in self.possible_editions(side) if code in edition.by_code]
        return found or [self.family.latest.by_code[code]]

    @cached_property
    def protocol(self) -> Edition:
        """The edition of the session. If the sides differ, it is the older one."""
        names = [self.edition(side).name for side in self.family.addresses]
        return next(edition for edition in self.family.editions if edition.name in names)

    @cached_property
    def is_padded(self) -> bool:
        """Whether the logger printed 8 bytes whatever was sent."""
        if not self.family.latest.fill_clause:
            return False
        is_full = (self.raw.frames.length == CLASSIC_BYTES) | (self.frame_routes == NO_ROUTE)
        messages = (self.family.routes[route][0] for route in self._arrivals)
        short = [
            message for message in messages if message.is_form_known and message.length < CLASSIC_BYTES - 1
        ]
        return bool(short) and bool(is_full.all())

    @cached_property
    def messages(self) -> list[DecodedMessages]:
        """The protocol's messages that occur, decoded, with an entry for each route."""
        found = []
        for route, arrivals in self._arrivals.items():
            message, side = self.family.routes[route]
            edition = self.edition(side) if message.code in self.edition(side).by_code else self.family.latest
            is_padded = self.raw.session and self.is_padded
            trusted = trusted_bytes(self.possible_editions(side), message.code) if is_padded else None
            decoded = Decoded(
                recoded(layouts(edition)[message.code], self.currents),
                without_padding(arrivals.payloads, trusted),
            )
            found.append(DecodedMessages(side, edition, arrivals, decoded))
        return found

    @cached_property
    def by_code(self) -> dict[str, DecodedMessages]:
        """The messages that only one side may send, by their code."""
        return {found.message.code: found for found in self.messages if found.message.sender}

    def carrying(self, ref: SignalRef | None) -> DecodedMessages | None:
        """The decoded messages that have this signal; None if there are none."""
        found = self.by_code.get(ref.code) if ref else None
        return found if ref and found and ref.key in found.decoded.layout.fields else None

    def find(self, event: Event) -> DecodedMessages | None:
        """The decoded messages of an event's code and sender; None if there are none."""
        if not event.by:
            return self.by_code.get(event.code)
        return next((m for m in self.messages if (m.message.code, m.sender) == (event.code, event.by)), None)

    @cached_property
    def vendor_frame_routes(self) -> Ints:
        frames = self.raw.frames
        if not self.vendor.messages:
            return np.full(len(frames), NO_ROUTE, np.int8)
        return self.vendor.of_frames(frames, (self.frame_routes == NO_ROUTE) & ~self.is_transport)

    @cached_property
    def vendor_transfer_routes(self) -> Ints:
        transfers = self.raw.transfers
        if not self.vendor.messages:
            return np.full(len(transfers), NO_ROUTE, np.int8)
        is_free = (self.transfer_routes == NO_ROUTE) & (transfers.is_whole == 1)
        return self.vendor.of_long(self.long_arrivals(np.arange(len(transfers))).can_id, is_free)

    @cached_property
    def vendor_messages(self) -> list[tuple[VendorMessage, Arrivals]]:
        """The messages of the user's DBC files that occur."""
        found = (
            self._collect(self.vendor_frame_routes, self.vendor_transfer_routes)
            if self.vendor.messages
            else {}
        )
        return [(self.vendor.messages[route], arrivals) for route, arrivals in found.items()]

    @property
    def is_unknown_frame(self) -> Mask:
        is_routed = (self.frame_routes != NO_ROUTE) | (self.vendor_frame_routes != NO_ROUTE)
        is_unknown: Mask = ~is_routed & ~self.is_transport
        return is_unknown

    @property
    def is_unknown_transfer(self) -> Mask:
        is_unknown: Mask = (self.transfer_routes == NO_ROUTE) & (self.vendor_transfer_routes == NO_ROUTE)
        return is_unknown

    def sender_of(self, can_id: int, is_extended: bool) -> Party | None:
        return self.family.side_at.get(j1939.source(can_id)) if is_extended else None

    def transfer_rows(self, code: str) -> Ints:
        """The transfers of a message that has one sender, whatever their fate."""
        return self._transfer_rows.get(code, NO_ROWS)

    def long_arrivals(self, rows: Array) -> Arrivals:
        """These rows of the transfers, as messages."""
        transfers = self.raw.transfers
        pgn, page_and_format = transfers.pgn[rows], transfers.pgn[rows] >> 8 & 0xFF
        destination = transfers.destination[rows] * (page_and_format < j1939.FIRST_PDU2_FORMAT)
        can_id = j1939.priority(transfers.first_id[rows]) << 26 | (pgn & 0x3FFFF | destination) << 8
        stamps = transfers.frame[rows], transfers.clock_us[rows], transfers.time_us[rows]
        return Arrivals(
            *stamps, can_id | transfers.source[rows], np.ones(len(rows), bool), transfers.payload.take(rows)
        )

    def single_arrivals(self, rows: Array) -> Arrivals:
        """These rows of the frames, as messages."""
        frames = self.raw.frames.take(rows)
        stamps = frames.number, self.raw.clock_us[rows], frames.time_us
        return Arrivals(*stamps, frames.can_id.astype(np.int64), np.zeros(len(rows), bool), frames.payloads())

    @cached_property
    def _transfer_rows(self) -> dict[str, Ints]:
        routes = self.family.routes
        return {
            routes[route][0].code: rows for route, rows in groups(self.transfer_routes) if route != NO_ROUTE
        }

    def _collect(self, frame_routes: Array, transfer_routes: Array) -> dict[int, Arrivals]:
        found = dict(_by_route(frame_routes, self.single_arrivals))
        whole_routes = np.where(self.raw.transfers.is_whole, transfer_routes, NO_ROUTE)
        for route, long in _by_route(whole_routes, self.long_arrivals):
            both = Arrivals.concat([found[route], long]) if route in found else long
            is_in_order = (both.frame[1:] > both.frame[:-1]).all()
            found[route] = both if is_in_order else both.take(np.argsort(both.frame))
        return found


def _by_route(routes: Array, gather: Callable[[Array], Arrivals]) -> Iterator[tuple[int, Arrivals]]:
    return ((route, gather(rows)) for route, rows in groups(routes) if route != NO_ROUTE)
