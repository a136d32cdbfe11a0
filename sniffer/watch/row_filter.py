"""The filter of the message list."""

import operator
import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Mask
from sniffer.capture.frames import written_id
from sniffer.decoding.layout import Field
from sniffer.language import say, speaking
from sniffer.protocols.messages import Party
from sniffer.watch.message_series import MessageSeries
from sniffer.watch.message_store import MessageStore
from sniffer.wording.glossary import term as translated

_SHORTEST_ID_PART = 4
_FROM_CHINESE = {"充电机": "charger", "车辆": "vehicle", "未知": "unknown"}
_OPERATORS = {
    "<=": operator.le, ">=": operator.ge, "!=": operator.ne, "==": operator.eq,
    "<": operator.lt, ">": operator.gt, "=": operator.eq,
}  # fmt: skip
_OPERATOR = "|".join(_OPERATORS)
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d*)?)[a-z%°]*")

Kept = dict[int, Mask | None]
"""By the number of each series that passes, its rows that do; None for all."""


class _Condition(NamedTuple):
    """A term such as `current<-10`."""

    signal: str
    sign: str
    value: str

    def field_in(self, store: MessageStore, series: MessageSeries) -> Field | None:
        fields = store.layout(series).fields.values() if series.is_decoded else ()
        return next((f for f in fields if self.signal in (f.key.lower(), f.signal.chinese.lower())), None)

    def rows(self, store: MessageStore, series: MessageSeries, field: Field) -> Mask | None:
        """Marks the messages that meet it; None if the signal cannot be compared with this value."""
        with speaking("zh"):
            labels = {
                name.lower(): raw
                for raw, label in field.choices.items()
                for name in (label, translated(label))
            }
        number = _NUMBER.fullmatch(self.value)
        if not field.is_number or (self.value not in labels and not number):
            return None
        wanted = labels[self.value] if self.value in labels or not number else float(number[1])
        values = series.values(store.layout(series), field.key)
        is_met: Mask = _OPERATORS[self.sign](values, wanted) & ~np.isnan(values)
        return is_met


def _matches(series: MessageSeries, term: str) -> bool:
    kind = series.kind
    names = {kind.code or "unknown", kind.sender or "", *(kind.note or "").split("_")[:1]}
    names |= {"vehicle"} if kind.sender is Party.BMS else set()
    can_id = (kind.can_id or written_id(int(series.rows["can_id"][0]), True)).lower()
    digits = term.removeprefix("0x")
    is_id = digits == can_id or (len(digits) >= _SHORTEST_ID_PART and digits in can_id)
    return is_id or _FROM_CHINESE.get(term, term) in {name.lower() for name in names}


class RowFilter:
    """Applies the text of a filter to a charge.

    A message passes if it matches any name, none with a minus, and every condition on a signal that it has.
    With conditions, it must have the signal of at least one.
    """

    def __init__(self, store: MessageStore, text: str) -> None:
        text = re.sub(rf"\s*({_OPERATOR})\s*", r"\1", re.sub("[,，、]", " ", text.lower()))
        parts = [re.split(f"({_OPERATOR})", term, maxsplit=1) for term in text.split()]
        names = [name for name, *rest in parts if not rest and name != "-"]
        self._store, self._conditions = store, [_Condition(*each) for each in parts if len(each) > 1]
        self._compared: set[_Condition] = set()
        self._wanted = [name for name in names if not name.startswith("-")]
        unwanted = [name[1:] for name in names if name.startswith("-")]
        self._named = [
            series
            for series in store.all_series
            if (not self._wanted or any(_matches(series, name) for name in self._wanted))
            and not any(_matches(series, name) for name in unwanted)
        ]
        self.kept: Kept | None = dict(self._kept()) if names or self._conditions else None
        """None if the filter is empty."""

    def _kept(self) -> Iterator[tuple[int, Mask | None]]:
        for series in self._named:
            fields = {
                each: field for each in self._conditions if (field := each.field_in(self._store, series))
            }
            met = {
                each: rows
                for each, field in fields.items()
                if (rows := each.rows(self._store, series, field)) is not None
            }
            self._compared |= met.keys()
            if met or not self._conditions:
                yield series.number, np.all(list(met.values()), axis=0) if met else None

    @property
    def complaint(self) -> str:
        """Names the first term that has no effect, and why."""
        for name in self._wanted:
            if not any(_matches(series, name) for series in self._store.all_series):
                return say(f"no message here is {name!r}", f"这里没有 {name!r} 报文")
        for each in (each for each in self._conditions if each not in self._compared):
            if any(each.field_in(self._store, series) for series in self._named):
                return say(
                    f"{each.signal} cannot be compared with {each.value!r}",
                    f"{each.signal} 无法与 {each.value!r} 比较",
                )
            keys = [
                key
                for series in self._named
                if series.is_decoded
                for key in self._store.layout(series).fields
            ]
            close = " or ".join(get_close_matches(each.signal, set(keys), 2, 0.5))
            return say(f"no signal {each.signal!r}", f"没有信号 {each.signal!r}") + say(
                f"; try {close}", f"；可试 {close}"
            ) * bool(close)
        return ""
