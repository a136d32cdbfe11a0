"""Which message a frame or a transfer carries: by its PF and both addresses, never by priority."""

from functools import cache

import numpy as np

from sniffer import j1939
from sniffer.arrays import Array
from sniffer.capture.frames import Frames
from sniffer.protocols.edition import Family
from sniffer.protocols.messages import SIDES, Sightings
from sniffer.transport import wire
from sniffer.transport.transfers import Transfers

NO_ROUTE = -1
_FORMATS = 0x400


class Router:
    """A route is an index into the family's `routes`."""

    def __init__(self, family: Family) -> None:
        # A link is 1 + the sender's index in SIDES, 2 more for a broadcast, and 0 between other nodes.
        self._links = np.zeros(0x10000, np.uint8)
        for link, side in enumerate(SIDES, 1):
            self._links[family.addresses[side.peer] << 8 | family.addresses[side]] = link
            self._links[j1939.BROADCAST << 8 | family.addresses[side]] = link + 2
        self._single = np.full((5, _FORMATS), NO_ROUTE, np.int8)
        self._long = self._single.copy()
        self._mentioned = self._single.copy()
        self._doubtful = {route: m.matches for route, (m, _) in enumerate(family.routes) if m.matches}
        self._broadcasts: dict[int, int] = {}
        """By id, the routes whose id has a group number in place of a destination."""
        # Where ids are unknown, any frame from a side may be one of its messages.
        self._any_from = [family.addresses[side] for side in SIDES] if family.lacks_ids else []
        for route, (message, side) in enumerate(family.routes):
            if message.pgn >> 8 & 0xFF >= j1939.FIRST_PDU2_FORMAT:
                self._broadcasts[family.can_id(message, side) & j1939.WITHOUT_PRIORITY] = route
                continue
            link = SIDES.index(side) + 1
            page_and_format = np.array([message.pgn, *message.other_pgns])[:, None] >> 8
            self._single[[link, link + 2] if message.may_broadcast else link, page_and_format] = route
            self._long[[link, link + 2], page_and_format] = route
            self._mentioned[1:, message.pgn >> 8] = route

    def senders(self, frames: Frames) -> Array:
        """The index in SIDES of the side that sent each frame; -1 for other traffic."""
        links = self._links_of(frames).astype(np.int8)
        is_own = (links > 0) & ((links <= 2) | wire.is_transport(frames) | (self.of_frames(frames) >= 0))
        senders = np.where(is_own, (links - 1) % 2, -1)
        for index, address in enumerate(self._any_from):
            senders[frames.is_j1939 & (j1939.source(frames.can_id) == address)] = index
        return senders

    def of_frames(self, frames: Frames) -> Array:
        routes: Array = self._single[self._links_of(frames), j1939.page_and_format(frames.can_id)]
        for route, matches in self._doubtful.items():
            if len(rows := np.flatnonzero(routes == route)):
                routes[
                    rows[~matches(Sightings(frames.can_id[rows], frames.length[rows], frames.data[rows]))]
                ] = NO_ROUTE
        for can_id, route in self._broadcasts.items():
            routes[(frames.can_id & j1939.WITHOUT_PRIORITY == can_id) & frames.is_j1939] = route
        return routes

    def of_transfers(self, transfers: Transfers) -> Array:
        return self._by_pgn(
            self._long, self._links[transfers.destination << 8 | transfers.source], transfers.pgn
        )

    def mentioned(self, frames: Frames) -> Array:
        """Like `of_frames`, and for a transport control frame the message that it is about."""
        routes = self.of_frames(frames)
        rows = np.flatnonzero((j1939.page_and_format(frames.can_id) == wire.CONTROL_FORMAT) & frames.is_j1939)
        pgn = (frames.data[rows] >> 40).astype(np.int64)
        routes[rows] = self._by_pgn(self._mentioned, self._links[frames.can_id[rows] & 0xFFFF], pgn)
        return routes

    def _links_of(self, frames: Frames) -> Array:
        links: Array = self._links.take(frames.can_id & 0xFFFF) * frames.is_j1939
        return links

    @staticmethod
    def _by_pgn(table: Array, links: Array, pgn: Array) -> Array:
        is_valid = (pgn >= 0) & (pgn >> 8 < _FORMATS)
        routes: Array = table[links * is_valid, (pgn >> 8) * is_valid]
        return routes


@cache
def router(family: Family) -> Router:
    return Router(family)
