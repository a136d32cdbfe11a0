"""Finds the messages of the user's own DBC files among what no protocol claims."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sniffer import j1939
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import Array, Ints, Mask
from sniffer.capture.frames import ERROR, EXTENDED_BIT, REMOTE, Frames
from sniffer.decoding.layout import Layout
from sniffer.decoding.user_dbc import UserDbc, user_layouts


class VendorMessage(NamedTuple):
    """A message of one of the user's DBC files, with that file's name."""

    dbc: str
    layout: Layout


class VendorRouter:
    """Matches frames and transfers to the messages of the user's DBC files.

    A route is an index into `messages`. Of several messages with one id, the first counts.
    """

    def __init__(self, dbcs: Sequence[UserDbc]) -> None:
        self.messages = [VendorMessage(dbc.name, layout) for dbc in dbcs for layout in user_layouts(dbc)]
        self._exact: dict[int, int] = {}
        self._by_j1939: dict[int, int] = {}
        self._by_transport: dict[int, int] = {}
        for route, (_, layout) in enumerate(self.messages):
            assert layout.foreign
            can_id, is_extended = layout.foreign.frame_id, layout.foreign.is_extended_frame
            self._exact.setdefault(can_id | EXTENDED_BIT * is_extended, route)
            if is_extended:
                self._by_transport.setdefault(can_id & j1939.WITHOUT_PRIORITY | EXTENDED_BIT, route)
            if is_extended and layout.foreign.protocol == "j1939":
                self._by_j1939.setdefault(can_id & j1939.WITHOUT_PRIORITY | EXTENDED_BIT, route)

    def of_frames(self, frames: Frames, is_free: Mask) -> Ints:
        """The route of each frame that `is_free` marks; NO_ROUTE for the rest."""
        keys = frames.marked_ids
        return self._routes(
            keys, is_free & (frames.flags & (ERROR | REMOTE) == 0), self._exact, self._by_j1939
        )

    def of_long(self, nominal_ids: Ints, is_free: Mask) -> Ints:
        """Like `of_frames`, for transfers. It ignores the priority, which a transfer does not show."""
        return self._routes(nominal_ids | EXTENDED_BIT, is_free, {}, self._by_transport)

    @staticmethod
    def _routes(keys: Array, is_free: Mask, exact: dict[int, int], loose: dict[int, int]) -> Ints:
        seen, index = np.unique(keys[is_free], return_inverse=True)
        mask = j1939.WITHOUT_PRIORITY | EXTENDED_BIT
        found = [exact.get(key, loose.get(key & mask, NO_ROUTE)) for key in seen.tolist()]
        routes = np.full(len(keys), NO_ROUTE)
        routes[is_free] = np.array(found, np.int64)[index]
        return routes


@cache
def vendor_router(dbcs: tuple[UserDbc, ...]) -> VendorRouter:
    return VendorRouter(dbcs)
