"""Which message a frame or a transfer carries: by its PF and both addresses, never by priority."""

from functools import cache

import numpy as np

from sniffer import j1939
from sniffer.arrays import Array, is_among
from sniffer.capture.frames import Frames
from sniffer.protocols.edition import Family
from sniffer.protocols.messages import SIDES, FrameColumns
from sniffer.transport import j1939_tp
from sniffer.transport.interface import TRANSPORTS
from sniffer.transport.transfers import Transfers

NO_ROUTE = -1
_FORMATS = 0x400


class Router:
    """Matches frames and transfers to one protocol's messages. A route is an index into `Family.routes`."""

    def __init__(self, family: Family) -> None:
        # A link is 1 + the sender's index in SIDES, 2 more for a broadcast, and 0 between other nodes.
        self._links = np.zeros(0x10000, np.uint8)
        for link, side in enumerate(SIDES, 1):
            self._links[family.addresses[side.peer] << 8 | family.addresses[side]] = link
            self._links[j1939.BROADCAST << 8 | family.addresses[side]] = link + 2
        self._single = np.full((5, _FORMATS), NO_ROUTE, np.int8)
        self._long = self._single.copy()
        self._mentioned = self._single.copy()
        self.transport = TRANSPORTS[family.transport]
        self._doubtful = [
            (route, message.pgn >> 8, SIDES.index(side) + 1, message.matches)
            for route, (message, side) in enumerate(family.routes)
            if message.matches
        ]
        self._short_by_pgi, self._long_by_pgi = np.full((2, 5, 256), NO_ROUTE, np.int8)
        self._sides = [SIDES.index(side) for _, side in family.routes]
        self._sizes = {route: (m.length, *m.other_lengths) for route, (m, _) in enumerate(family.routes)}
        self._broadcasts: dict[int, int] = {}
        """By id, the routes whose id has a group number in place of a destination."""
        # Where ids are unknown, any frame from a side may be one of its messages.
        self._any_from = [family.addresses[side] for side in SIDES] if family.lacks_ids else []
        for route, (message, side) in enumerate(family.routes):
            if message.pgn >> 8 & 0xFF >= j1939.FIRST_PDU2_FORMAT:
                self._broadcasts[family.can_id(message, side) & j1939.WITHOUT_PRIORITY] = route
                continue
            link = SIDES.index(side) + 1
            if message.pgi is not None:
                (self._long_by_pgi if message.is_long_only else self._short_by_pgi)[link, message.pgi] = route
                continue
            page_and_format = np.array([message.pgn, *message.other_pgns])[:, None] >> 8
            if not message.is_long_only:
                self._single[[link, link + 2] if message.may_broadcast else link, page_and_format] = route
            if message.is_long_only or not (message.variant or message.matches) or message.needs_transport:
                self._long[[link, link + 2], page_and_format] = route
                self._mentioned[1:, message.pgn >> 8] = route

    def senders(self, frames: Frames) -> Array:
        """The index in SIDES of the side that sent each frame; -1 for other traffic."""
        links = self._links_of(frames).astype(np.int8)
        senders: Array = links - 1
        if len(rows := np.flatnonzero(links > 2)):
            broadcasts = frames.take(rows)
            is_own = j1939_tp.is_transport(broadcasts) | (self.of_frames(broadcasts) >= 0)
            senders[rows] = np.where(is_own, links[rows] - 3, -1)
        for index, address in enumerate(self._any_from):
            senders[frames.is_j1939 & (j1939.source(frames.can_id) == address)] = index
        for can_id, route in self._broadcasts.items():
            senders[(frames.can_id & j1939.WITHOUT_PRIORITY == can_id) & frames.is_j1939] = self._sides[route]
        return senders

    def of_frames(self, frames: Frames) -> Array:
        """The route of each frame; NO_ROUTE if it is no message of this protocol."""
        links, formats = self._links_of(frames), frames.page_and_format
        routes: Array = self._single.take(links * np.uint16(_FORMATS) + formats)
        rare = np.flatnonzero(
            is_among(formats, {page_and_format for _, page_and_format, _, _ in self._doubtful})
        )
        for route, page_and_format, link, matches in self._doubtful if len(rare) else ():
            rows = rare[(formats[rare] == page_and_format) & (links[rare] == link)]
            is_it = matches(FrameColumns(frames.can_id[rows], frames.length[rows], frames.data[rows]))
            routes[rows] = np.where(is_it, route, np.where(routes[rows] == route, NO_ROUTE, routes[rows]))
        if self.transport.has_pgi:
            rows = np.flatnonzero(self.transport.has_pgi(frames))
            routes[rows] = self._short_by_pgi[links[rows], (frames.data[rows] & 0xFF).astype(np.int64)]
        for can_id, route in self._broadcasts.items():
            routes[(frames.can_id & j1939.WITHOUT_PRIORITY == can_id) & frames.is_j1939] = route
        return routes

    def of_transfers(self, transfers: Transfers) -> Array:
        """The route of each transfer; NO_ROUTE if it carries no message of this protocol."""
        links = self._links[transfers.destination << 8 | transfers.source]
        if not self.transport.has_pgi:
            return self._by_pgn(self._long, links, transfers.pgn)
        is_named = (transfers.is_whole == 1) & (transfers.pgn == self.transport.pgi_pgn)
        routes = np.where(is_named, self._long_by_pgi[links, transfers.payload.to_rows(1)[:, 0]], NO_ROUTE)
        # With another length, it is another generation's message.
        fits = [
            size in self._sizes.get(route, ())
            for route, size in zip(routes.tolist(), transfers.size.tolist(), strict=True)
        ]
        return np.where(fits, routes, NO_ROUTE).astype(np.int8)

    def mentioned(self, frames: Frames) -> Array:
        """Like `of_frames`, and for a transport control frame the message that it is about."""
        routes = self.of_frames(frames)
        rows = np.flatnonzero((frames.page_and_format == j1939_tp.PF_TP_CM) & frames.is_j1939)
        pgn = (frames.data[rows] >> 40).astype(np.int64)
        routes[rows] = self._by_pgn(self._mentioned, self._links.take(frames.can_id[rows] & 0xFFFF), pgn)
        return routes

    def _links_of(self, frames: Frames) -> Array:
        links: Array = self._links.take(frames.can_id.astype(np.uint16)) * frames.is_j1939
        return links

    @staticmethod
    def _by_pgn(table: Array, links: Array, pgn: Array) -> Array:
        is_valid = (pgn >= 0) & (pgn >> 8 < _FORMATS)
        routes: Array = table.take((links.astype(np.int64) * _FORMATS + (pgn >> 8)) * is_valid)
        return routes


@cache
def router(family: Family) -> Router:
    return Router(family)
