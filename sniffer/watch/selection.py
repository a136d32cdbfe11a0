"""The filter of the message list."""

import re
from collections.abc import Sequence

import numpy as np

from sniffer.arrays import Mask
from sniffer.capture.frames import written_id
from sniffer.protocols.messages import Party
from sniffer.watch.message_series import MessageSeries

_SHORTEST_ID_PART = 4
_FROM_CHINESE = {"充电机": "charger", "车辆": "vehicle", "未知": "unknown"}


def _matches(series: MessageSeries, term: str) -> bool:
    kind = series.kind
    names = {kind.code or "unknown", kind.sender or "", *(kind.note or "").split("_")[:1]}
    names |= {"vehicle"} if kind.sender is Party.BMS else set()
    can_id = (kind.can_id or written_id(int(series.rows["can_id"][0]), True)).lower()
    digits = term.removeprefix("0x")
    is_id = digits == can_id or (len(digits) >= _SHORTEST_ID_PART and digits in can_id)
    return is_id or _FROM_CHINESE.get(term, term) in {name.lower() for name in names}


def selected(all_series: Sequence[MessageSeries], text: str) -> Mask | None:
    """Marks the series that match a filter; None if the filter is empty.

    A series may match any term. A term that begins with a minus excludes what it matches.
    """
    terms = re.sub("[,，、]", " ", text.lower()).split()
    wanted = [term for term in terms if not term.startswith("-")]
    unwanted = [term[1:] for term in terms if term.startswith("-") and term[1:]]
    if not wanted and not unwanted:
        return None
    return np.array(
        [
            (not wanted or any(_matches(series, term) for term in wanted))
            and not any(_matches(series, term) for term in unwanted)
            for series in all_series
        ],
        bool,
    )
